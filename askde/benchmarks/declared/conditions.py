"""How much of its score an optimizer keeps under each condition of real use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.measures import statistics
from askde.benchmarks.options import FUNCTIONS, Option, cells, instances
from askde.benchmarks.problems.cells import by_cell
from askde.benchmarks.problems.conditions import CONDITIONS
from askde.benchmarks.problems.task import chosen
from askde.benchmarks.runner import NEAR_COPY, Entry
from askde.benchmarks.tables import Table, shown


def _measure(bench: Bench) -> Outputs:
    names = dict.fromkeys(["plain", *chosen(bench.options.conditions, CONDITIONS, "conditions")])
    for cell, tasks in bench.parts.items():
        everyone: list[tuple[str, Entry]] = []
        for contender in bench.contenders:
            others = [each.name for each in bench.contenders if each is not contender]
            own = {name: entry for name in names for entry in bench.entries(tasks, CONDITIONS[name], others)}
            table = _shares(f"{contender.name} on bbob at {cell}", own)
            yield f"conditions-{cell}-{contender.name.replace(':', '-')}", table
            everyone += own.items()
        for name, table in (("failures", _failures(everyone)), ("spacing", _spacing(everyone))):
            if table.rows:
                yield f"conditions-{cell}-{name}", table


def _shares(title: str, entries: Mapping[str, Entry]) -> Table:
    plain, rows = entries["plain"], []
    notes = [f"{len(plain.tasks)} runs each. Low and high bound a 95% bootstrap interval of the share."]
    for name, entry in entries.items():
        figures: list[Any] = [None] * 5
        if entry.records:
            scores = entry.column("score")
            shares = [
                shown(each, ".1%")
                for each in statistics.share(scores, plain.column("score"), plain.functions)
            ]
            figures = [scores.mean(), *shares, int(entry.column("warned").sum())]
        else:
            notes.append(f"{name}: {entry.trouble}")
        rows.append([name, CONDITIONS[name].description, *figures])
    columns = ["condition", "meaning", "score", "share of plain", "low", "high", "runs that warned"]
    return Table(title, columns, rows, notes, ".3f")


def _failures(everyone: Sequence[tuple[str, Entry]]) -> Table:
    rows = [
        [entry.name, name, np.mean(entry.column("failures") / entry.column("evaluations")), uniform.mean()]
        for name, entry in everyone
        if (uniform := entry.column("failing_share")).any()
    ]
    columns = ["optimizer", "condition", "of its evaluations", "of uniform points"]
    return Table("Share that fails", columns, rows, number_format=".1%")


def _spacing(everyone: Sequence[tuple[str, Entry]]) -> Table:
    rows = [
        [entry.name, name, np.nanmedian(entry.column("spacing")), shown(np.nanmean(copies), ".1%")]
        for name, entry in everyone
        if np.isfinite(copies := entry.column("near_copies")).any()
    ]
    note = (
        "Spacing is a candidate's distance to the nearest other one out, over the median distance from "
        f"those out to the best point. A near-copy has less than {NEAR_COPY}."
    )
    columns = ["optimizer", "condition", "median spacing", "near-copies"]
    return Table("Candidates that are out together", columns, rows, [note], ".2f")


BENCHMARK = Benchmark(
    "scores with parallel workers, failures, rounding, noise and other units",
    "batches printed --instances 1-2",
    problems=by_cell,
    peers=["slsqp"],
    measure=_measure,
    options=[
        Option("conditions", None, f"{', '.join(list(CONDITIONS)[1:])} (default: all)", str, "*"),
        *(cells("10x100"), instances(), FUNCTIONS),
    ],
)
