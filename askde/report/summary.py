"""A study in words: what the commands print, and the report repeats."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from askde.report import digits
from askde.report.analysis.margins import Bound, Margin
from askde.report.analysis.ranges import step_of
from askde.report.findings import Findings
from askde.simulator.objective import Objective
from askde.simulator.templates import write_value
from askde.simulator.text import shorten
from askde.studyfile.record import Evaluation, Record

COUNTED = {"failed": "failed", "pending": "pending", "added": "added", "aside": "set aside"}
_MOST_CAUSES, _MOST_NAMED = 3, 6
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


def listed(names: Sequence[str], conjunction: str = "and") -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}" if len(names) > 1 else "".join(names)


def output_rows(objective: Objective, outputs: Mapping[str, Any]) -> list[list[str]]:
    """Each output's name, its value, and its part in the objective."""
    rows = []
    for name, value in outputs.items():
        roles = filter(None, [goal_of(objective, name), objective.describe_limits(name, value)])
        rows.append([name, write_value(value), "; ".join(roles)])
    return rows


def goal_of(objective: Objective, name: str) -> str:
    flags = dict(zip(objective.names, np.broadcast_to(objective.maximize, len(objective.names)), strict=True))
    return "" if name not in flags else "maximize" if flags[name] else "minimize"


def parameter_rows(record: Record) -> list[list[str]]:
    """Each parameter of a fit with its standard error, or why it has none. No rows without errors."""
    if not (record.best and record.answer) or record.answer.x_error is None:
        return []
    rows = []
    for (name, variable), error in zip(record.variables.items(), record.answer.x_error.tolist(), strict=True):
        value = record.best.params[name]
        if math.isfinite(error):
            share = f"± {digits.percent(error / abs(value))}" if value else ""
            rows.append([name, digits.with_error(value, error), share])
            continue
        why = "discrete" if step_of(variable) else "fixed" if variable.low == variable.high else "on a bound"
        rows.append(
            [name, digits.setting(variable, value), "undetermined" if error > 0 else f"{why}: no error"]
        )
    return rows


def estimate(record: Record) -> str:
    """The best value of a noisy study, with its standard error."""
    if not (record.best and record.answer and math.isfinite(record.answer.fun_error or 0)):
        return f"{digits.rounded(record.best.values[0])} ± unknown" if record.best else ""
    return digits.with_error(record.answer.fun, record.answer.fun_error or 0)


def source(row: Evaluation) -> str:
    return f"the added result {row.number}" if row.id is None else f"evaluation {row.id}"


def best_name(record: Record) -> str:
    if record.best and not record.best.feasible:
        return "least violating"
    return "compromise" if len(record.signs) > 1 else "best"


def origin(record: Record) -> str:
    if not (best := record.best):
        return ""
    return f"{'Nothing is feasible. ' * (not best.feasible)}{best_name(record).capitalize()}: {source(best)}"


def limit_name(margin: Margin) -> str:
    return f"the rule {margin.rule}" if margin.rule else f"{margin.name} {margin.side} {margin.limit:.10g}"


def bound_side(bound: Bound) -> str:
    return "lower" if bound.sign < 0 else "upper"


def spare(margin: Margin) -> str:
    share = f" ({digits.percent(margin.spare / abs(margin.limit))})" if margin.limit and margin.spare else ""
    return digits.rounded(margin.spare, 2) + share


def aside_by_reason(record: Record) -> list[tuple[str, list[Evaluation]]]:
    groups: dict[str, list[Evaluation]] = {}
    for row in record.finished:
        if row.aside:
            groups.setdefault(row.aside, []).append(row)
    return sorted(groups.items(), key=lambda group: -len(group[1]))


def failures_by_cause(record: Record) -> list[tuple[str, list[Evaluation]]]:
    return by_cause([row for row in record.results if row.status == "failed"])


