"""Opposite points. Equation numbers are those of Rahnamayan, Tizhoosh and Salama (2007, jumping rate)."""

from askde.arrays import Floats


def opposite(points: Floats, lower: Floats, upper: Floats) -> Floats:
    """Mirror in a fixed box (eq. 6)."""
    return lower + upper - points


def opposite_in_own_range(points: Floats) -> Floats:
    """Mirror in the smallest box that holds the points (eq. 7)."""
    return opposite(points, points.min(axis=0), points.max(axis=0))
