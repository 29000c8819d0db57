"""askde's variants, each run on a `Meter` through ask and tell."""

from typing import Any

import numpy as np

import askde
from askde.benchmarks.problems.meter import Meter


def ask_and_tell(settings: Any, meter: Meter, rng: np.random.Generator, **keywords: Any) -> None:
    problem, loop = meter.problem, meter.condition.loop
    keywords = {"x0": meter.x0, **problem.keywords, **keywords}
    if problem.n_objectives > 1:
        keywords["n_objectives"] = problem.n_objectives

    def start(budget: int | None) -> askde.DEOptimizer:
        seed = int(rng.integers(2**31))
        return askde.DEOptimizer(_space(meter), settings, budget=budget, seed=seed, **keywords)

    if loop in ("warm-start", "cold-start"):
        points, values = _in_batches(start(meter.budget // 2), meter)
        optimizer = start(meter.budget - len(values))
        if loop == "warm-start":
            optimizer.add(np.array(points), values)
    else:
        optimizer = start(None if loop == "no-budget" else meter.budget)
    try:
        if loop == "asynchronous":
            _in_random_order(optimizer, meter, rng)
        else:
            _in_batches(optimizer, meter)
    finally:
        meter.answer = optimizer.result


def spacings(points: np.ndarray, best: np.ndarray) -> np.ndarray:
    """Each point's distance to its nearest neighbour, over the points' median distance to `best`."""
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, np.inf)
    reach = np.median(np.linalg.norm(points - best, axis=1))
    return distances.min(axis=1) / reach if reach else np.zeros(len(points))


def _in_batches(optimizer: askde.DEOptimizer, meter: Meter) -> tuple[list[np.ndarray], list[Any]]:
    """Run to the end. Return the points and their results, if a warm start needs them."""
    loop = meter.condition.loop
    points: list[np.ndarray] = []
    results: list[Any] = []
    while not optimizer.done:
        batch = optimizer.ask(meter.condition.workers if loop == "batches" else None)
        values = [meter(x) for x in batch.x]
        optimizer.tell(batch, values)
        if loop == "repeats":
            optimizer.add(batch.x, values)
        elif loop == "batches":
            _note_spacings(batch.x, optimizer, meter)
        elif loop in ("warm-start", "cold-start"):
            points.extend(batch.x)
            results.extend(values)
    return points, results


def _in_random_order(optimizer: askde.DEOptimizer, meter: Meter, rng: np.random.Generator) -> None:
    out = list(optimizer.ask(meter.condition.workers))
    while out and not optimizer.done:
        candidate = out.pop(rng.integers(len(out)))
        optimizer.tell(candidate, meter(candidate.x))
        out.extend(optimizer.ask(meter.condition.workers - len(out)))
        if meter.evaluations % meter.condition.workers == 0:
            _note_spacings(np.array([each.x for each in out]), optimizer, meter)


def _note_spacings(points: np.ndarray, optimizer: askde.DEOptimizer, meter: Meter) -> None:
    if len(points) > 1 and (best := optimizer.result.x) is not None:
        meter.spacings.extend(spacings(points, best))


def _space(meter: Meter) -> Any:
    problem = meter.problem
    variables: list[Any] = list(zip(meter.lower.tolist(), meter.upper.tolist(), strict=True))
    if not problem.n_discrete:
        return variables
    for index, last in enumerate(meter.upper[: problem.n_discrete].astype(int).tolist()):
        variables[index] = (
            askde.Choice(list(range(last + 1))) if problem.unordered else askde.Integer(0, last)
        )
    return {f"x{index}": variable for index, variable in enumerate(variables)}