def by_cause(failures: list[Evaluation]) -> list[tuple[str, list[Evaluation]]]:
    """The commonest cause first. Where the messages of one cause differ, # stands for what varies."""
    groups: dict[str, list[Evaluation]] = {}
    for row in failures:
        cause = _VARYING.sub(lambda match: match["kept"] or "#", telling_line(row.error))
        groups.setdefault(cause, []).append(row)
    named = [
        (cause if len({telling_line(row.error) for row in rows}) > 1 else telling_line(rows[0].error), rows)
        for cause, rows in groups.items()
    ]
    return sorted(named, key=lambda group: -len(group[1]))


def telling_line(error: str | None) -> str:
    """The line of an error that says why."""
    lines = (error or "").strip().splitlines() or ["no reason was given"]
    is_traceback = any(line.startswith("Traceback (") for line in lines[:1])
    return shorten(lines[-1] if is_traceback else lines[0], 300)


def progress(record: Record) -> str:
    """One line of counts."""
    told = record.counts["told"]
    counts = [f"{told:,} of {record.budget:,} evaluations" if record.budget else plural(told, "evaluation")]
    counts += [f"{count:,} {words}" for kind, words in COUNTED.items() if (count := record.counts[kind])]
    return f"{', '.join(counts)}. {record.message}"


def headline(record: Record) -> str:
    """The answer so far in one line, if there is one."""
    if not (best := record.best):
        return ""
    shown = [estimate(record)] if record.noisy else map(repr, best.values)
    values = [f"{name} = {value}" for name, value in zip(record.objective.names, shown, strict=True)]
    front = f"Front: {plural(len(record.front_rows), 'result')}. " * bool(len(record.front_rows))
    return f"{front}{origin(record)}, with {listed(values)}."


def describe(record: Record) -> str:
    """The counts, the commonest failures, any front, and the best result with what binds it."""
    best, front = record.best, record.values[record.front_rows]
    lines = [progress(record), *_causes("Failures:", failures_by_cause(record))]
    lines += _causes("Set aside:", aside_by_reason(record))
    if len(front):
        ends = zip(record.objective.names, front.min(axis=0), front.max(axis=0), strict=True)
        rows = [[name, f"{digits.rounded(low, 6)} to {digits.rounded(high, 6)}"] for name, low, high in ends]
        lines += _block(f"Front: {plural(len(front), 'result')}, which 'askde export' marks", rows)
    if best:
        lines += [origin(record), *_block("Variables:", variable_rows(best.params))]
        lines += _block("Outputs:", output_rows(record.objective, best.outputs))
        if record.noisy:
            lines += _block(
                "Estimate of the mean, with its standard error:", [[record.objective.name, estimate(record)]]
            )
        lines += _block("Fitted parameters, with their standard errors:", parameter_rows(record))
        lines += _limits(Findings(record))
        lines += [f"Folder: {best.folder}"] if best.folder else []
    return "\n".join(lines)


def _block(title: str, rows: Sequence[Sequence[str]]) -> list[str]:
    return [title, *aligned(rows)] if rows else []


def _causes(title: str, groups: list[tuple[str, list[Evaluation]]]) -> list[str]:
    causes = [[f"{len(rows):,}", cause] for cause, rows in groups[:_MOST_CAUSES]]
    if rest := sum(len(rows) for _, rows in groups[_MOST_CAUSES:]):
        causes.append([f"{rest:,}", "of other causes; see 'askde report'"])
    return _block(title, causes)


def _limits(found: Findings) -> list[str]:
    """What binds, and the other limits that no output's line shows, such as those on arrays."""
    rows, others = [], []
    for margin in found.margins:
        if margin.spare < 0:
            rows.append([limit_name(margin), f"broken by {digits.rounded(-margin.spare, 2)}"])
        elif margin.binds:
            rows.append([limit_name(margin), f"{spare(margin)} to spare"])
        elif not margin.rule and not isinstance(found.best.outputs.get(margin.name), float | int):
            others.append([limit_name(margin), f"{spare(margin)} to spare"])
    rows += [[bound.name, f"at its {bound_side(bound)} bound, {bound.value:.10g}"] for bound in found.bounds]
    if failures := found.failures_beside:
        rows.append(["perhaps failures", f"{plural(len(failures), 'evaluation')} right beside it failed"])
    return _block("What binds:", rows) + _block("Other limits:", others)
