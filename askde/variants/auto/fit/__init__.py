"""Fits: a search on models of the single residuals, which shares the run with the search on their sum."""
