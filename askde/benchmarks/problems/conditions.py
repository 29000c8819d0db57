"""What real use does to a problem: parallel workers, failures, printed values, noise and units."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from askde.benchmarks.problems.task import Problem

WORKERS = 16


@dataclasses.dataclass(frozen=True)
class Distortion:
    """How a problem looks to the optimizer. The score always comes from the true values."""

    report: Callable[[Any], Any] | None = None  # the value that it is told
    fails: Callable[[np.ndarray], bool] | None = None  # evaluations that give `failure` and never score
    failure: float = math.nan
    scale: np.ndarray | None = None  # its variables are (x + shift) * scale
    shift: np.ndarray | float = 0.0
    failing_share: float = 0.0  # of points drawn uniformly


@dataclasses.dataclass(frozen=True)
class Condition:
    description: str
    distort: Callable[[Problem, np.random.Generator], Distortion] | None = None
    loop: str | None = None  # another way of calling ask and tell, so for askde's variants only
    workers: int = WORKERS  # in the loops "batches" and "asynchronous"


def _random_failures(problem: Problem, rng: np.random.Generator) -> Distortion:
    return Distortion(fails=lambda x: rng.random() < 0.1, failing_share=0.1)


def _region(failure: float, problem: Problem, rng: np.random.Generator) -> Distortion:
    """Fail beyond a random plane that misses the minimizer by a twentieth of the box's width."""
    direction = rng.standard_normal(len(problem.lower))
    normal = direction / np.linalg.norm(direction) / (problem.upper - problem.lower)
    limit = normal @ np.asarray(problem.minimizer) + 0.05
    sample = rng.uniform(problem.lower, problem.upper, (1000, len(normal)))
    share = float(np.mean(sample @ normal > limit))
    return Distortion(fails=lambda x: normal @ x > limit, failure=failure, failing_share=share)


def _printed(problem: Problem, rng: np.random.Generator) -> Distortion:
    return Distortion(report=lambda value: float(f"{value:.7g}"))


def _plateaus(problem: Problem, rng: np.random.Generator) -> Distortion:
    return Distortion(report=lambda value: problem.minimum + float(f"{value - problem.minimum:.1g}"))


def _noise(problem: Problem, rng: np.random.Generator) -> Distortion:
    return Distortion(report=lambda value: value + 0.01 * rng.standard_normal() * (value - problem.minimum))


def _variable_units(problem: Problem, rng: np.random.Generator) -> Distortion:
    size = len(problem.lower)
    shift = rng.uniform(-10, 10, size) * (problem.upper - problem.lower)
    return Distortion(scale=rng.permutation(np.logspace(-12, 6, size)), shift=shift)


def _objective_units(problem: Problem, rng: np.random.Generator) -> Distortion:
    if (k := problem.n_objectives) > 1:
        scales, shifts = rng.permutation(np.geomspace(1e-12, 1e9, k)), rng.uniform(-1000, 1000, k)
        return Distortion(report=lambda values: scales * (values + shifts))
    scale, shift = rng.choice([1e-12, 1e9]), rng.uniform(-1000, 1000)
    return Distortion(report=lambda value: float(scale * (value + shift)))


PLAIN = Condition("exact values, natural batches")
CONDITIONS = {
    "plain": PLAIN,
    "batches": Condition(f"batches of {WORKERS}", loop="batches"),
    "asynchronous": Condition(f"{WORKERS} always out, told in random order", loop="asynchronous"),
    "failures": Condition("10% fail at random", _random_failures),
    "region": Condition("a region always fails", partial(_region, math.nan)),
    "penalty": Condition("that region gives 1e20", partial(_region, 1e20)),
    "infinity": Condition("that region gives infinity", partial(_region, math.inf)),
    "printed": Condition("values rounded to 7 digits", _printed),
    "plateaus": Condition("the error rounded to 1 digit", _plateaus),
    "noise": Condition("noise of 1% of the error", _noise),
    "variable-units": Condition("variables shifted, and scaled by 1e-12 to 1e6", _variable_units),
    "objective-units": Condition("objective shifted, and scaled by 1e-12 or 1e9", _objective_units),
    "no-budget": Condition("the optimizer is not told the budget", loop="no-budget"),
    "repeats": Condition("every result is given again, with add", loop="repeats"),
    "warm-start": Condition("halfway, a new optimizer gets the results with add", loop="warm-start"),
    "cold-start": Condition("halfway, a new optimizer gets nothing", loop="cold-start"),
}
