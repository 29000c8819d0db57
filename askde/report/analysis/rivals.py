"""Other designs than the best."""

import numpy as np

from askde.arrays import Floats
from askde.report.analysis import ranges
from askde.variables import Choice, Variable

APART = 0.15  # of some variable's range
_MOST_COMPARED = 3000


def runners_up(variables: list[Variable], x: Floats, most: int) -> list[int]:
    """The best rows after the first that have no better one near them. Better rows come first.

    A point on the slope of a better one's hill has better neighbours, and so is no other design.
    """
    if not variables:
        return []
    points = np.column_stack(
        [c if isinstance(v, Choice) else ranges.share(v, c) for v, c in zip(variables, x.T, strict=True)]
    )
    rows = np.sort(np.unique(np.rint(points / (APART / 4)), axis=0, return_index=True)[1])[:_MOST_COMPARED]
    points, found = points[rows], []
    for i in range(1, len(rows)):
        if np.abs(points[:i] - points[i]).max(axis=1).min() >= APART:
            found.append(int(rows[i]))
            if len(found) == most:
                break
    return found
