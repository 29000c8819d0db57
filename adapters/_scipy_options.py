"""Limits and seeds, with every value that scipy's own methods take for them."""

import math
from typing import Any, NamedTuple

import numpy as np

from askde import checks
from askde.adapters._generations import budget_of_generations
from askde.variants import Variant

_EVALUATIONS_PER_VARIABLE = 1000


class Limits(NamedTuple):
    """Each may be infinite."""

    evaluations: float
    generations: float
    while_gaining: float  # past this many evaluations, the run goes on only while it gains


def read_limits(
    fun: Any, variant: Variant, dimension: int, options: dict[str, Any], maxiter: Any, noisy: bool
) -> Limits:
    """`options` holds the names for the most evaluations."""
    given = {name: _limit(name, value) for name, value in options.items() if value is not None}
    if "maxfev" in given and "budget" in given:
        raise ValueError("options: expected maxfev or budget, which mean the same, got both")
    generations = math.inf if maxiter is None else _limit("maxiter", maxiter)
    default = _EVALUATIONS_PER_VARIABLE * dimension
    # lmfit passes a huge maxiter, counts evaluations itself, and past its limit reports the last point tried.
    theirs = getattr(getattr(fun, "__self__", None), "max_nfev", None)
    if isinstance(theirs, int):
        given["lmfit"] = min(theirs - 2, math.inf if given.keys() - {"maxfun"} else default)
    evaluations = min(given.values(), default=default if generations == math.inf else math.inf)
    if not generations:
        evaluations = min(evaluations, 1)  # x0
    elif variant.needs_budget and generations < math.inf:
        evaluations = min(evaluations, budget_of_generations(variant, dimension, int(generations)))
    if evaluations == math.inf and (variant.needs_budget or noisy):  # these plan by the budget
        evaluations = default
    return Limits(evaluations, generations, default if evaluations == math.inf else math.inf)


def read_seed(seed: Any) -> Any:
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**31))
    if isinstance(seed, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence | list | tuple):
        return int(np.random.default_rng(seed).integers(2**63))
    return seed


def _limit(name: str, value: Any) -> float:
    number = checks.as_float(value)
    if number is None or not number >= 0:
        raise checks.bad_input(name, "a number of at least 0, or infinity", value)
    return math.inf if number >= 2**53 else math.floor(number)
