"""Translates between a host's generations and askde's evaluations."""

import functools

import numpy as np

from askde.optimizer import DEOptimizer
from askde.variants import Auto, Variant

_REHEARSED_BATCHES = 60


def least_generation(variant: Variant, dimension: int) -> int:
    """How many evaluations it takes to end a generation.

    A paper's batch is a generation. Those of `auto` are as small as one point, and a host's limits and
    tolerances would end its run far too soon. So they count together, up to a classic DE population.
    """
    return min(10 * dimension, 100) if isinstance(variant, Auto) else 1


@functools.lru_cache(maxsize=32)
def budget_of_generations(variant: Variant, dimension: int, generations: int) -> int:
    """About how many evaluations these generations take, for a schedule that should end with them.

    Batches may shrink over a run, so their mean size is measured in a rehearsal with made-up results.
    """
    batches = min(generations, _REHEARSED_BATCHES)
    most = batches * len(DEOptimizer([(0, 1)] * dimension, variant, budget=10**9, seed=0).ask())
    fits = most if _count_batches(variant, dimension, most) <= batches else 1
    while most - fits > max(1, most // 50):
        middle = (fits + most) // 2
        fits, most = (
            (middle, most) if _count_batches(variant, dimension, middle) <= batches else (fits, middle)
        )
    return round(fits * generations / batches)


def _count_batches(variant: Variant, dimension: int, budget: int) -> int:
    optimizer, batches = DEOptimizer([(0, 1)] * dimension, variant, budget=budget, seed=0), 0
    while len(batch := optimizer.ask()):
        optimizer.tell(batch, np.zeros(len(batch)))
        batches += 1
    return batches
