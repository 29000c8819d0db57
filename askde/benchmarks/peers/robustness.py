"""How much of its score an optimizer keeps under each condition."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from askde.benchmarks.peers import statistics
from askde.benchmarks.peers.conditions import CONDITIONS
from askde.benchmarks.peers.contenders import Contender
from askde.benchmarks.peers.harness import NEAR_COPY, Entry, measure
from askde.benchmarks.peers.problems import Task
from askde.benchmarks.runs import Runs
from askde.benchmarks.tables import Cell, Table

Outcomes = Mapping[str, Entry]  # one contender's, by condition


def under_conditions(
    contender: Contender, tasks: Sequence[Task], runs: Runs, conditions: Sequence[str]
) -> Outcomes:
    """Measure the plain score, and those of the conditions that apply to the contender."""
    if unknown := [name for name in conditions if name not in CONDITIONS]:
        raise ValueError(f"conditions must be among {', '.join(CONDITIONS)}; got {', '.join(unknown)}")
    return {
        name: measure(contender, tasks, runs, name)
        for name in dict.fromkeys(["plain", *conditions])
        if contender.is_variant or not CONDITIONS[name].variants_only
    }


def share_table(title: str, outcomes: Outcomes, tasks: Sequence[Task]) -> Table:
    functions = [task.function for task in tasks]
    plain = outcomes["plain"].column("score")
    rows, notes = [], []
    for name, entry in outcomes.items():
        figures: list[Any] = [None] * 5
        if entry.records:
            scores = entry.column("score")
            figures = [scores.mean(), *_share(scores, plain, functions), int(entry.column("warned").sum())]
        else:
            notes.append(f"{name}: {entry.trouble}")
        rows.append([name, CONDITIONS[name].description, *figures])
    notes.insert(0, f"{len(tasks)} runs each. Low and high bound a 95% bootstrap interval of the share.")
    columns = ["condition", "meaning", "score", "share of plain", "low", "high", "runs that warned"]
    return Table(title, columns, rows, notes, ".3f")


def failure_table(title: str, everyone: Sequence[Outcomes]) -> Table:
    rows = [
        [
            entry.name,
            name,
            _percent(np.mean(entry.column("failures") / entry.column("evaluations"))),
            _percent(entry.column("failing_share").mean()),
        ]
        for outcomes in everyone
        for name, entry in outcomes.items()
        if entry.column("failing_share").any()
    ]
    return Table(title, ["optimizer", "condition", "of its evaluations", "of uniform points"], rows)


def spacing_table(title: str, everyone: Sequence[Outcomes]) -> Table:
    rows = [
        [entry.name, name, np.nanmedian(entry.column("spacing")), _percent(np.nanmean(copies))]
        for outcomes in everyone
        for name, entry in outcomes.items()
        if np.isfinite(copies := entry.column("near_copies")).any()
    ]
    note = (
        "Spacing is a candidate's distance to the nearest other one out, over the median distance from "
        f"those out to the best point. A near-copy has less than {NEAR_COPY}."
    )
    return Table(title, ["optimizer", "condition", "median spacing", "near-copies"], rows, [note], ".2f")


def _share(scores: np.ndarray, plain: np.ndarray, functions: Sequence[str]) -> list[Cell | None]:
    if not plain.any():
        return [None] * 3
    above, below = (statistics.resampled_means(each, functions) for each in (scores, plain))
    resampled = None if above is None or below is None or not below.all() else above / below
    return [_percent(scores.mean() / plain.mean()), *map(_percent, statistics.interval(resampled))]


def _percent(share: Any) -> Cell | None:
    return None if share is None else Cell(float(share), f"{share:.1%}")
