"""Pure functions on whole arrays, with one row for each individual."""
