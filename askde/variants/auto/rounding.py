"""What a descent does once the objective's printed digits no longer show its gains."""

import numpy as np

from askde.arrays import Floats

FLOOR_RISE = 4.0  # probes go where the value has risen by this many rounding steps
DITHER = 0.6


def rounding_step(values: Floats, level: float) -> float:
    """The step between `values`, if ties with `level` or among them show that they are rounded, or else 0."""
    gaps = np.diff(np.sort(values))
    steps = gaps[gaps > 0]
    has_ties = len(gaps) - len(steps) > 2 or np.count_nonzero(values == level) > 2
    if not has_ties or not len(steps) or steps.min() <= 1e-13 * abs(level):  # that is floating point's own
        return 0.0
    return float(steps.min())


def telling_spread(step: float, curvature: float) -> float:
    """How far from the bottom of a bowl a probe must lie, to be told apart from it."""
    return float(np.sqrt(2 * FLOOR_RISE * step / curvature))


def dithered(rng: np.random.Generator, offsets: Floats) -> Floats:
    """Probes of one length would all be rounded alike. With lengths that vary, the errors average out."""
    return offsets * np.sqrt(1 + DITHER * rng.uniform(-1, 1, (len(offsets), 1)))
