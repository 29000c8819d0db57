"""Global search along each axis."""
