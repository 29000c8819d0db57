"""The time that a model-based optimizer takes to choose a point."""

import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from tqdm import tqdm

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.contenders import Contender
from askde.benchmarks.functions import problem
from askde.benchmarks.measures.timing import length_table, one_thread, ratio
from askde.benchmarks.options import Option, lengths
from askde.benchmarks.problems.meter import Finished, Meter
from askde.benchmarks.problems.task import Problem
from askde.benchmarks.tables import Table

# A model's cost depends on how well it fits, so one function is smooth and one rugged.
_FUNCTIONS = ("rosenbrock", "rastrigin")
_PEER_DIMENSION_LIMIT = 20


def own_time(contender: Contender, name: str, dimension: int, budget: int) -> tuple[float, int]:
    """The CPU seconds of one run outside its objective, and its evaluations. No target ends it early."""
    function = problem(name, dimension).shifted()
    start = 0.0

    def off_the_clock(x: np.ndarray) -> float:
        nonlocal start
        entered, value = time.process_time(), function(x)
        start += time.process_time() - entered
        return value

    meter = Meter(Problem(off_the_clock, function.lower, function.upper), budget)
    start = time.process_time()
    with suppress(Finished), warnings.catch_warnings(action="ignore"):
        contender.search(meter, np.random.default_rng(0))
    return time.process_time() - start, meter.evaluations


def _milliseconds(contenders: Sequence[Contender], dimensions: Sequence[int], most: int) -> Table:
    present = [each for each in contenders if each.version is not None]
    for contender in present:
        own_time(contender, _FUNCTIONS[0], 2, 20)  # imports and first calls stay out of the timings
    rows = []
    for dimension in tqdm(dimensions, desc="dimensions", leave=False, disable=None):
        budget, totals = min(100 * dimension, most), np.zeros((len(present), 2))
        for name in _FUNCTIONS:
            for total, contender in zip(totals, present, strict=True):
                if contender.is_variant or dimension <= _PEER_DIMENSION_LIMIT:
                    with one_thread():
                        total += own_time(contender, name, dimension, budget)
        times = [1e3 * seconds / evaluations if evaluations else None for seconds, evaluations in totals]
        rows.append([dimension, budget, *times, *(ratio(times[0], other) for other in times[1:])])
    names = [contender.name for contender in present]
    columns = ["D", "evaluations", *names, *(f"{names[0]} / {name}" for name in names[1:])]
    notes = [f"CPU time on shifted {' and '.join(_FUNCTIONS)}. Peers run up to D = {_PEER_DIMENSION_LIMIT}."]
    notes += [f"{each.name}: not installed" for each in contenders if each not in present]
    return Table("Own milliseconds an evaluation", columns, rows, notes, ".3g")


def _evaluations(contender: Contender, length: int) -> int:
    return own_time(contender, "rastrigin", 10, length)[1]


def _measure(bench: Bench) -> Outputs:
    contenders, options = bench.contenders, bench.options
    if options.dimensions:
        yield "overhead", _milliseconds(contenders, options.dimensions, options.most)
    for each in contenders:
        if each.is_variant and options.lengths:
            title, run = f"{each.name} on rastrigin at D = 10", partial(_evaluations, each)
            yield f"overhead-lengths-{each.name}", length_table(title, run, options.lengths, repeats=1)


BENCHMARK = Benchmark(
    "the time that auto takes to choose a point",
    "--dimensions 5 10",
    _measure,
    peers=["lq-cma-es"],
    options=[
        Option("--dimensions", "5 10 20 100 1000", "numbers of variables", nargs="*"),
        Option("--most", "4000", "a run has 100 evaluations a dimension, but no more than this"),
        lengths("2000 20000"),
    ],
)
