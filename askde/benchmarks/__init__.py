"""Test functions, the papers' experiments, and askde measured beside its peers."""
