"""The few points from one of which a descent starts."""

import math

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.box import Box

# These count points for each variable.
FIRST_SCOUTS, RESTART_SCOUTS, HOP_SCOUTS = 0.6, 0.8, 0.4
MOST_FIRST_SCOUTS = 8  # among many variables, hardly any beats the middle
INNER = 0.4  # the share of each range, around its middle, that the first scouts keep to
HOP_SHARE = 0.35  # of the variables, which a hop draws anew


def first_scouts(box: Box, rng: np.random.Generator) -> Floats:
    """Bounds are usually drawn around a guess, so the middle of the box comes first."""
    scouts = box.latin_hypercube(rng, min(round(FIRST_SCOUTS * box.dimension), MOST_FIRST_SCOUTS))
    middle = (box.lower + box.upper)[box.numeric] / 2
    scouts[:, box.numeric] = middle + INNER * (scouts[:, box.numeric] - middle)
    scouts[0, box.numeric] = middle
    return box.snap(scouts)


def restart_scouts(
    box: Box, rng: np.random.Generator, best: Floats, influence: Floats, restart: int
) -> Floats:
    """By turns: random points, and the best point with some variables drawn anew, or with another option.

    Variables of little `influence` are drawn most often: they belong to a part of the model that lies idle.
    """
    if len(box.choices) and restart % 3:
        axis, scout = box.choices[restart * 2 // 3 % len(box.choices)], best.copy()
        shift = rng.integers(1, max(2, round(box.widths[axis]))) / box.widths[axis]
        scout[0, axis] = box.lower[axis] + (best[0, axis] - box.lower[axis] + shift) % 1
        return box.snap(scout)
    if restart % 2:
        return box.snap(box.latin_hypercube(rng, math.ceil(RESTART_SCOUTS * box.dimension)))
    order = np.argsort(np.minimum(influence, 1e200) * rng.exponential(size=box.dimension))
    is_drawn = np.argsort(order) < max(1, round(HOP_SHARE * box.dimension))
    return box.snap(np.where(is_drawn, box.latin_hypercube(rng, math.ceil(HOP_SCOUTS * box.dimension)), best))
