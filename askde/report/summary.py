"""A study in words: what the commands print, and the report repeats."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from askde.simulator.objective import Objective
from askde.simulator.templates import write_value
from askde.simulator.text import shorten
from askde.studyfile.record import Evaluation, Record

_MOST_CAUSES = 3
# Numbers differ between failures of one cause, but not those in a name such as R1, or an exit code.
_VARYING = re.compile(
    r"(?P<kept>^exit code \d+|^timed out after \S+|matches '.*')"
    r"|(?:[A-Za-z]:)?(?<![\w.])(?:[\\/][^\s\\/'\"]+){2,}"
    r"|(?<![\w.])[+-]?(?:0x[0-9a-f]+|\.?\d[\d.]*(?:[ed][+-]?\d+)?)",
    re.IGNORECASE,
)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds * 1000:.0f} ms"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Indented lines, with the cells in columns."""
    cells = [[shorten(cell, 300) for cell in row] for row in rows]
    widths = [min(40, max(map(len, column))) for column in zip(*cells, strict=True)]
    return [("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells]


def variable_rows(params: Mapping[str, Any]) -> list[list[str]]:
    return [[name, write_value(value)] for name, value in params.items()]


def output_rows(objective: Objective, outputs: Mapping[str, Any]) -> list[list[str]]:
    """Each output's name, its value, and its part in the objective."""
    rows = []
    for name, value in outputs.items():
        goal = ("maximize" if objective.maximize else "minimize") if name == objective.name else ""
        roles = filter(None, [goal, objective.describe_limits(name, value)])
        rows.append([name, write_value(value), "; ".join(roles)])
    return rows


def origin(best: Evaluation) -> str:
    source = "an added result" if best.id is None else f"evaluation {best.id}"
    return f"Best: {source}" if best.feasible else f"Nothing is feasible. Least violating: {source}"


def failures_by_cause(record: Record) -> list[tuple[str, list[Evaluation]]]:
    """The commonest cause first. Where the messages of one cause differ, # stands for what varies."""
    groups: dict[str, list[Evaluation]] = {}
    for row in record.finished:
        if row.status == "failed":
            groups.setdefault(_VARYING.sub(lambda match: match["kept"] or "#", _reason(row)), []).append(row)
    named = [
        (cause if len(set(map(_reason, rows))) > 1 else _reason(rows[0]), rows)
        for cause, rows in groups.items()
    ]
    return sorted(named, key=lambda group: -len(group[1]))


def _reason(row: Evaluation) -> str:
    lines = (row.error or "").strip().splitlines() or ["no reason was given"]
    is_traceback = any(line.startswith("Traceback (") for line in lines[:1])
    return shorten(lines[-1] if is_traceback else lines[0], 300)


def progress(record: Record) -> str:
    """One line of counts."""
    told = record.counts["told"]
    counts = [f"{told:,} of {record.budget:,} evaluations" if record.budget else plural(told, "evaluation")]
    counts += [
        f"{count:,} {kind}" for kind in ("failed", "pending", "added") if (count := record.counts[kind])
    ]
    return f"{', '.join(counts)}. {record.message}"


def describe(record: Record) -> str:
    """The counts, the commonest failures, and the best variables, outputs and run folder."""
    lines = [progress(record)]
    if groups := failures_by_cause(record):
        causes = [[f"{len(rows):,}", cause] for cause, rows in groups[:_MOST_CAUSES]]
        if rest := sum(len(rows) for _, rows in groups[_MOST_CAUSES:]):
            causes.append([f"{rest:,}", "of other causes; see 'askde report'"])
        lines += ["Failures:", *aligned(causes)]
    if best := record.best:
        lines += [origin(best), "Variables:", *aligned(variable_rows(best.params))]
        lines += ["Outputs:", *aligned(output_rows(record.objective, best.outputs))]
        lines += [f"Folder: {best.folder}"] if best.folder else []
    return "\n".join(lines)
