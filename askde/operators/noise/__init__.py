"""Estimates from noisy results, which the goal recommends by and the default variant steers by."""
