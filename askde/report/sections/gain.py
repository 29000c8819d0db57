"""What did I gain?"""

import math
from typing import Any

from askde.report import digits, markup, summary
from askde.report.analysis import ranges
from askde.report.findings import Findings
from askde.report.markup import Html, number, tag
from askde.report.sections import results
from askde.simulator.templates import write_value
from askde.simulator.text import shorten
from askde.variables import Choice, Variable

_MOST_ROWS = 200


def section(found: Findings) -> Html:
    record, start, best = found.record, found.start, found.best
    heads = [found.start_name.capitalize(), summary.best_name(record).capitalize()]
    outputs = []
    for name, value in best.outputs.items():
        before = start.outputs.get(name)
        outputs.append(
            [name, number(before), _apart(value, before), _change(before, value), _role(found, name)]
        )
    variables = [
        [
            name,
            *(markup.setting(variable, row.params[name]) for row in (start, best)),
            *_range(variable, start.x[j], best.x[j]),
        ]
        for j, (name, variable) in enumerate(record.variables.items())
    ]
    exact = "\n".join(
        f"{name} = {shorten(write_value(value), 300)}" for name, value in (best.params | best.outputs).items()
    )
    return markup.join(
        markup.answer(_in_words(found)),
        tag(
            "div",
            markup.table(["Output", *heads, "Change", ""], outputs[:_MOST_ROWS]),
            markup.table(["Variable", *heads, "Range", ""], variables[:_MOST_ROWS]),
            kind="pair",
        ),
        markup.note(summary.origin(record) + (f", in {best.folder}" if best.folder else "")),
        markup.folded("In full precision", tag("pre", exact)),
        results.convergence(found) if len(record.signs) == 1 else "",
    )


def share_gained(found: Findings, objective: int = 0) -> float:
    """As a share of the start's value; NaN where a share would mean nothing."""
    share = _share(found.start.values[objective], found.best.values[objective])
    return -found.record.signs[objective] * share


def _in_words(found: Findings) -> str:
    record, start, best = found.record, found.start, found.best
    origin = f"the {found.start_name}".replace("feasible", "feasible result")
    if start.status == "failed":
        return f"The start failed: {summary.telling_line(start.error)}"
    if start.number == best.number:
        return f"No result is better than {origin}."
    changes = []
    for i, (name, before, after) in enumerate(
        zip(record.objective.names, start.values, best.values, strict=True)
    ):
        share = share_gained(found, i)
        verdict = (
            f", {digits.percent(abs(share))} {'better' if share > 0 else 'worse'}" if abs(share) > 0 else ""
        )
        ends = (digits.resolving(value, after - before) for value in (before, after))
        changes.append(f"{name} went from {' to '.join(ends)}{verdict}")
    text = f"Since {origin}, {'; '.join(changes)}."
    if not best.feasible:
        return f"No result meets every limit. {text}"
    if not start.feasible:
        text += f" {origin.capitalize()} broke a limit, and the {summary.best_name(record)} meets them all."
    return (
        text + " The first of these is one noisy draw, and the second an estimate of the mean." * record.noisy
    )


def _role(found: Findings, name: str) -> str:
    limits = (margin for margin in found.margins if margin.name == name and not margin.rule)
    states = [f"{margin.side} {margin.limit:.10g}: {margin.state}" for margin in limits]
    return "; ".join(filter(None, [summary.goal_of(found.record.objective, name), *states]))


def _share(before: Any, after: Any) -> float:
    numbers = all(isinstance(value, float) and math.isfinite(value) for value in (before, after))
    return (
        after / abs(before) - math.copysign(1, before)
        if numbers and before and before * after >= 0
        else math.nan
    )


def _change(before: Any, after: Any) -> str:
    share = _share(before, after)
    return f"{'+' if share > 0 else '-'}{digits.percent(abs(share))}" if abs(share) > 0 else ""


def _apart(value: Any, other: Any) -> Html:
    both = isinstance(value, float) and isinstance(other, float)
    return number(value, digits.resolving(value, value - other) if both else None)


def _range(variable: Variable, start: float, best: float) -> list[str]:
    if isinstance(variable, Choice):
        return [shorten(", ".join(map(write_value, variable.options)), 40), ""]
    if variable.low == variable.high:
        return ["fixed", ""]
    words = " to ".join(digits.setting(variable, end) for end in (variable.low, variable.high))
    marks = (
        tag("i", kind=style, style=f"left:{float(ranges.share(variable, value)):.1%}")
        for style, value in (("start", start), ("best", best))
    )
    return [words + ", log" * variable.log, tag("span", *marks, kind="track")]
