"""How results rank: the one policy for failures, infinities and constraints.

A fitness is the pair (violation, value), and lower is better. It is stored as a complex number, because
numpy compares and sorts those by the real part first. So feasible beats infeasible, less violation beats
more, and the value decides the rest. Only a failure has an infinite violation.
"""

import math

import numpy as np

from askde.arrays import Fitness, Floats, Ints

FAILED = complex(math.inf, 0)
UNKNOWN = complex(math.inf, math.inf)  # not evaluated yet: even a failure takes its place
_LARGEST = np.finfo(float).max


def fitness(values: Floats, constraints: Floats | None) -> Fitness:
    """Fitness from values to minimize, NaN for a failure, and constraints that are met at or below 0."""
    result = np.zeros(len(values), dtype=complex)
    result.imag = values
    if constraints is not None:
        with np.errstate(over="ignore"):
            result.real = np.minimum(np.maximum(constraints, 0).sum(axis=1), _LARGEST)
    result[np.isnan(values)] = FAILED
    return result


def gain(before: Fitness, after: Fitness) -> Floats:
    """How much better `after` is: in violation where that differs, and otherwise in value."""
    with np.errstate(invalid="ignore", over="ignore"):
        difference = np.where(before.real == after.real, before.imag - after.imag, before.real - after.real)
    return np.where(before == after, 0.0, difference)


def fittest_of_both(members: Fitness, newcomers: Fitness) -> tuple[Ints, Ints]:
    """Keep the fittest of both sets, as many as there are members; a member wins a tie.

    Returns the members that leave, and the newcomers that take their places.
    """
    size = len(members)
    order = np.argsort(np.concatenate([members, newcomers]), kind="stable")
    kept, dropped = order[:size], order[size:]
    return np.sort(dropped[dropped < size]), np.sort(kept[kept >= size]) - size


def fittest_per_slot(slots: Ints, trials: Fitness) -> Ints:
    """The rows of the best trial for each slot, where several compete for one."""
    order = np.argsort(trials, kind="stable")
    return order[np.unique(slots[order], return_index=True)[1]]
