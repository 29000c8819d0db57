"""The plots of all results: against the order in which they came, and against each variable."""

import numpy as np

from askde.arrays import Floats
from askde.report import axes, markup, summary
from askde.report.analysis import ranges
from askde.report.findings import Findings
from askde.report.markup import Html
from askde.report.svg import Plot
from askde.variables import Choice, Integer

MOST_VARIABLE_PLOTS = 60


def convergence(found: Findings) -> Html:
    record, axis = found.record, _axis(found)
    values, order = record.values[:, 0], np.arange(1.0, len(record.results) + 1)

    def draw(width: int) -> str:
        across = axes.linear(0, len(order), width // 90, whole=True)
        plot = scatter(found, across, axis, order, values, (width, 200 + width // 8))
        if record.noisy:
            plot.steps(order[[0, -1]], found.best.values * 2, "best")
        elif record.feasible.any():
            so_far = record.signs * np.minimum.accumulate(record.signs * values[record.feasible])
            plot.steps(np.append(order[record.feasible], order[-1]), np.append(so_far, so_far[-1]), "best")
        mark_start_and_best(found, plot, order, values)
        return plot.svg("results, in the order that they came", f"{record.objective.name} over the run")

    line = (
        "estimate at the best"
        if record.noisy
        else "best so far"
        if record.feasible.any()
        else "least violating"
    )
    title = record.objective.name + ", on a logarithmic scale" * axis.log
    beyond = np.count_nonzero((values < axis.low) | (values > axis.high))
    return markup.join(
        markup.legend(title, keys(found) | {"best": line, "failed": "failed" * bool(record.failed.any())}),
        markup.across(draw),
        markup.note(f"Results beyond the axis are drawn at its edge: {beyond:,}." * bool(beyond)),
    )


def against_variables(found: Findings) -> Html:
    record, axis, plots = found.record, _axis(found), []
    for (name, variable), x in zip(
        list(record.variables.items())[:MOST_VARIABLE_PLOTS], record.x.T, strict=False
    ):
        if isinstance(variable, Choice | Integer) and not ranges.is_log(
            variable
        ):  # or they would hide each other
            x = x + np.random.default_rng(0).uniform(-0.22, 0.22, len(x))
        plot = scatter(found, axes.for_variable(variable), axis, x, record.values[:, 0], markup.SMALL)
        mark_start_and_best(found, plot, x, record.values[:, 0])
        plots.append(plot.svg(name, f"{record.objective.name} against {name}"))
    left_out = len(record.variables) - MOST_VARIABLE_PLOTS
    return markup.folded(
        f"Every result's {record.objective.name} against each variable",
        markup.multiples(plots),
        markup.note(f"Variables not plotted: {left_out:,}." * (left_out > 0)),
    )


def scatter(
    found: Findings,
    across: axes.Axis,
    up: axes.Axis,
    x: Floats,
    y: Floats,
    size: tuple[int, int],
    faint: bool = False,
) -> Plot:
    """Every result, by whether it is feasible."""
    record, failed = found.record, found.record.failed & np.isfinite(x)
    plot = Plot(across, up, *size, rug=bool(failed.any()))
    dot = (7 if len(x) <= 100 else 4.5 if len(x) <= 2000 else 2.2) * (1 if size[0] > 400 else 0.8)
    for style, rows in (("infeasible", ~record.feasible), ("feasible", record.feasible)):
        plot.dots(x[rows], y[rows], style + " faint" * faint, dot)
    plot.rug(x[failed], "failed")
    return plot


def mark_start_and_best(found: Findings, plot: Plot, x: Floats, y: Floats) -> None:
    plot.mark(x[[found.start_row]], y[[found.start_row]], "start")
    plot.mark(x[[found.row]], found.best.values if found.record.noisy else y[[found.row]], "best")


def keys(found: Findings) -> dict[str, str]:
    record = found.record
    constrained = bool((~record.feasible & ~record.failed).any())
    return {
        "start": found.start_name,
        "best": summary.best_name(record),
        "feasible": ("feasible" if constrained else "result") * bool(record.feasible.any()),
        "infeasible": "infeasible" * constrained,
    }


def _axis(found: Findings) -> axes.Axis:
    values = found.record.values[:, 0]
    return axes.for_results(values, values[[found.start_row, found.row]].tolist())
