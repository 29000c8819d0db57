"""The papers' variants beside other DEs, on a free objective."""

import importlib.util
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.contenders import loops
from askde.benchmarks.measures.timing import length_table, paired_times
from askde.benchmarks.options import Option, cell, lengths
from askde.benchmarks.tables import Table
from askde.variants import VARIANTS

Loop = Callable[[int, int, int], int]

# L-SHADE's population shrinks, that of auto is its own affair, and GDE3 is for several objectives.
_VARIANTS = [name for name in VARIANTS if name not in ("auto", "lshade", "gde3")]
_PEERS: dict[str, Loop] = {"scipy": loops.scipy_de, "pymoo": loops.pymoo_de, "nevergrad": loops.nevergrad_de}
# Loops that handle one point at a time get shorter runs.
_SHORTER = {"pymoo": 10, "nevergrad": 60, "de, ask(1)": 20}


def _speeds(sizes: Sequence[tuple[int, int]], evaluations: int, repeats: int) -> Table:
    """Time an evaluation at each (dimension, population), and its ratio to that of `de`."""
    missing = [name for name in _PEERS if importlib.util.find_spec(name) is None]
    contenders: dict[str, Loop] = {
        "bare numpy": loops.bare,
        **{name: partial(loops.variant, VARIANTS[name], None) for name in _VARIANTS},
        "de, ask(1)": partial(loops.variant, VARIANTS["de"], 1),
        **{name: loop for name, loop in _PEERS.items() if name not in missing},
    }
    for loop in contenders.values():
        loop(2, 40, 80)  # imports and first calls stay out of the timings
    columns = ["optimizer"]
    rows: dict[str, list[Any]] = {name: [name] for name in contenders}
    for dimension, population in sizes:
        works = {}
        for name, loop in contenders.items():
            generations = max(2, evaluations // _SHORTER.get(name, 1) // population)
            works[name] = partial(loop, dimension, population, generations * population)
        label = f"{dimension}x{population}"
        times = paired_times(works, "de", repeats, label)
        columns += [label, f"{label} / de"]
        for name, row in rows.items():
            row += times[name]
    notes = [
        f"By dimension x population. Medians of {repeats} repeats, each between two runs of de, in CPU time."
    ]
    notes += [f"{name}: not installed (it comes with the 'bench' extra)" for name in missing]
    return Table("Microseconds an evaluation", columns, list(rows.values()), notes)


def _measure(bench: Bench) -> Outputs:
    options = bench.options
    if options.sizes:
        yield "speed", _speeds(options.sizes, options.evaluations, options.repeats)
    if options.lengths:
        run = partial(loops.variant, VARIANTS["de"], None, 30, 100)
        yield "speed-lengths", length_table("de at 30x100", run, options.lengths, repeats=3)


BENCHMARK = Benchmark(
    "the time an evaluation of DE, on a free objective",
    "--sizes 10x100",
    _measure,
    options=[
        Option("--sizes", "10x100 30x100 100x1000", "dimension x population", cell, "*"),
        Option("--evaluations", "20000", "in a timed run"),
        Option("--repeats", "7", "of each timed run"),
        lengths("100000 1000000"),
    ],
)
