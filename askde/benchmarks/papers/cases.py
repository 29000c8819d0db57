"""One variant on one problem: how it is run, what its runs gave and how that is shown, and their time."""

import math
import time
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from askde import DEOptimizer
from askde.benchmarks.functions import Problem
from askde.benchmarks.functions.catalog import DEFINITIONS, Array
from askde.benchmarks.runs import Runs
from askde.benchmarks.tables import Cell, shown
from askde.variants import Variant

Key = TypeVar("Key", bound=Hashable)

_UNBOUNDED = 1e6  # A box this many times as wide stands for none.
_PILOT_CALLS = 500

count, percent, change = (partial(shown, style=style) for style in (",.0f", ".0%", "+.1%"))


def gap(ours: float, printed: float | None) -> Cell | None:
    """How far our figure lies above the printed one."""
    return None if printed is None else shown(ours / printed - 1, "+.0%")


@dataclass(frozen=True)
class Case:
    """A cell of a paper's table."""

    problem: Problem
    variant: Variant
    budget: int
    precision: float | None  # a run stops once it is this close to the minimum
    expected_calls: float  # for the time estimate only
    shifted: bool = False  # each run has a shift of its own
    checkpoints: int = 0  # at how many evenly spaced numbers of calls the best value is noted
    ask: int | None = None
    bounded: bool = True


def run_case(case: Case, seed: int) -> dict[str, Any]:
    """One run through ask and tell."""
    problem, variant, budget, checkpoints = case.problem, case.variant, case.budget, case.checkpoints
    problem = (problem.shifted(seed) if case.shifted else problem).seeded(seed)
    target = None if case.precision is None else problem.minimum + case.precision
    bounds, start = (problem.bounds, None) if case.bounded else _without_bounds(problem, variant, seed)
    optimizer = DEOptimizer(bounds, variant, budget=budget, seed=seed, target=target, x0=start)
    calls = 0
    curve: list[float] = []
    while not optimizer.done:
        batch = optimizer.ask(case.ask)
        optimizer.tell(batch, problem(batch.x))
        calls += len(batch)
        while len(curve) < calls * checkpoints // budget:
            curve.append(optimizer.result.fun)
    best = optimizer.result.fun
    return {"calls": calls, "best": best, "curve": curve + [best] * (checkpoints - len(curve))}


def _without_bounds(problem: Problem, variant: Any, seed: int) -> tuple[Any, Array | None]:
    """Start in the problem's box but roam freely. The wide box has the same centre, so opposites agree."""
    if DEFINITIONS[problem.name].lower_outside:
        return problem.bounds, None
    centre, half = (problem.lower + problem.upper) / 2, (problem.upper - problem.lower) / 2
    start = np.random.default_rng(seed).uniform(
        problem.lower, problem.upper, (variant.pop_size, problem.dimension)
    )
    return np.transpose([centre - _UNBOUNDED * half, centre + _UNBOUNDED * half]), start


@dataclass(frozen=True)
class Sample:
    """The runs of one case, in the order of their seeds."""

    case: Case
    calls: Array
    best: Array
    curves: Array

    @property
    def errors(self) -> Array:
        return self.best - self.case.problem.minimum

    @property
    def solved(self) -> Any:
        # The same sum as the optimizer's target, so that rounding cannot part the two.
        return self.best <= self.case.problem.minimum + (self.case.precision or 0)

    @property
    def success_rate(self) -> float:
        return float(self.solved.mean())

    @property
    def calls_to_solve(self) -> float:
        """The mean over the successful runs; NaN without any."""
        return float(self.calls[self.solved].mean()) if self.solved.any() else math.nan

    @property
    def success_performance(self) -> float:
        return self.calls_to_solve / self.success_rate if self.solved.any() else math.inf


def run_cases(cases: Mapping[Key, Case], repeats: int, runs: Runs, label: str) -> dict[Key, Sample]:
    """Run every case with the seeds from 0. The lower seeds finish first, so a part is usable with fewer."""
    jobs = [{"case": case, "seed": seed} for seed in range(repeats) for case in cases.values()]
    results = runs.map(run_case, jobs, label=label)
    samples = {}
    for index, (key, case) in enumerate(cases.items()):
        own = results[index :: len(cases)]
        columns = (np.array([run[name] for run in own], dtype=float) for name in ("calls", "best", "curve"))
        samples[key] = Sample(case, *columns)
    return samples


def estimate(cases: Sequence[Case], repeats: int, runs: Runs) -> tuple[int, float]:
    """How many runs are still to do, and about how many CPU seconds they take on this machine."""
    missing = np.ones((repeats, len(cases)), dtype=bool)
    for seed in range(repeats):
        jobs = [{"case": case, "seed": seed} for case in cases]
        left = {id(job) for job in runs.missing(run_case, jobs)}
        missing[seed] = [id(job) in left for job in jobs]
        if missing[seed].all():
            break  # Seeds are run in order, and looking up a whole protocol would take a minute.
    seconds = sum(
        count * _seconds(case) for count, case in zip(missing.sum(axis=0), cases, strict=True) if count
    )
    return int(missing.sum()), seconds


def _seconds(case: Case) -> float:
    each = _function_seconds(case.problem, case.ask)
    each += _optimizer_seconds(case.variant, case.problem.dimension, case.ask)
    return min(case.expected_calls, case.budget) * each


@cache
def _function_seconds(problem: Problem, ask: int | None) -> float:
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, (ask or 100, problem.dimension))
    problem = problem.seeded(0)
    problem(points[:1])
    started = time.process_time()
    problem(points)
    return (time.process_time() - started) / len(points)


@cache
def _optimizer_seconds(variant: Variant, dimension: int, ask: int | None) -> float:
    optimizer = DEOptimizer([(-1, 1)] * dimension, variant, budget=10**9, seed=0)
    batch = optimizer.ask()
    optimizer.tell(batch, batch.x[:, 0])
    calls, started = 0, time.process_time()
    while calls < _PILOT_CALLS:
        batch = optimizer.ask(ask)
        optimizer.tell(batch, batch.x[:, 0])
        calls += len(batch)
    return (time.process_time() - started) / calls
