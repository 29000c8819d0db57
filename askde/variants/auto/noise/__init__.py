"""The search under noise."""
