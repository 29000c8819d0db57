"""Differential mutation. Equation numbers are those of Ao and Chi (2012)."""

import numpy as np

from askde.arrays import Floats, Ints

# How many random members each mutation takes, besides the parent.
DONORS = {"rand/1": 3, "best/1": 2, "current-to-best/1": 2, "best/2": 4, "rand/2": 5}


def draw_donors(rng: np.random.Generator, parents: Ints, pool: int | Ints, count: int) -> Ints:
    """Draw `count` indices for each parent, different from it and from each other: shape (count, n).

    `pool` is the number of members to draw from. It may differ by parent (shape (n,)), or grow
    from one donor to the next (shape (count, 1)).
    """
    draws = rng.random((count, len(parents)))
    draws *= pool - np.arange(1.0, count + 1)[:, None]
    donors = draws.astype(np.int64)
    # Each draw numbers the members not yet taken; stepping over the taken ones needs no redraw.
    for taken in range(count - 2, -1, -1):
        later = donors[taken + 1 :]
        later += later >= donors[taken]
    donors += donors >= parents
    return donors


def mutate(name: str, parents: Floats, best: Floats, donors: Floats, F: float | Floats) -> Floats:
    """Mutants by one of `DONORS`. `donors` has shape (DONORS[name], n, D)."""
    step = donors[-2] - donors[-1]
    if name == "current-to-best/1":  # eq. 5
        step += best - parents
        base = parents
    else:  # eqs. 3, 4, 6 and 7
        base = donors[0] if name.startswith("rand") else best
        if name.endswith("2"):
            step += donors[-4] - donors[-3]
    step *= F
    step += base
    return step


def recombine(parents: Floats, first: Floats, second: Floats, factor: Floats) -> Floats:
    """The either-or strategy's second vector (Piotrowski and Napiórkowski 2010, figure 3)."""
    return parents + factor * (first + second - 2 * parents)


def positive_cauchy(rng: np.random.Generator, centres: Floats, scale: float) -> Floats:
    """Cauchy numbers, distributed as if drawn again while not positive."""
    lowest = np.arctan(-centres / scale)
    angles = np.pi / 2 - rng.random(centres.shape) * (np.pi / 2 - lowest)
    return centres + scale * np.tan(angles)
