"""Sets of results with several objectives: one row a result, every column minimized, and no NaN."""

from typing import NamedTuple

import numpy as np

from askde.arrays import Bools, Floats, Ints

_FAR = 1e6  # where an infinity lies, in spans


class Frame(NamedTuple):
    """The units in which some results reach from 0 to 1. Both fields are halved, against overflow."""

    low: Floats
    span: Floats

    @classmethod
    def around(cls, values: Floats) -> "Frame":
        """By their finite values. An objective that does not vary is measured by its size."""
        finite = np.isfinite(values)
        low = np.min(values, axis=0, where=finite, initial=np.inf) / 2
        high = np.max(values, axis=0, where=finite, initial=-np.inf) / 2
        low = np.where(finite.any(axis=0), low, 0.0)
        span = np.maximum(high - low, 1e-9 * np.abs(low))
        return cls(low, np.where(span > 0, span, 1.0))

    def scaled(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip((values / 2 - self.low) / self.span, -_FAR, _FAR)


def ranks(values: Floats) -> Ints:
    """0 for the rows that no other beats, 1 for those that only they beat, and so on."""
    import moocore

    return np.asarray(moocore.pareto_rank(_without_infinities(values)), dtype=np.int64)


def unbeaten(values: Floats) -> Bools:
    """The rows that no other beats, by being as good in every column and better in one."""
    import moocore

    if not len(values):
        return np.zeros(0, dtype=bool)
    return np.asarray(moocore.is_nondominated(_without_infinities(values), keep_weakly=True))


def unbeaten_after(front: Floats, new: Floats) -> Bools:
    """`unbeaten` of both together, where no row of `front` beats another."""
    if len(new) > 8:
        return unbeaten(np.concatenate([front, new]))
    columns = np.ascontiguousarray(np.concatenate([front, new]).T)
    kept = np.ones(columns.shape[1], dtype=bool)
    for row, values in enumerate(new[:, :, None], len(front)):
        better, worse = (columns < values).any(axis=0), (columns > values).any(axis=0)
        kept &= better | ~worse
        kept[row] &= not (better & ~worse).any()
    return kept


def added_volume(point: Floats, front: Floats, reference: float) -> float:
    """The hypervolume that `point` would add to `front`."""
    if (point >= reference).any():
        return 0.0
    return max(0.0, float(np.prod(reference - point)) - hypervolume(np.maximum(front, point), reference))


def hypervolume(values: Floats, reference: float) -> float:
    """Exact while that is quick, and otherwise within about 1%."""
    import moocore

    values = values[(values < reference).all(axis=1)]
    if len(values) and (k := values.shape[1]) > 4:
        values = values[moocore.is_nondominated(values)]
        if len(values) ** (k - 2) > 1e8:
            return float(moocore.hv_approx(values, ref=reference, nsamples=4096))
    return float(moocore.hypervolume(values, ref=reference)) if len(values) else 0.0


def evenly_spread(values: Floats, size: int) -> Ints:
    """`size` rows, in their order: the best in each column, then always the farthest from those taken."""
    if len(values) <= size:
        return np.arange(len(values), dtype=np.int64)
    columns = np.ascontiguousarray(Frame.around(values).scaled(values).T)
    ends = np.unique(values.argmin(axis=0))
    gaps = np.full(len(values), np.inf)
    for turn in range(size):
        row = ends[turn] if turn < len(ends) else gaps.argmax()
        offsets = columns - columns[:, row, None]
        np.minimum(gaps, np.einsum("ij,ij->j", offsets, offsets), out=gaps)
        gaps[row] = -1
    return np.flatnonzero(gaps < 0)


def least_crowded(values: Floats, size: int) -> Ints:
    """The rows left when the one of least crowding distance (Deb et al. 2002) goes, until `size` remain."""
    n, k = values.shape
    scaled = Frame.around(values).scaled(values)
    order = np.argsort(scaled, axis=0, kind="stable")
    # Each row's neighbours in each column. Rows n and n + 1 stand beyond the ends.
    below, above, columns = np.empty((n + 2, k), dtype=int), np.empty((n + 2, k), dtype=int), np.arange(k)
    below[order, columns] = np.vstack([np.full(k, n), order[:-1]])
    above[order, columns] = np.vstack([order[1:], np.full(k, n + 1)])
    scaled = np.vstack([scaled, np.full(k, -4 * k * _FAR), np.full(k, 4 * k * _FAR)])
    gaps = np.full((n + 2, k), np.inf)
    gaps[:n] = scaled[above[:n], columns] - scaled[below[:n], columns]
    kept = np.ones(n, dtype=bool)
    for _ in range(n - size):
        row = gaps[:n].sum(axis=1).argmin()
        kept[row], gaps[row] = False, np.inf
        low, high = below[row], above[row]
        above[low, columns], below[high, columns] = high, low
        gaps[low, columns] += scaled[high, columns] - scaled[row]
        gaps[high, columns] += scaled[row] - scaled[low, columns]
    return np.flatnonzero(kept)


def _without_infinities(values: Floats) -> Floats:
    """moocore marks the ends of its lists with the largest floats. Only the order matters here."""
    if np.abs(values).max() < 1e300:
        return values
    return np.column_stack([np.unique(column, return_inverse=True)[1] for column in values.T]).astype(float)
