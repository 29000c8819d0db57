"""From runs to figures: scores, their statistics, and timings."""
