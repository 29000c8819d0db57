"""Bound handling: what becomes of a trial's coordinate that lies outside the box."""

import numpy as np

from askde.arrays import Floats

REPAIRS = ("redraw", "midpoint", "clip", "reflect", "mixed")


def uniform(rng: np.random.Generator, n: int, lower: Floats, upper: Floats) -> Floats:
    """n points drawn uniformly from the box."""
    return lower + rng.random((n, len(lower))) * (upper - lower)


def repair(
    name: str, rng: np.random.Generator, trials: Floats, parents: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Bring `trials` inside the box, in place, and return them.

    "redraw" draws the coordinate anew; "midpoint" goes halfway from the parent to the bound; "clip"
    stops at the bound; "reflect" mirrors in it; "mixed" picks one of the last three at random
    (Ao and Chi 2012, eq. 15).
    """
    outside = trials < lower
    outside |= trials > upper
    (cells,) = outside.ravel().nonzero()
    if not len(cells):
        return trials
    columns = cells % len(lower)
    low, high = lower[columns], upper[columns]
    if name == "redraw":
        trials.put(cells, low + rng.random(len(cells)) * (high - low))
        return trials
    values = trials.take(cells)
    bound = np.where(values < low, low, high)
    moved = {
        "midpoint": (parents.take(cells) + bound) / 2,
        "clip": bound,
        "reflect": np.minimum(np.maximum(2 * bound - values, low), high),  # a reflection can overshoot
    }
    if name == "mixed":
        moved[name] = np.choose((3 * rng.random(len(cells))).astype(np.int64), list(moved.values()))
    trials.put(cells, moved[name])
    return trials
