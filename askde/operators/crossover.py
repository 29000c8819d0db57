"""Crossover masks: true where a trial takes the mutant's coordinate. `CR` is a number or a column."""

import numpy as np

from askde.arrays import Bools, Floats


def binomial(rng: np.random.Generator, shape: tuple[int, ...], CR: float | Floats) -> Bools:
    """Each coordinate with probability CR, and one at random in any case."""
    n, dimension = shape
    mask = rng.random(shape) < CR
    forced = (rng.random(n) * dimension).astype(np.int64)
    forced += np.arange(0, n * dimension, dimension)
    mask.put(forced, True)
    return mask


def exponential(rng: np.random.Generator, shape: tuple[int, ...], CR: float | Floats) -> Bools:
    """A cyclic run from a random coordinate, which goes on with probability CR at each step."""
    n, dimension = shape
    start, luck = rng.random((2, n, 1))
    # The run is longer than k with probability CR**k, so one draw decides its length.
    length = np.count_nonzero(luck < CR ** np.arange(dimension), axis=1, keepdims=True)
    offset = np.arange(dimension) - (start * dimension).astype(np.int64)
    mask: Bools = ((offset >= 0) & (offset < length)) | (offset + dimension < length)
    return mask


CROSSOVERS = {"bin": binomial, "exp": exponential}
