"""`auto` with several objectives."""
