"""An optimizer's own time and memory along one fit with very many residuals."""

import time
import tracemalloc
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from askde.benchmarks.contenders import Contender
from askde.benchmarks.measures.timing import one_thread
from askde.benchmarks.problems.meter import Finished, Meter
from askde.benchmarks.problems.task import Problem
from askde.benchmarks.tables import Table
from askde.results import Residuals

PEAKS = 10  # each has a height and a place
STAGES = 4
PEER_EVALUATIONS = 80


def cost_table(contenders: Sequence[Contender], n_residuals: int, budget: int) -> Table:
    rows = []
    for each in (each for each in contenders if each.version is not None):
        length = budget if each.is_variant else min(budget, PEER_EVALUATIONS)
        _costs(each, 2 * PEAKS, 2)  # imports stay out of the timings
        costs = _costs(each, n_residuals, length)
        for stage in np.array_split(np.arange(len(costs)), min(STAGES, len(costs)) if each.is_variant else 1):
            seconds, peaks = costs[stage].T
            span = f"{stage[0] + 1} to {stage[-1] + 1}"
            rows.append([each.name, span, 1e3 * seconds.mean(), 1e3 * seconds.max(), peaks.max() / 1e6])
    title = f"Own costs with {n_residuals:,} residuals and {2 * PEAKS} variables"
    note = "CPU time outside the objective, on one thread, while tracemalloc follows the memory."
    return Table(title, ["optimizer", "evaluations", "mean ms", "longest ms", "peak MB"], rows, [note], ".0f")


def _costs(contender: Contender, n_residuals: int, budget: int) -> np.ndarray:
    """For each evaluation, the seconds and the most bytes that it took to choose its point."""
    rng, t, costs = np.random.default_rng(0), np.linspace(0, 1, n_residuals), []
    since = 0.0

    def curve(x: np.ndarray) -> Any:
        return sum(high / (1 + (40 * (t - at)) ** 2) for high, at in x.reshape(-1, 2))

    def function(x: np.ndarray) -> Residuals:
        nonlocal since
        costs.append([time.process_time() - since, tracemalloc.get_traced_memory()[1]])
        fit = Residuals(curve(x) - measured)
        tracemalloc.reset_peak()
        since = time.process_time()
        return fit

    measured = curve(rng.random(2 * PEAKS)) + 0.01 * rng.standard_normal(n_residuals)
    meter = Meter(Problem(function, np.zeros(2 * PEAKS), np.ones(2 * PEAKS)), budget)
    tracemalloc.start()
    try:
        with one_thread(), suppress(Finished), warnings.catch_warnings(action="ignore"):
            since = time.process_time()
            contender.search(meter, rng)
    finally:
        tracemalloc.stop()
    return np.array(costs)
