"""The edge of a region in which evaluations fail, as a plane."""

from typing import NamedTuple

import numpy as np

from askde.arrays import Bools, Floats

POINTS_PER_DIMENSION = 8
RIDGE = 0.003
CLEARANCE = 2.0  # in log-odds of failing
LEAST_FAILING = 0.15
LEAST_EXPLAINED = 0.6  # scattered failures have no side


class Wall(NamedTuple):
    """Points with ``normal @ point > limit`` are expected to fail."""

    normal: Floats
    limit: float


def find_wall(sites: Floats, good: Bools) -> Wall | None:
    """A plane between the failures and the rest near the origin, by logistic regression, if one fits."""
    size = POINTS_PER_DIMENSION * (sites.shape[1] + 1)
    lengths = np.linalg.norm(sites, axis=1)
    rows = np.argsort(lengths)[:size]
    failed = ~good[rows]
    if len(rows) < size / 2 or not LEAST_FAILING <= failed.mean() < 1:
        return None
    unit = float(np.median(lengths[rows])) or 1.0
    features = np.column_stack([sites[rows] / unit, np.ones(len(rows))])
    features /= np.linalg.norm(features, axis=1, keepdims=True)  # so that far points do not rule
    weights, ridge = np.zeros(features.shape[1]), RIDGE * np.eye(features.shape[1])
    for _ in range(8):
        chances = 1 / (1 + np.exp(-features @ weights))
        hessian = (features.T * (chances * (1 - chances))) @ features + ridge
        weights += np.linalg.solve(hessian, features.T @ (failed - chances) - ridge @ weights)
    mistakes = np.count_nonzero((features @ weights > 0) != failed)
    if mistakes > (1 - LEAST_EXPLAINED) * min(failed.sum(), (~failed).sum()):
        return None
    return Wall(weights[:-1] / unit, float(-weights[-1] - CLEARANCE))
