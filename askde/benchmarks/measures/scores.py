"""Tables and plots of contenders on the same tasks."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from askde.benchmarks.benchmark import Bench, Outputs
from askde.benchmarks.measures import statistics
from askde.benchmarks.problems.task import TARGETS, Task
from askde.benchmarks.runner import Entry
from askde.benchmarks.tables import Cell, Table, panels, shown


def cell_scores(bench: Bench, suite: str, cells: Mapping[str, Sequence[Task]]) -> Outputs:
    """Each cell's tables and plot, and a summary of several cells."""
    results = {}
    for label, tasks in cells.items():
        entries = results[label] = bench.entries(tasks)
        title, name = f"{suite} at {label}", f"peers-{suite}-{label}"
        yield name, score_table(f"Scores on {title}", entries)
        if any(entry.records for entry in entries):
            yield f"{name}-groups", breakdown_table(f"By group, {title}", entries, "group")
            yield (
                f"{name}-functions",
                replace(breakdown_table(f"By function, {title}", entries), printed=False),
            )
            yield name, partial(plot_targets, title, entries)
    if len(results) > 1:
        yield f"peers-{suite}", summary_table(f"Scores on {suite}", results)


def errors_and_scores(title: str, bench: Bench) -> Outputs:
    """For each part, the median error on each function, and the scores over all."""
    for name, tasks in bench.parts.items():
        entries = bench.entries(tasks)
        yield f"{name}-errors", error_table(f"Median error on {title}", entries)
        yield name, score_table(f"Scores on {title}", entries)


def entry_table(
    title: str,
    entries: Sequence[Entry],
    columns: Sequence[str],
    row: Callable[[Entry], Sequence[Any]],
    *notes: str,
) -> Table:
    """A row for each contender: what `row` gives, or else why it has no figures."""
    blank = [None] * (len(columns) - 1)
    rows = [[each.name, *row(each)] for each in entries if each.records]
    rows += [[each.name, _status(each), *blank] for each in entries if not each.records]
    return Table(title, ["optimizer", *columns], rows, [*notes, *troubles(entries)], ".3f")


def score_table(title: str, entries: Sequence[Entry]) -> Table:
    """Scores with intervals, mean ranks, and each contender tested against the first."""
    functions = entries[0].functions
    scores = {entry.name: entry.column("score") for entry in entries if entry.records}
    errors = [entry.errors() for entry in entries if entry.records]
    ranks = dict(zip(scores, statistics.mean_ranks(np.array(errors)), strict=True)) if scores else {}
    first, *others = scores or [""]
    tests = [statistics.paired_test(scores[name], scores[first], functions) for name in others]
    verdicts = {
        name: [ahead, behind, shown(p, ".2g")]
        for name, (ahead, behind, _), p in zip(
            others, tests, statistics.holm([t[2] for t in tests]), strict=True
        )
    }

    def row(entry: Entry) -> list[Any]:
        score = scores[entry.name]
        interval = statistics.interval(statistics.resampled_means(score, functions))
        return [
            score.mean(),
            *interval,
            shown(ranks[entry.name], ".2f"),
            *verdicts.get(entry.name, [None] * 3),
        ]

    notes = [
        f"{len(functions)} runs each. Low and high bound a 95% bootstrap interval. Ranks are by final error."
    ]
    if others:
        notes.append(
            f"Ahead and behind: on how many functions it scores above or below {first}. "
            "p: Wilcoxon's test over functions, with Holm's correction."
        )
    return entry_table(
        title, entries, ["score", "low", "high", "mean rank", "ahead", "behind", "p"], row, *notes
    )


def breakdown_table(
    title: str, entries: Sequence[Entry], by: str = "function", key: str = "score", average: Any = np.mean
) -> Table:
    """One figure of the records, averaged `by` function or by group."""
    labels = [getattr(task, by) for task in entries[0].tasks]
    parts = {each.name: statistics.by_label(each.column(key), labels) for each in entries if each.records}
    rows = [[label, *(average(part[label]) for part in parts.values())] for label in dict.fromkeys(labels)]
    return Table(title, [by, *parts], rows, troubles(entries), ".3f" if key == "score" else ".5g")


