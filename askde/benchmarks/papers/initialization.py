"""Rahnamayan, Tizhoosh and Salama (2007): DE with a random start against one with opposition."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from askde.benchmarks.benchmark import Outputs
from askde.benchmarks.papers.cases import Case, Sample, change, count, gap, percent
from askde.benchmarks.papers.experiment import Experiment, Options, method_note, select
from askde.benchmarks.papers.printed.rahnamayan import INITIALIZATION
from askde.benchmarks.suites import suite
from askde.benchmarks.tables import Table
from askde.variants import DE, OppositionDE

Samples = Mapping[tuple[str, str, str], Sample]
Pair = tuple[Sample, Sample]

_VARIANTS = {"de": DE, "de-oi": OppositionDE}
BUDGET = 1_000_000
_USUAL_PRECISION = 0.1
_PRECISIONS = {**dict.fromkeys(["f9", "f12", "f14", "f16", "f20", "f32"], 1e-7), "f25": 1e-3, "f30": 1e-14}
_LISTED_DIMENSIONS = {"f16": 100}
_AS_PRINTED = "as in the paper"
# The paper has one setting. These functions, which DE solves quickly at any, try others.
_VARIED_FUNCTIONS = ("f1", "f8", "f23")
_PROTOCOL = Options(runs=100, dimensions=(10, 60), pop_sizes=(50, 200), F=(0.6,), CR=(0.5,))
_RESAMPLES = 2000
_ENOUGH_RUNS = 10


def plan(options: Any) -> dict[tuple[str, str, str], Case]:
    problems = select(suite("initialization"), options.functions)
    varied = [label for label in _VARIED_FUNCTIONS if label in problems]
    studies: list[tuple[str, Mapping, dict]] = [(_AS_PRINTED, problems, {})]
    for dimension in options.dimensions:
        studies.append((f"D = {dimension}", select(suite("initialization", dimension), varied), {}))
    for name, values in (("pop_size", options.pop_sizes), ("F", options.F), ("CR", options.CR)):
        studies += [(f"{name} = {value}", select(problems, varied), {name: value}) for value in values]
    cases = {}
    for study, chosen, settings in studies:
        for (label, problem), (name, variant) in itertools.product(chosen.items(), _VARIANTS.items()):
            precision, printed = _PRECISIONS.get(label, _USUAL_PRECISION), INITIALIZATION[label, name][0]
            cases[study, label, name] = Case(problem, variant(**settings), BUDGET, precision, printed)
    return cases


def acceleration(pairs: Sequence[Pair]) -> tuple[float, float, float]:
    """The share of calls that opposition saves (eq. 7), and a 95% interval from the successful runs."""
    if not pairs or not all(map(_solved_by_both, pairs)):
        return math.nan, math.nan, math.nan
    rng = np.random.default_rng(0)
    totals, resampled = np.zeros(2), np.zeros((2, _RESAMPLES))
    for pair in pairs:
        for side, sample in enumerate(pair):
            calls = sample.calls[sample.solved]
            totals[side] += calls.mean()
            resampled[side] += rng.choice(calls, (_RESAMPLES, len(calls))).mean(axis=1)
    low, high = np.percentile(1 - resampled[1] / resampled[0], [2.5, 97.5])
    if min(sample.solved.sum() for pair in pairs for sample in pair) < 2:
        low = high = math.nan  # One run says nothing about the spread.
    return 1 - totals[1] / totals[0], low, high


def _solved_by_both(pair: Pair) -> bool:
    return all(sample.solved.any() for sample in pair)


def report(samples: Samples, options: Any) -> Outputs:
    studies: dict[str, dict[str, Pair]] = {}
    for study, label, _ in samples:
        studies.setdefault(study, {})[label] = samples[study, label, "de"], samples[study, label, "de-oi"]
    pairs = studies[_AS_PRINTED]
    notes = [
        "Calls are the mean of the successful runs. Low and high bound a 95% bootstrap interval.",
        method_note(options, _PROTOCOL),
    ]
    if options.runs < _ENOUGH_RUNS:
        notes.append(f"With fewer than {_ENOUGH_RUNS} runs, the intervals are too narrow.")
    yield "calls", _calls(pairs, notes)
    yield "dimension", _by_dimension(pairs, notes)
    if len(studies) > 1:
        yield "settings", _by_setting(studies, notes)
    yield "acceleration", partial(_plot, pairs)


def _printed(labels: Sequence[str]) -> list[float]:
    return [sum(INITIALIZATION[label, name][0] for label in labels) for name in _VARIANTS]


def _printed_rate(labels: Sequence[str]) -> float:
    plain, opposed = _printed(labels)
    return 1 - opposed / plain


def _calls(pairs: Mapping[str, Pair], notes: list[str]) -> Table:
    rows = []
    for label, pair in pairs.items():
        row: list[Any] = [label, pair[0].case.problem.name]
        for sample, printed in zip(pair, _printed([label]), strict=True):
            row += count(sample.calls_to_solve), count(printed)
            row += gap(sample.calls_to_solve, printed), percent(sample.success_rate)
        rows.append([*row, *map(change, (*acceleration([pair]), _printed_rate([label])))])
    sides = [column.format(name) for name in _VARIANTS for column in ("{}", "paper {}", "gap {}", "SR {}")]
    columns = ["f", "function", *sides, "saved", "low", "high", "paper saved"]
    return Table("Initialization: calls without and with opposition (Table 1)", columns, rows, notes)


_SUMMARY = ["functions", "faster", "de", "de-oi", "saved", "low", "high"]


def _summary(pairs: Sequence[Pair]) -> list[Any]:
    pairs = list(filter(_solved_by_both, pairs))
    faster = sum(opposed.calls_to_solve < plain.calls_to_solve for plain, opposed in pairs)
    totals = [sum(pair[side].calls_to_solve for pair in pairs) if pairs else None for side in (0, 1)]
    return [len(pairs), faster, *map(count, totals), *map(change, acceleration(pairs))]


def _by_dimension(pairs: Mapping[str, Pair], notes: list[str]) -> Table:
    solved = [label for label, pair in pairs.items() if _solved_by_both(pair)]
    sizes = {label: pair[0].case.problem.dimension for label, pair in pairs.items()} | _LISTED_DIMENSIONS
    low = [label for label in solved if sizes[label] <= 10]
    groups = {"D <= 10": low, "D > 10": [label for label in solved if label not in low], "all": solved}
    rows = []
    for group, labels in groups.items():
        if labels:
            printed = sum(_printed_rate([label]) > 0 for label in labels), change(_printed_rate(labels))
            rows.append([group, *_summary([pairs[label] for label in labels]), *printed])
    notes = ["Faster counts the functions on which opposition needs fewer calls.", *notes]
    if unsolved := [label for label in pairs if label not in solved]:
        notes.insert(0, f"Left out on both sides, as one variant never solved them: {', '.join(unsolved)}.")
    columns = ["group", *_SUMMARY, "paper faster", "paper saved"]
    return Table("Initialization: acceleration by dimension (Table 2)", columns, rows, notes)


def _by_setting(studies: Mapping[str, Mapping[str, Pair]], notes: list[str]) -> Table:
    labels = [label for label in _VARIED_FUNCTIONS if label in studies[_AS_PRINTED]]
    rows = [[study, *_summary([pairs[label] for label in labels])] for study, pairs in studies.items()]
    title = f"Initialization: other dimensions and settings, on {', '.join(labels)} (not in the paper)"
    return Table(title, ["setting", *_SUMMARY], rows, notes)


def _plot(pairs: Mapping[str, Pair], figure: Any) -> None:
    figure.set_size_inches(9, 4.2)
    axes = figure.subplots()
    rates, lows, highs = 100 * np.array([acceleration([pair]) for pair in pairs.values()]).T
    places = np.arange(len(pairs))
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.vlines(places, lows, highs)
    axes.plot(places, rates, "o", markersize=4, label="askde, with a 95% interval")
    axes.plot(places, [100 * _printed_rate([label]) for label in pairs], "x", label="the paper")
    axes.set_xticks(places, list(pairs), rotation=90)
    axes.set(ylabel="calls saved (%)", title="What opposition-based initialization saves")
    axes.legend()


EXPERIMENT = Experiment(
    "initialization",
    _PROTOCOL,
    Options(runs=3),
    ["dimensions", "pop_sizes", "F", "CR"],
    plan,
    report,
    may_be_unbounded=True,
)
