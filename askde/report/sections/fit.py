"""How well does the model fit?"""

import numpy as np

from askde.arrays import Floats
from askde.report import axes, digits, markup, summary
from askde.report.findings import Findings
from askde.report.markup import Html, tag
from askde.report.svg import Plot

_MOST_CURVES, _LARGEST_MATRIX = 12, 12
_STRONG = 0.95  # a correlation at which two parameters are hardly told apart
_STREAKY = 0.5  # the correlation of neighbouring residuals


def section(found: Findings, residuals: Floats) -> Html:
    record = found.record
    rms = digits.rounded(float(np.sqrt(np.mean(residuals**2))), 3)
    text = f"The {summary.plural(len(residuals), 'residual')} have a root mean square of {rms}."
    if len(residuals) >= 20 and residuals[1:] @ residuals[:-1] > _STREAKY * residuals @ residuals:
        text += (
            " Neighbours miss in the same direction: the model lacks something, and the errors are too small."
        )
    curves = (
        record.objective.curves(found.best.params, record.best_outputs)[:_MOST_CURVES]
        if record.objective.fit
        else []
    )
    plots = [_curve(*curve) for curve in curves] or [_curve("", None, None, None, None, None, residuals)]
    return markup.join(markup.answer(text), _parameters(found), *plots)


def _parameters(found: Findings) -> Html:
    answer, names = found.record.answer, list(found.record.variables)
    if answer is None or answer.x_error is None:
        return markup.note("The results near the best do not yet give the parameters' errors.")
    rows = [
        [name, markup.number(float(x), shown), remark]
        for (name, shown, remark), x in zip(summary.parameter_rows(found.record), found.best.x, strict=True)
    ]
    known = np.flatnonzero((answer.x_error > 0) & np.isfinite(answer.x_error))
    matrix: str = ""
    notes = (
        "An error is one standard deviation, from the scatter of the residuals and the slopes at the best."
    )
    if answer.covariance is not None and len(known) > 1:
        errors = answer.x_error[known]
        correlations = answer.covariance[np.ix_(known, known)] / errors / errors[:, None]
        matrix = _correlations([names[j] for j in known], correlations)
        pairs = np.argwhere(np.triu(np.abs(correlations) >= _STRONG, 1))
        if len(pairs):
            tied = summary.listed([f"{names[known[a]]} from {names[known[b]]}" for a, b in pairs], "or")
            notes += f" The data hardly tell {tied}."
    table = markup.table(["Parameter", "Value", ""], rows)
    return markup.join(tag("div", table, matrix, kind="pair"), markup.note(notes))


def _correlations(names: list[str], matrix: Floats) -> Html:
    if len(names) > _LARGEST_MATRIX:
        pairs = sorted(zip(*np.triu_indices(len(names), 1), strict=True), key=lambda pair: -abs(matrix[pair]))
        rows = [[f"{names[a]} and {names[b]}", _shaded(matrix[a, b])] for a, b in pairs[:_LARGEST_MATRIX]]
        return markup.table(["Strongest correlations", ""], rows)
    return markup.table(
        ["Correlation", *names[:-1]],
        (
            [names[a], *(_shaded(matrix[a, b]) if b < a else "" for b in range(len(names) - 1))]
            for a in range(1, len(names))
        ),
    )


def _shaded(correlation: float) -> Html:
    colour = "47 116 200" if correlation > 0 else "210 73 30"
    shown = f"{correlation:+.{2 if abs(correlation) < 0.99 else 3}f}"
    return tag("span", shown, kind="shaded", style=f"background:rgb({colour} / {0.55 * correlation**2:.2f})")


def _curve(
    formula: str,
    x_name: str | None,
    x: Floats | None,
    name: str | None,
    measured: Floats | None,
    model: Floats | None,
    residuals: Floats,
) -> Html:
    residuals = np.atleast_1d(residuals)
    places = np.arange(1.0, len(residuals) + 1) if x is None else np.asarray(x, float)
    title, dot = x_name or "number", 6 if len(places) <= 100 else 3

    def draw(width: int) -> str:
        across, drawings = axes.spanning(places, 2 + width // 110), ""
        if x is None:
            across = axes.linear(0, len(places) + 1, 2 + width // 110, whole=True)
        if measured is not None and model is not None:
            plot = Plot(across, axes.spanning(np.append(measured, model)), width, 200 + width // 10, margin=9)
            plot.dots(places, measured, "feasible", dot)
            plot.line(*_in_sweeps(places, model), "best", 1.5)
            drawings = plot.svg(title, f"the model over {name}")
        reach = float(np.abs(residuals[np.isfinite(residuals)]).max(initial=0))
        plot = Plot(across, axes.linear(-reach, reach, 4), width, 160, margin=9)
        plot.line([across.low, across.high], [0, 0], "best", 1)
        plot.dots(places, residuals, "start", dot)
        return drawings + plot.svg(title, "the residuals")

    drawn = measured is not None and model is not None
    keys = {"feasible": f"measured {name}" * drawn, "best": "model" * drawn, "start": "residual"}
    return markup.join(markup.legend(formula or "residuals", keys), markup.across(draw))


def _in_sweeps(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A line for each sweep, where the data are several; else one from left to right."""
    turns = np.flatnonzero(np.diff(x) * np.sign(np.median(np.diff(x)) if len(x) > 1 else 1) < 0) + 1
    if len(turns) <= len(x) // 5:
        return np.insert(x, turns, np.nan), np.insert(y, turns, np.nan)
    order = np.argsort(x, kind="stable")
    return x[order], np.asarray(y)[order]
