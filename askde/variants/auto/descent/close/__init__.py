"""Descent by short differences, for ground that is smooth up close."""
