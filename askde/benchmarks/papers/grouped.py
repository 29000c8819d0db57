"""Piotrowski and Napiórkowski (2010): DE, MS and GMS by dimension and population size."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from askde.benchmarks.benchmark import Outputs
from askde.benchmarks.functions import problem
from askde.benchmarks.papers.cases import Case, Sample, count, gap, percent
from askde.benchmarks.papers.experiment import Experiment, Options, method_note, select
from askde.benchmarks.papers.printed import piotrowski as printed
from askde.benchmarks.suites import suite
from askde.benchmarks.tables import Table
from askde.variants import DE, GMS, MS


class Key(NamedTuple):
    dimension: int
    pop_size: int
    label: str
    variant: str


_VARIANTS: dict[str, Any] = {"gms": GMS, "ms": MS, "de": partial(DE, CR=0.5, patience=500)}
# The paper's cap is "at least 3e7", and one of its means is 1.1e8.
_BUDGET = 200_000_000
# Not stated. Table 4's counts below one period of 500 generations show that runs stop near a minimum
# of 0, and this distance gives its counts for Ackley and both Levy-Montalvo functions.
_PRECISION = 1e-5
_SECOND_WHITLEY = "WH2"
_PROTOCOL = Options(runs=100, dimensions=(10, 30, 50, 100))
_POP_SIZES = (100, 300, 500, 1000)


def plan(options: Any) -> dict[Key, Case]:
    cases = {}
    for dimension in options.dimensions:
        problems = suite("grouped", dimension)
        if options.functions:
            problems[_SECOND_WHITLEY] = problem("whitley_swapped", dimension)
        pop_sizes = options.pop_sizes or [size for size in _POP_SIZES if size >= 10 * dimension]
        for pop_size in pop_sizes or [10 * dimension]:
            for label, function in select(problems, options.functions).items():
                precision = _PRECISION if function.minimum == 0 else None
                for name in options.variants or _VARIANTS:
                    key = Key(dimension, pop_size, label, name)
                    variant = _VARIANTS[name](pop_size=pop_size)
                    cases[key] = Case(function, variant, _BUDGET, precision, _expected_calls(key))
    return cases


def _look_up(table: Mapping[Any, Any], key: Key) -> float | None:
    label = "WH" if key.label == _SECOND_WHITLEY else key.label
    return table.get((label, (key.dimension, key.pop_size, key.variant)), [None])[0]


def _expected_calls(key: Key) -> float:
    """Between the paper's counts at 10 and at 100 variables, where it has 1,000 members."""
    ends = [_look_up(printed.CALLS, key._replace(dimension=size, pop_size=1000)) or 0 for size in (10, 100)]
    return key.pop_size * float(np.interp(key.dimension, (10, 100), ends))


def printed_success_rate(key: Key) -> float | None:
    if (key.dimension, key.pop_size, key.variant) not in printed.COLUMNS:
        return None
    if _look_up(printed.BEST, key) is not None:
        return 0.0
    return 1 - (_look_up(printed.FAILURES, key) or 0) / 100


def success_rate(sample: Sample) -> float:
    """The share of runs within 1e-5 of the minimum, relative to it where it is not 0."""
    return float(np.mean(sample.errors <= _PRECISION * max(1, abs(sample.case.problem.minimum))))


def report(samples: Mapping[Key, Sample], options: Any) -> Outputs:
    notes = ["SR is the success rate. Calls are the mean of all runs.", method_note(options, _PROTOCOL)]
    rows: list[list[Any]] = []
    for key, sample in samples.items():
        thousands = _look_up(printed.CALLS, key)
        calls = None if thousands is None else 1000 * thousands
        rows.append([*key, percent(success_rate(sample)), percent(printed_success_rate(key))])
        rows[-1] += (
            sample.best.min(),
            _look_up(printed.BEST, key),
            sample.best.mean(),
            _look_up(printed.MEAN, key),
        )
        rows[-1] += count(sample.calls.mean()), count(calls), gap(sample.calls.mean(), calls)
    figures = [prefix + name for name in ("SR", "best", "mean", "calls") for prefix in ("", "paper ")]
    columns = ["D", "pop_size", "f", "variant", *figures, "gap"]
    yield "results", Table("Grouped DE: results (Tables 1 to 4)", columns, rows, notes, ".5g")
    summary = _summary(samples)
    rows = [
        [*group, percent(sr), percent(paper), count(calls)] for group, (sr, paper, calls) in summary.items()
    ]
    title = "Grouped DE: mean success rate and total calls over the functions"
    yield "summary", Table(title, ["D", "pop_size", "variant", "SR", "paper SR", "calls"], rows, notes)
    yield "success", partial(_plot, summary)


def _summary(samples: Mapping[Key, Sample]) -> dict[tuple[int, int, str], Any]:
    """Our success rate, the paper's, and our calls, for each dimension, population size and variant."""
    groups: dict[tuple[int, int, str], list[Any]] = {}
    for key, sample in samples.items():
        figures = success_rate(sample), printed_success_rate(key), sample.calls.mean()
        groups.setdefault((key.dimension, key.pop_size, key.variant), []).append(figures)
    return {
        group: np.array(figures, dtype=float).sum(axis=0) / [len(figures), len(figures), 1]
        for group, figures in groups.items()
    }


def _plot(summary: Mapping[tuple[int, int, str], Any], figure: Any) -> None:
    axes = figure.subplots()
    sizes = list(dict.fromkeys(group[:2] for group in summary))
    names = list(dict.fromkeys(group[2] for group in summary))
    width = 0.8 / len(names)
    for index, name in enumerate(names):
        ours, theirs, _ = 100 * np.array([summary[(*size, name)] for size in sizes]).T
        places = np.arange(len(sizes)) + (index - (len(names) - 1) / 2) * width
        axes.bar(places, ours, width, label=name)
        axes.plot(places, theirs, "kx", label=None if index else "the paper")
    axes.set_xticks(range(len(sizes)), [f"{dimension}\n{pop_size}" for dimension, pop_size in sizes])
    axes.set(xlabel="dimension and population size", ylabel="runs that found the minimum (%)", ylim=(0, 105))
    figure.legend(loc="outside upper center", ncols=4)


EXPERIMENT = Experiment(
    "grouped",
    _PROTOCOL,
    Options(runs=2, dimensions=(10,), pop_sizes=(100,)),
    ["dimensions", "pop_sizes", "either_or"],
    plan,
    report,
    variants=tuple(_VARIANTS),
)
