"""What a forecast would add to a front."""

import numpy as np

from askde.arrays import Floats

REFERENCE = 1.1  # where gains end, in the front's own frame


def gains(forecasts: Floats, front: Floats, reference: float) -> Floats:
    """The hypervolume that each row would add; or, below 0, how far it lies behind the front.

    With more than two objectives, the volume is that of the largest cube that it would add.
    """
    k = front.shape[1]
    if k == 2:
        return _areas(forecasts, front, reference)
    leads = front[:, 0] - forecasts[:, :1]
    for column in range(1, k):
        np.maximum(leads, front[:, column] - forecasts[:, column, None], out=leads)
    sides = np.minimum(leads.min(axis=1), (reference - forecasts).min(axis=1))
    return np.where(sides > 0, sides**k, sides)


def _areas(forecasts: Floats, front: Floats, reference: float) -> Floats:
    """The front is a staircase. Its step i lies at `heights[i]`, and ends at `ends[i]`."""
    front = np.minimum(front[np.argsort(front[:, 0])], reference)
    ends, heights = (
        np.append(front[:, 0], reference),
        np.append(reference, np.minimum.accumulate(front[:, 1])),
    )
    under = np.append(0, np.cumsum(np.diff(ends) * heights[1:]))
    x, y = forecasts.T
    first = np.minimum(ends.searchsorted(x, "right"), len(front))
    last = np.maximum((-heights).searchsorted(-y) - 1, 0)
    areas = (ends[first] - x) * heights[first] + under[last] - under[first] - (ends[last] - x) * y
    corner = np.minimum((ends - heights).searchsorted(x - y), len(front))
    behind = np.minimum(np.minimum(ends[corner] - x, heights[corner] - y), 0)
    return np.where((y < heights[first]) & (x < reference), areas, behind)