def summary_table(title: str, cells: Mapping[str, Sequence[Entry]]) -> Table:
    """One score for each contender and cell."""
    scores: dict[str, dict[str, Any]] = {}
    for label, entries in cells.items():
        for each in entries:
            scores.setdefault(each.name, {})[label] = (
                each.column("score").mean() if each.records else _status(each)
            )
    rows = [[name, *map(own.get, cells)] for name, own in scores.items()]
    return Table(title, ["optimizer", *cells], rows, number_format=".3f")


def error_table(title: str, entries: Sequence[Entry]) -> Table:
    """The median final error on each function."""
    errors = {
        each.name: statistics.by_label(each.errors(), each.functions) for each in entries if each.records
    }
    rows = [
        [name, task.dimension, task.budget, *(_median_error(each[name]) for each in errors.values())]
        for name, task in {task.function: task for task in entries[0].tasks}.items()
    ]
    notes = ["Runs end at an error of 1e-8."]
    if any(np.isinf(entry.errors()).any() for entry in entries):
        notes.append("In brackets: runs that found a feasible point, where not all did.")
    return Table(title, ["function", "D", "budget", *errors], rows, notes)


def first_hit_table(title: str, entries: Sequence[Entry]) -> Table:
    """Evaluations to the first target. A run that misses it counts as needing more than the budget."""

    def row(entry: Entry) -> list[Any]:
        counts, over = entry.column("first_hit"), Cell(math.inf, f"over {entry.tasks[0].budget}")
        quantiles = np.quantile(counts, [0.5, 0.25, 0.75], method="higher")
        return [
            *(over if math.isinf(n) else int(n) for n in quantiles),
            np.isfinite(counts).sum(),
            len(counts),
        ]

    return entry_table(title, entries, ["median", "lower quartile", "upper quartile", "reached", "runs"], row)


def troubles(entries: Sequence[Entry]) -> list[str]:
    """A note for each contender that has no score."""
    return list(dict.fromkeys(f"{entry.name}: {entry.trouble}" for entry in entries if entry.trouble))


def _status(entry: Entry) -> str:
    return "missing" if entry.contender.version is None else "crashed"


def _median_error(errors: np.ndarray) -> Cell:
    median, feasible = float(np.median(errors)), int(np.isfinite(errors).sum())
    text = f"{median:.3g}" if math.isfinite(median) else "infeasible"
    return Cell(median, text if feasible == len(errors) else f"{text} ({feasible}/{len(errors)})")


def reached(entry: Entry, group: str | None, grid: np.ndarray) -> np.ndarray:
    """The score of a group, or of all tasks, after each of `grid` evaluations per dimension."""
    counts = [
        np.searchsorted(np.array(record["hits"]) / task.dimension, grid, side="right")
        for task, record in zip(entry.tasks, entry.records, strict=True)
        if group in (None, task.group)
    ]
    return np.mean(counts, axis=0) / len(TARGETS)


def plot_targets(title: str, entries: Sequence[Entry], figure: Any) -> None:
    """Targets reached against evaluations: a panel for all the functions, and one for each group."""
    tasks = entries[0].tasks
    groups = [None, *dict.fromkeys(task.group for task in tasks)]
    grid = np.geomspace(1, max(2, tasks[0].budget / tasks[0].dimension), 200)
    for group, axes in zip(groups, panels(figure, len(groups), 3, (4, 3.2)), strict=True):
        for index, entry in enumerate(entries):
            style = (
                {"linewidth": 2.4} if entry.contender.is_variant else {"linewidth": 1.4, "linestyle": "--"}
            )
            if entry.records:
                axes.plot(grid, reached(entry, group, grid), label=entry.name, color=f"C{index}", **style)
        axes.set(title=group or "all functions", xscale="log", xlim=(grid[0], grid[-1]), ylim=(0, None))
        axes.set(xlabel="evaluations per dimension", ylabel="share of targets reached")
        axes.grid(alpha=0.3)
    figure.suptitle(title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
