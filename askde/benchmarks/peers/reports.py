"""Tables of contenders on the same tasks."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from askde.benchmarks.peers import statistics
from askde.benchmarks.peers.harness import Entry, troubles
from askde.benchmarks.peers.problems import Task
from askde.benchmarks.tables import Cell, Table


def score_table(title: str, entries: Sequence[Entry], tasks: Sequence[Task]) -> Table:
    """Scores with intervals, mean ranks, and each contender tested against the first."""
    functions = [task.function for task in tasks]
    scored = [entry for entry in entries if entry.records]
    rows: list[list[Any]] = []
    notes = [
        f"{len(tasks)} runs each. Low and high bound a 95% bootstrap interval. Ranks are by final error."
    ]
    if scored:
        scores = [entry.column("score") for entry in scored]
        ranks = statistics.mean_ranks(np.array([entry.errors() for entry in scored]))
        tests = [statistics.paired_test(score, scores[0], functions) for score in scores[1:]]
        adjusted = statistics.holm([p for _, _, p in tests]) if tests else []
        verdicts = [[None] * 3] + [
            [ahead, behind, Cell(p, f"{p:.2g}")]
            for (ahead, behind, _), p in zip(tests, adjusted, strict=True)
        ]
        for entry, score, rank, verdict in zip(scored, scores, ranks, verdicts, strict=True):
            low, high = statistics.interval(statistics.resampled_means(score, functions))
            rows.append([entry.name, score.mean(), low, high, Cell(rank, f"{rank:.2f}"), *verdict])
        if tests:
            notes.append(
                f"Ahead and behind: on how many functions it scores above or below {scored[0].name}. "
                "p: Wilcoxon's test over functions, with Holm's correction."
            )
    columns = ["optimizer", "score", "low", "high", "mean rank", "ahead", "behind", "p"]
    rows += [unscored_row(entry, len(columns)) for entry in entries if not entry.records]
    return Table(title, columns, rows, notes + troubles(entries), ".3f")


def breakdown_table(title: str, entries: Sequence[Entry], labels: Sequence[str], kind: str) -> Table:
    """The score on each part of the tasks; `labels` names each task's part."""
    scored = [entry for entry in entries if entry.records]
    parts = [statistics.by_label(entry.column("score"), labels) for entry in scored]
    rows = [[label, *(part[label].mean() for part in parts)] for label in dict.fromkeys(labels)]
    return Table(title, [kind, *(entry.name for entry in scored)], rows, number_format=".3f")


def summary_table(title: str, cells: Mapping[str, Sequence[Entry]]) -> Table:
    """One score for each contender and cell."""
    rows = [
        [row[0].name, *(entry.column("score").mean() if entry.records else _status(entry) for entry in row)]
        for row in zip(*cells.values(), strict=True)
    ]
    return Table(title, ["optimizer", *cells], rows, number_format=".3f")


def error_table(title: str, entries: Sequence[Entry], tasks: Sequence[Task]) -> Table:
    """The median final error on each function."""
    functions = [task.function for task in tasks]
    scored = [entry for entry in entries if entry.records]
    errors = [statistics.by_label(entry.errors(), functions) for entry in scored]
    rows = [
        [name, task.dimension, task.budget, *(_median_error(each[name]) for each in errors)]
        for name, task in {task.function: task for task in tasks}.items()
    ]
    notes = ["Runs end at an error of 1e-8."]
    if any(np.isinf(entry.errors()).any() for entry in scored):
        notes.append("In brackets: runs that found a feasible point, where not all did.")
    return Table(title, ["function", "D", "budget", *(entry.name for entry in scored)], rows, notes)


def first_hit_table(title: str, entries: Sequence[Entry], budget: int) -> Table:
    """Evaluations to the first target. A run that misses it counts as needing more than the budget."""
    columns = ["optimizer", "median", "lower quartile", "upper quartile", "reached", "runs"]
    rows = []
    for entry in entries:
        if not entry.records:
            rows.append(unscored_row(entry, len(columns)))
            continue
        counts = np.array([record["hits"][0] if record["hits"] else math.inf for record in entry.records])
        quantiles = np.quantile(counts, [0.5, 0.25, 0.75], method="higher")
        shown = [int(count) if count <= budget else Cell(math.inf, f"over {budget}") for count in quantiles]
        rows.append([entry.name, *shown, int(np.isfinite(counts).sum()), len(counts)])
    return Table(title, columns, rows, troubles(entries))


def unscored_row(entry: Entry, width: int) -> list[Any]:
    return [entry.name, _status(entry), *[None] * (width - 2)]


def _status(entry: Entry) -> str:
    return "crashed" if entry.contender.is_variant or entry.contender.version else "missing"


def _median_error(errors: np.ndarray) -> Cell:
    median, feasible = float(np.median(errors)), int(np.isfinite(errors).sum())
    text = f"{median:.3g}" if math.isfinite(median) else "infeasible"
    return Cell(median, text if feasible == len(errors) else f"{text} ({feasible}/{len(errors)})")
