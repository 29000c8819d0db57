"""What is the trade-off?"""

from itertools import combinations

import numpy as np

from askde.arrays import Floats
from askde.report import axes, digits, markup, summary
from askde.report.findings import Findings
from askde.report.markup import Html, tag
from askde.report.sections import results

_MOST_LISTED = 12


def section(found: Findings) -> Html:
    record = found.record
    names, front = record.objective.names, record.values[record.front_rows]
    if not len(front):
        return markup.answer("There is no front yet, as no result meets every limit.")
    spans = list(map(_span, names, front.T))
    text = f"The front has {summary.plural(len(front), 'result')} that no other beats, with "
    text += f"{summary.listed(spans)}."
    if len(names) == 2:
        plots = markup.across(lambda width: _pair(found, 0, 1, (width, 280 + width // 6)))
    else:
        plots = markup.multiples(
            tag("div", markup.legend(names[b], {}), Html(_pair(found, a, b, (310, 270))))
            for a, b in combinations(range(len(names)), 2)
        )
    return markup.join(
        markup.answer(text),
        markup.legend(
            f"{names[1]} against {names[0]}" if len(names) == 2 else "each pair of objectives",
            {"front": "front"} | results.keys(found),
        ),
        plots,
        _table(found),
        markup.note(
            "Results far from the front are not drawn. 'askde export' marks every result that is on it."
        ),
    )


def _span(name: str, values: Floats) -> str:
    low, high = float(values.min()), float(values.max())
    return f"{name} from {' to '.join(digits.resolving(end, (high - low) / 10) for end in (low, high))}"


def _pair(found: Findings, a: int, b: int, size: tuple[int, int]) -> str:
    record, front = found.record, found.record.front_rows
    across, up = _axis(found, a, size[0] // 90 + 1), _axis(found, b, 6)
    x, y = record.values[:, [a, b]].T
    inside = (across.low <= x) & (x <= across.high) & (up.low <= y) & (y <= up.high)
    x, y = np.where(inside, x, np.nan), np.where(inside, y, np.nan)
    plot = results.scatter(found, across, up, x, y, size, faint=True)
    plot.dots(
        x[front],
        y[front],
        "front",
        7 if len(front) < 150 and size[0] > 400 else 4.5 if len(front) < 1000 else 2,
    )
    results.mark_start_and_best(found, plot, x, y)
    names = record.objective.names
    return plot.svg(names[a], f"{names[b]} against {names[a]}")


def _axis(found: Findings, column: int, most_ticks: int) -> axes.Axis:
    """The front and a given start, and some of what lies behind them."""
    record = found.record
    values, rows = (
        record.values[:, column],
        [*record.front_rows, *[found.start_row] * (record.start_row is not None)],
    )
    core = axes.spanning(values[rows if len(rows) > 2 else ~record.failed])
    low, high = (
        (core.low / 2, core.high * 2)
        if core.log
        else (1.25 * core.low - 0.25 * core.high, 1.25 * core.high - 0.25 * core.low)
    )
    near = axes.spanning(values[(low <= values) & (values <= high)])
    return (axes.logarithmic if core.log else axes.linear)(near.low, near.high, most_ticks)


def _table(found: Findings) -> Html:
    """The compromise, the best in each objective, and then always the result farthest from those listed."""
    record, front = found.record, found.record.front_rows
    places = (record.signs * record.values[front]).argsort(axis=0).argsort(axis=0)
    taken = {*np.flatnonzero(front == found.row).tolist(), *places.argmin(axis=0).tolist()}
    while len(taken) < min(len(front), _MOST_LISTED):
        taken.add(int(np.abs(places[:, None] - places[list(taken)]).max(axis=2).min(axis=1).argmax()))
    others = {key: each for key, each in record.variables.items() if key not in record.objective.names}
    rows = []
    for index in front[sorted(taken, key=lambda i: places[i, 0])]:
        row = record.results[index]
        name = str(row.number)
        settings = (markup.setting(variable, row.params[key]) for key, variable in others.items())
        rows.append(
            [
                tag("b", f"{name}, compromise") if index == found.row else name,
                *map(markup.number, row.values),
                *settings,
            ]
        )
    return markup.table(["Id", *record.objective.names, *others], rows)
