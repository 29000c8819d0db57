"""Dawar (2013): DE/rand/1/bin over a grid of population sizes, F and CR, on CEC 2013."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from askde.benchmarks.benchmark import Outputs
from askde.benchmarks.measures.statistics import mean_ranks
from askde.benchmarks.papers.cases import Case, Sample, percent
from askde.benchmarks.papers.experiment import Experiment, Options, method_note, select
from askde.benchmarks.papers.printed.dawar import STATISTICS
from askde.benchmarks.suites import suite
from askde.benchmarks.sweep import STATISTIC_NAMES, Sweep, draw_heat_map, statistics
from askde.benchmarks.tables import Table, panels
from askde.variants import DE

Setting = tuple[int, float, float]
Sweeps = Mapping[tuple[int, str], Sweep]

_PRECISION = 1e-8
_CALLS_A_VARIABLE = 10_000
_PROTOCOL = Options(
    runs=25,
    dimensions=(10, 30, 50),
    pop_sizes=(20, 30, 50, 70, 80, 100, 150, 200, 250, 300),
    F=(0.5, 0.8, 0.9),
    CR=(0.1, 0.5, 0.9),
)
# The paper's twenty functions, less the two that cost as much as all the others together.
_QUICK_FUNCTIONS = [f"F{number}" for number in range(1, 21) if number not in (9, 16)]
_QUICK = Options(1, _QUICK_FUNCTIONS, dimensions=(10,), pop_sizes=(30, 100), F=(0.5, 0.9), CR=(0.1, 0.9))
_RECOMMENDED = [(100, 0.5, 0.9), (150, 0.5, 0.9)]


def _settings(options: Any) -> list[Setting]:
    return list(itertools.product(options.pop_sizes, options.F, options.CR))


def plan(options: Any) -> dict[tuple[int, str, Setting], Case]:
    cases = {}
    for dimension in options.dimensions:
        budget = _CALLS_A_VARIABLE * dimension
        for label, problem in select(suite("cec2013", dimension), options.functions).items():
            for pop_size, F, CR in _settings(options):
                variant = DE(pop_size=pop_size, F=F, CR=CR)
                cases[dimension, label, (pop_size, F, CR)] = Case(
                    problem, variant, budget, _PRECISION, budget
                )
    return cases


def report(samples: Mapping[tuple[int, str, Setting], Sample], options: Any) -> Outputs:
    shape = len(options.pop_sizes), len(options.F), len(options.CR), options.runs
    sweeps = {}
    for dimension, label in dict.fromkeys(key[:2] for key in samples):
        own = [samples[dimension, label, setting] for setting in _settings(options)]
        # The suite's rule: an error below the precision counts as 0.
        errors = np.reshape([np.where(sample.solved, 0, sample.errors) for sample in own], shape)
        calls = np.reshape([sample.calls for sample in own], shape)
        sweeps[dimension, label] = Sweep(options.pop_sizes, options.F, options.CR, errors, calls, target=0.0)
    note = method_note(options, _PROTOCOL)
    ranks = {dimension: _mean_ranks(sweeps, dimension) for dimension in options.dimensions}
    yield "all", _every_setting(sweeps, note)
    yield "best", _best_settings(sweeps, note)
    yield "ranking", _ranking(sweeps, ranks, options, note)
    for dimension in options.dimensions:
        yield f"ranking-{dimension}", partial(_plot_ranks, ranks[dimension], dimension, options)
        own_sweeps = {label: sweep for (size, label), sweep in sweeps.items() if size == dimension}
        yield f"functions-{dimension}", partial(_plot_functions, own_sweeps)


def _every_setting(sweeps: Sweeps, note: str) -> Table:
    tables = {key: sweep.table() for key, sweep in sweeps.items()}
    rows = [[*key, *row] for key, table in tables.items() for row in table.rows]
    columns = ["D", "f", *next(iter(tables.values())).columns]
    return Table("Parameter study: the error at every setting", columns, rows, [note], ".3g", printed=False)


def _best_settings(sweeps: Sweeps, note: str) -> Table:
    rows = []
    for (dimension, label), sweep in sweeps.items():
        best = sweep.best
        errors = sweep.values[
            sweep.pop_size.index(best.pop_size), sweep.F.index(best.F), sweep.CR.index(best.CR)
        ]
        solving = int((sweep.values == 0).any(axis=-1).sum())
        printed = STATISTICS.get((label, dimension), [None] * 4)
        rows.append(
            [dimension, label, best.pop_size, best.F, best.CR, *statistics(errors), solving, *printed]
        )
    printed_names = [f"paper {name}" for name in ("best", "worst", "mean", "std")]
    return Table(
        "Parameter study: the error at each function's best setting (Tables 2 to 4)",
        ["D", "f", "pop_size", "F", "CR", *STATISTIC_NAMES, "solving", *printed_names],
        rows,
        ["Solving counts the settings with a run that reached 1e-8. The paper stops at F20.", note],
        ".3g",
    )


def _mean_ranks(sweeps: Sweeps, dimension: int) -> Any:
    """Each setting's rank by mean error, from 1, averaged over the functions. Equal errors share a rank."""
    means = [sweep.values.mean(axis=-1).ravel() for key, sweep in sweeps.items() if key[0] == dimension]
    return mean_ranks(np.transpose(means))


def _ranking(sweeps: Sweeps, ranks: Mapping[int, Any], options: Any, note: str) -> Table:
    settings, rows = _settings(options), []
    for dimension, own in ranks.items():
        solved = [
            (sweep.values == 0).mean(axis=-1).ravel() for key, sweep in sweeps.items() if key[0] == dimension
        ]
        for index in np.argsort(own, kind="stable"):
            share = percent(np.mean(solved, axis=0)[index])
            advised = "recommended" if settings[index] in _RECOMMENDED else ""
            rows.append([dimension, *settings[index], own[index], share, advised])
    columns = ["D", "pop_size", "F", "CR", "mean rank", "solved", "paper"]
    return Table("Parameter study: settings by mean rank over the functions", columns, rows, [note], ".3g")


def _plot_ranks(ranks: Any, dimension: int, options: Any, figure: Any) -> None:
    axes = figure.subplots()
    image = draw_heat_map(axes, options.pop_sizes, options.F, options.CR, ranks)
    axes.set_title(f"CEC 2013, {dimension} variables")
    figure.colorbar(image, label="mean rank (lower is better)")


def _plot_functions(sweeps: Mapping[str, Sweep], figure: Any) -> None:
    for (label, sweep), axes in zip(sweeps.items(), panels(figure, len(sweeps), 4, (5, 3)), strict=True):
        decades = np.log10(np.maximum(sweep.values.mean(axis=-1), _PRECISION))
        draw_heat_map(axes, sweep.pop_size, sweep.F, sweep.CR, decades)
        axes.set_title(f"{label}: log10 of the mean error")


EXPERIMENT = Experiment(
    "parameter-study", _PROTOCOL, _QUICK, ["dimensions", "pop_sizes", "F", "CR"], plan, report
)
