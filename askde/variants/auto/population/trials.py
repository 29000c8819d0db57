"""How a population breeds."""

import numpy as np

from askde.arrays import Floats
from askde.operators import crossover, mutation, repair
from askde.variants.auto.box import Box

TOP_SHARE = 0.2


def differential(box: Box, rng: np.random.Generator, n: int, members: Floats, archive: Floats) -> Floats:
    """current-to-pbest/1 from random parents. `members` are sorted, the best first."""
    pool = np.concatenate([members, archive])
    slots = rng.integers(len(members), size=n)
    parents = members[slots]
    leaders = members[rng.integers(max(2, int(TOP_SHARE * len(members))), size=n)]
    donors = pool[mutation.draw_donors(rng, slots, np.array([[len(members)], [len(pool)]]), 2)]
    F = np.clip(0.6 + 0.1 * rng.standard_cauchy((n, 1)), 0.2, 1)
    mask = crossover.binomial(rng, parents.shape, rng.normal(0.7, 0.2, (n, 1)))
    moves = mutation.mutate("current-to-best/1", parents, leaders, donors, F) - parents
    trials = parents + moves * mask
    if len(box.choices):  # options have no differences: a trial inherits one
        inherited = np.where(rng.random(parents.shape) < F, leaders, donors[0])
        trials[:, box.choices] = np.where(mask, inherited, parents)[:, box.choices]
    return repair.repair("midpoint", rng, trials, parents, box.lower, box.upper)


def normal(box: Box, rng: np.random.Generator, n: int, members: Floats, mean: Floats, axes: Floats) -> Floats:
    """Normal samples around `mean`, with the choices of the better half."""
    parents = members[rng.integers(len(members) // 2, size=n)]
    samples = parents.copy()
    samples[:, box.numeric] = mean[box.numeric] + rng.standard_normal((n, len(axes))) @ axes.T
    return repair.repair("midpoint", rng, samples, parents, box.lower, box.upper)


def unsettle(box: Box, rng: np.random.Generator, trials: Floats) -> Floats:
    """Change a discrete variable now and then: once the members agree on it, no difference can."""
    if not box.discrete.any():
        return trials
    changed = trials + rng.choice([-1, 1], trials.shape) / box.widths
    changed[:, box.choices] = repair.uniform(rng, len(trials), box.lower, box.upper)[:, box.choices]
    return np.where(box.discrete & (rng.random(trials.shape) < 0.3 / box.dimension), changed, trials)
