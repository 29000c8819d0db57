"""Models of the objective around a point, and the steps that they suggest."""
