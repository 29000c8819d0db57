"""The time that a model-based optimizer takes to choose a point."""

import dataclasses
import math
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from tqdm import tqdm

from askde.benchmarks.functions import problem
from askde.benchmarks.peers.contenders import Contender
from askde.benchmarks.peers.meter import Finished, Meter
from askde.benchmarks.peers.problems import Problem
from askde.benchmarks.speed.timing import length_table, one_thread, ratio
from askde.benchmarks.tables import Table

# A model's cost depends on how well it fits, so one function is smooth and one rugged.
FUNCTIONS = ("rosenbrock", "rastrigin")
PEER_DIMENSION_LIMIT = 20


@dataclasses.dataclass
class _Timed:
    """A function that adds up the CPU time spent inside it."""

    function: Any
    seconds: float = 0.0

    def __call__(self, x: np.ndarray) -> float:
        start = time.process_time()
        value = self.function(x)
        self.seconds += time.process_time() - start
        return value


def own_time(contender: Contender, name: str, dimension: int, budget: int) -> tuple[float, int]:
    """The CPU seconds of one run outside its objective, and its evaluations. No target ends it early."""
    function = problem(name, dimension).shifted()
    timed = _Timed(function)
    endless = Problem(timed, function.lower, function.upper, function.minimum, targets=np.array([-math.inf]))
    meter = Meter(endless, budget)
    start = time.process_time()
    with suppress(Finished), warnings.catch_warnings(action="ignore"):
        contender.search("plain", meter, np.random.default_rng(0))
    return time.process_time() - start - timed.seconds, meter.evaluations


def overhead_table(contenders: Sequence[Contender], dimensions: Sequence[int], most: int) -> Table:
    """Own time an evaluation, in runs of 100 evaluations a dimension but no more than `most`."""
    present = [each for each in contenders if each.is_variant or each.version]
    for contender in present:
        own_time(contender, FUNCTIONS[0], 2, 20)  # imports and first calls stay out of the timings
    rows = []
    with one_thread():
        for dimension in tqdm(dimensions, desc="dimensions", leave=False, disable=None):
            budget = min(100 * dimension, most)
            times = _interleaved(present, dimension, budget)
            rows.append([dimension, budget, *times, *(ratio(times[0], other) for other in times[1:])])
    names = [contender.name for contender in present]
    columns = ["D", "evaluations", *names, *(f"{names[0]} / {name}" for name in names[1:])]
    notes = [f"CPU time on shifted {' and '.join(FUNCTIONS)}. Peers run up to D = {PEER_DIMENSION_LIMIT}."]
    notes += [f"{each.name}: not installed" for each in contenders if each not in present]
    return Table("Own milliseconds an evaluation", columns, rows, notes, ".3g")


def growth_table(contender: Contender, lengths: Sequence[int]) -> Table:
    def run(length: int) -> int:
        return own_time(contender, "rastrigin", 10, length)[1]

    return length_table(f"{contender.name} on rastrigin at D = 10, by the length of the run", run, lengths, 1)


def _interleaved(contenders: Sequence[Contender], dimension: int, budget: int) -> list[float | None]:
    totals = np.zeros((len(contenders), 2))
    for name in FUNCTIONS:
        for total, contender in zip(totals, contenders, strict=True):
            if contender.is_variant or dimension <= PEER_DIMENSION_LIMIT:
                total += own_time(contender, name, dimension, budget)
    return [1e3 * seconds / evaluations if evaluations else None for seconds, evaluations in totals]
