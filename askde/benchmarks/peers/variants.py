"""askde's variants, each run on a `Meter` through ask and tell."""

from typing import Any

import numpy as np

import askde
from askde.benchmarks.peers.conditions import WORKERS
from askde.benchmarks.peers.meter import Meter


def search(settings: Any, condition: str, meter: Meter, rng: np.random.Generator) -> None:
    def start(budget: int | None) -> "askde.DEOptimizer":
        return askde.DEOptimizer(_space(meter), settings, budget=budget, seed=int(rng.integers(2**31)))

    if condition == "asynchronous":
        _in_random_order(start(meter.budget), meter, rng)
    elif condition in ("warm-start", "cold-start"):
        points, values = _first_half(start(meter.budget // 2), meter)
        optimizer = start(meter.budget - len(values))
        if condition == "warm-start":
            optimizer.add(points, values)
        _in_batches(optimizer, meter)
    else:
        optimizer = start(None if condition == "no-budget" else meter.budget)
        _in_batches(optimizer, meter, WORKERS if condition == "batches" else None, condition == "repeats")


def spacings(points: np.ndarray, best: np.ndarray) -> np.ndarray:
    """Each point's distance to its nearest neighbour, over the points' median distance to `best`."""
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, np.inf)
    reach = np.median(np.linalg.norm(points - best, axis=1))
    return distances.min(axis=1) / reach if reach else np.zeros(len(points))


def _in_batches(
    optimizer: "askde.DEOptimizer", meter: Meter, size: int | None = None, repeat: bool = False
) -> None:
    while not optimizer.done:
        batch = optimizer.ask(size)
        values = [meter(x) for x in batch.x]
        optimizer.tell(batch, values)
        if repeat:
            optimizer.add(batch.x, values)
        if size and len(batch) > 1:
            meter.spacings.extend(spacings(batch.x, np.asarray(optimizer.result.x)))


def _in_random_order(optimizer: "askde.DEOptimizer", meter: Meter, rng: np.random.Generator) -> None:
    out = list(optimizer.ask(WORKERS))
    while out and not optimizer.done:
        candidate = out.pop(rng.integers(len(out)))
        optimizer.tell(candidate, meter(candidate.x))
        out.extend(optimizer.ask(1))
        if meter.evaluations % WORKERS == 0 and len(out) > 1:
            points = np.array([each.x for each in out])
            meter.spacings.extend(spacings(points, np.asarray(optimizer.result.x)))


def _first_half(optimizer: "askde.DEOptimizer", meter: Meter) -> tuple[np.ndarray, list[float]]:
    points, values = [], []
    while not optimizer.done:
        batch = optimizer.ask()
        told = [meter(x) for x in batch.x]
        optimizer.tell(batch, told)
        points.append(batch.x)
        values.extend(told)
    return np.concatenate(points), values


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
