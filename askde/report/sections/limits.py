"""What holds it back?"""

import math

from askde.arrays import Bools
from askde.report import digits, markup, summary
from askde.report.analysis.margins import NEAR_LIMIT, Bound, bounds, on_bound
from askde.report.findings import Findings, Relief
from askde.report.markup import Html, number, tag

_MOST_ROWS = 50
_UNKNOWN = "no figure"


def section(found: Findings) -> Html:
    order = sorted(range(len(found.margins)), key=lambda i: found.margins[i].spare / found.margins[i].scale)
    reached = dict.fromkeys([*found.bounds, *bounds(found.record, found.record.front_rows)])
    rows = [_limit_row(found, i) for i in order[:_MOST_ROWS]] + [_bound_row(found, each) for each in reached]
    headers = ["Limit", "", "If relaxed", "Value", "To spare", "Better, but for this limit", "On the front"]
    notes = []
    if order:
        notes.append(
            f"A limit binds if its margin is under {NEAR_LIMIT:.0%}, of it or of the results' spread."
        )
    if len(order) > _MOST_ROWS:
        notes.append(f"Limits with more to spare are not listed: {len(order) - _MOST_ROWS:,}.")
    if any(row[2] == _UNKNOWN for row in rows):
        notes.append("There is no figure where the results near the best do not settle the gain.")
    if any(row[2] not in ("", _UNKNOWN) for row in rows):
        notes.append(
            "A gain is for a small step, after which the search moves the other variables to use it."
        )
    return markup.join(
        markup.answer(_in_words(found)), markup.table(headers, rows), markup.note(" ".join(notes))
    )


def _in_words(found: Findings) -> str:
    best = summary.best_name(found.record)
    if broken := [summary.limit_name(margin) for margin in found.margins if margin.spare < 0]:
        return f"The {best} result breaks {summary.listed(broken)}."
    names = [summary.limit_name(margin) for margin in found.margins if margin.binds]
    names += [f"the {summary.bound_side(bound)} bound of {bound.name}" for bound in found.bounds]
    text = f"The {best} is up against {summary.listed(names)}." if names else f"Nothing binds at the {best}."
    loose = [m for i, m in enumerate(found.margins) if not m.binds and found.better_beyond(i) is not None]
    if loose:
        text += f" Better results were ruled out by {summary.listed(list(map(summary.limit_name, loose)))}."
    if failures := found.failures_beside:
        cause = summary.by_cause(failures)[0][0]
        text += f" Right beside it, {summary.plural(len(failures), 'evaluation')} failed ({cause})."
        text += " If the design is the cause, that is a limit too, of which the figures here know nothing."
    return text


def _bound_row(found: Findings, bound: Bound) -> list[str]:
    record, value = found.record, found.best.params[bound.name]
    variable = record.variables[bound.name]
    return [
        f"{bound.name}, {summary.bound_side(bound)} bound {digits.setting(variable, bound.value)}",
        tag("b", "binds") if bound in found.bounds else "has room",
        _relief(found, found.bound_relief(bound), bound.value),
        markup.setting(variable, value),
        digits.rounded(abs(value - bound.value), 2),
        "",
        _share(on_bound(variable, record.x[record.front_rows, bound.column], bound.sign)),
    ]


def _share(binds: Bools) -> str:
    return f"binds on {digits.percent(binds.mean())}" if len(binds) else ""


def _limit_row(found: Findings, index: int) -> list[str]:
    margin, record = found.margins[index], found.record
    seen = ""
    if (row := found.better_beyond(index)) is not None:
        other, value = record.results[row], margin.limit + margin.sign * margin.excess[row]
        objective = digits.resolving(other.values[0], other.values[0] - found.best.values[0])
        seen = f"{summary.source(other)}: {record.objective.name} {objective}"
        seen += f" at {digits.resolving(value, margin.excess[row])}"
    return [
        summary.limit_name(margin),
        tag("b", margin.state, kind="failed" * bool(margin.spare < 0)) if margin.binds else margin.state,
        _relief(found, found.limit_relief(index), margin.limit) if margin.binds else "",
        number(float(margin.value), digits.resolving(margin.value, margin.spare)),
        summary.spare(margin),
        seen,
        _share(margin.near[record.front_rows]),
    ]


def _relief(found: Findings, relief: Relief, now: float) -> str:
    if not found.best.feasible or len(found.record.signs) > 1:
        return ""
    if math.isnan(relief.gain):
        return _UNKNOWN
    place, best = digits.resolving(relief.moved_to, (relief.moved_to - now) / 10), abs(found.best.values[0])
    if not relief.gain:
        return f"to {place}: no gain"
    share = f" ({digits.percent(relief.gain / best)})" if relief.gain < best else ""
    sureness = "at least" if relief.at_least else "about"
    return f"to {place}: gains {sureness} {digits.rounded(relief.gain, 2)}{share}"
