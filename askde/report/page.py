"""The whole page: its head, its headline figures, and the order of its sections."""

from importlib.resources import files

import numpy as np

from askde.report import digits, markup, summary
from askde.report.findings import Findings
from askde.report.markup import Html, tag
from askde.report.sections import effects, fit, front, gain, limits, outlook, rivals, running
from askde.report.timeline import Timeline
from askde.studyfile.record import Record


@np.errstate(all="ignore")  # results may be infinite, and what comes of that is shown as unknown
def render(record: Record, refresh: int | None = None) -> str:
    """With `refresh`, a browser reads the file again after that many seconds."""
    found, timeline = Findings(record) if record.best else None, Timeline(record)
    nothing = "No evaluation has succeeded yet." if record.results else "There is no result yet."
    sections = (_answers(found) if found else {"Results": markup.answer(nothing)}) | {
        "Workers over time": running.workers(timeline),
        "Failures": running.failures(record),
        "Results set aside": running.set_aside(record),
    }
    body = [
        tag("h1", record.name),
        markup.note(f"Goal: {record.objective}. Variant: {record.variant}. {record.message}"),
        *(tag("p", warning, kind="failed") for warning in record.warnings),
        _figures(record, found, timeline),
        *(tag("section", tag("h2", title), content) for title, content in sections.items() if content),
    ]
    reloading = f'\n<meta http-equiv="refresh" content="{refresh}">' if refresh else ""
    lines = markup.join(*body, separator="\n")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">{reloading}
{tag("title", f"{record.name}: askde report")}
<style>
{files(__package__).joinpath("page.css").read_text(encoding="utf-8")}</style>
</head>
<body>
{lines}
</body>
</html>
"""


def _answers(found: Findings) -> dict[str, str]:
    several = len(found.record.signs) > 1
    residuals = found.record.answer.residuals if found.record.answer else None
    return {
        "What is the trade-off?": front.section(found) if several else "",
        "How well does it fit?": "" if residuals is None else fit.section(found, residuals),
        "What did I gain?": gain.section(found),
        "What holds it back?": limits.section(found),
        "What matters?": effects.section(found),
        "Is there another design?": "" if several else rivals.section(found),
        "Should I go on?": outlook.section(found),
    }


def _figures(record: Record, found: Findings | None, timeline: Timeline) -> Html:
    figures: dict[str, str] = {}
    if len(record.signs) > 1:
        figures["on the front"] = f"{len(record.front_rows):,}"
    elif found:
        value = found.best.values[0]
        shown = summary.estimate(record) if record.noisy else digits.rounded(value, 6)
        figures[f"{summary.best_name(record)} {record.objective.name}"] = markup.number(value, shown)
        if record.start_row is not None and found.best.feasible and (share := gain.share_gained(found)) > 0:
            figures["better than the start"] = digits.percent(share)
    figures[f"evaluations of {record.budget:,}" if record.budget else "evaluations"] = (
        f"{record.counts['told']:,}"
    )
    figures["failed"] = f"{record.failed.sum():,}"
    if record.limits:
        figures["feasible"] = f"{record.feasible.sum():,}"
    figures |= {
        words: f"{count:,}"
        for kind, words in summary.COUNTED.items()
        if kind != "failed" and (count := record.counts[kind])
    }
    if timeline.seconds:
        figures["running time"] = summary.duration(timeline.seconds)
    return tag("div", *(tag("div", tag("b", value), name) for name, value in figures.items()), kind="figures")
