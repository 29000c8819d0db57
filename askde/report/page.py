"""The sections of the page. Text from a study enters it only through `escape`."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from askde.report import summary
from askde.report.results import ResultPlots, variable_axis
from askde.report.workers import Timeline
from askde.simulator.templates import write_value
from askde.simulator.text import shorten
from askde.studyfile.record import Record
from askde.variables import Choice, Real, Variable

MOST_VARIABLE_PLOTS = 60
MOST_CAUSES = 50
_LONGEST_ERROR = 4000


def render(record: Record) -> str:
    """The whole page."""
    plots, timeline = ResultPlots(record), Timeline(record)
    sections = {
        "Convergence": _convergence(record, plots),
        "The best point": _best_point(record),
        "Each variable against the objective": _variables(record, plots),
        "Workers over time": _workers(timeline),
        "Failures": _failures(record),
    }
    body = "\n".join(f"<section><h2>{title}</h2>\n{content}</section>" for title, content in sections.items())
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(record.name)}: askde report</title>
<style>
{files(__package__).joinpath("page.css").read_text(encoding="utf-8")}</style>
</head>
<body>
<h1>{escape(record.name)}</h1>
{_note(f"Goal: {record.objective}. Variant: {record.variant}. {record.message}")}
{_figures(record, plots, timeline)}
{body}
</body>
</html>
"""


def _figures(record: Record, plots: ResultPlots, timeline: Timeline) -> str:
    best = record.best
    label = "least violating" if best and not best.feasible else "best"
    figures = {
        f"{label} {record.objective.name}": f"{best.value:.6g}" if best else "none",
        f"evaluations of {record.budget:,}" if record.budget else "evaluations": f"{record.counts['told']:,}",
        "failed": f"{plots.failed.sum():,}",
    }
    if plots.infeasible.any() or record.objective.limits:
        figures["feasible"] = f"{plots.feasible.sum():,}"
    figures |= {kind: f"{count:,}" for kind in ("pending", "added") if (count := record.counts[kind])}
    if timeline.seconds:
        figures["running time"] = summary.duration(timeline.seconds)
    items = (f"<div><b>{escape(value)}</b>{escape(name)}</div>" for name, value in figures.items())
    return f'<div class="figures">{"".join(items)}</div>'


def _convergence(record: Record, plots: ResultPlots) -> str:
    if not record.finished:
        return _note("There is no result yet.")
    constrained = plots.infeasible.any()
    keys = {
        "best": ("best feasible so far" if constrained else "best so far") if plots.feasible.any() else "",
        "feasible": ("feasible" if constrained else "result") if plots.feasible.any() else "",
        "infeasible": "infeasible" if constrained else "",
        "failed": "failed" if plots.failed.any() else "",
    }
    scale = f"{record.objective.name}, on a logarithmic scale" if plots.axis.log else record.objective.name
    beyond = (
        _note(f"Results beyond the axis are drawn at its edge: {plots.off_scale:,}.")
        if plots.off_scale
        else ""
    )
    return _legend(scale, keys) + _wide(plots.convergence()) + beyond


def _best_point(record: Record) -> str:
    if not (best := record.best):
        return _note("No evaluation has succeeded yet.")
    variables = [
        [escape(name), escape(write_value(best.params[name])), *_range(variable, x)]
        for (name, variable), x in zip(record.variables.items(), best.x, strict=True)
    ]
    outputs = [list(map(escape, row)) for row in summary.output_rows(record.objective, best.outputs)]
    return (
        _note(summary.origin(best) + (f", in {best.folder}" if best.folder else ""))
        + f'<div class="pair">{_table(["Variable", "Value", "Range", ""], variables)}'
        + f"{_table(['Output', 'Value', ''], outputs)}</div>"
    )


def _range(variable: Variable, x: float) -> list[str]:
    if isinstance(variable, Choice):
        return [escape(shorten(", ".join(map(write_value, variable.options)), 40)), ""]
    share = float(variable_axis(variable).place(x))
    words = f"{variable.low:g} to {variable.high:g}" + (
        ", log" if isinstance(variable, Real) and variable.log else ""
    )
    at_bound = variable.low < variable.high and (
        x in (variable.low, variable.high) or not 0.005 < share < 0.995
    )
    return [words, f'<span class="track"><i style="left:{share:.1%}"></i></span>{" at a bound" * at_bound}']


def _variables(record: Record, plots: ResultPlots) -> str:
    if not record.finished:
        return _note("There is no result yet.")
    grid = f'<div class="multiples">{"".join(plots.against_variables(MOST_VARIABLE_PLOTS))}</div>'
    left_out = len(record.variables) - MOST_VARIABLE_PLOTS
    return grid + (_note(f"Variables not plotted: {left_out:,}.") if left_out > 0 else "")


def _workers(timeline: Timeline) -> str:
    if not timeline.seconds:
        return _note("No evaluation has a start and an end time.")
    facts = f"On average {timeline.mean_busy:.1f} evaluations ran at a time, and the median one took "
    facts += f"{summary.duration(timeline.median)}."
    if len(timeline.pauses):
        facts += " A dashed line stands for a pause in the run, whose length is left out."
    failed = any(row.status == "failed" for row in timeline.rows)
    keys = {"feasible": "finished", "failed": "failed" * failed} if timeline.has_lanes else {}
    legend = _legend("one bar an evaluation" if timeline.has_lanes else "busy workers", keys)
    return legend + _wide(timeline.svg()) + _note(facts)


def _failures(record: Record) -> str:
    groups = summary.failures_by_cause(record)
    if not groups:
        return _note("No evaluation failed.")
    rows = []
    for cause, members in groups[:MOST_CAUSES]:
        ids = [str(row.id) for row in members if row.id is not None]
        latest = "\n".join(filter(None, [(members[-1].error or cause)[-_LONGEST_ERROR:], members[-1].folder]))
        details = f"<details><summary>{escape(cause)}</summary><pre>{escape(latest)}</pre></details>"
        rows.append([f"{len(members):,}", details, ", ".join(ids[:5]) + ", ..." * (len(ids) > 5)])
    rest = sum(len(members) for _, members in groups[MOST_CAUSES:])
    more = f" Failures with rarer causes: {rest:,}." if rest else ""
    return _table(["Count", "Cause", "Ids"], rows) + _note(f"Open a cause for its latest case.{more}")


def _note(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _wide(svg: str) -> str:
    return f'<div class="wide">{svg}</div>'


def _legend(title: str, keys: dict[str, str]) -> str:
    items = "".join(f'<span><i class="{style}"></i>{label}</span>' for style, label in keys.items() if label)
    return f'<div class="legend"><b>{escape(title)}</b>{items}</div>'


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are markup already."""
    head = "".join(f"<th>{header}</th>" for header in headers)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>\n" for row in rows)
    return f'<div class="wide"><table><tr>{head}</tr>\n{body}</table></div>'
