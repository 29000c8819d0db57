"""Global search with a population."""
