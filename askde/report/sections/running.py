"""How the run itself went: its workers, its failures, and the results that do not count."""

from askde.report import markup, summary
from askde.report.markup import Html, tag
from askde.report.timeline import Timeline
from askde.studyfile.record import Evaluation, Record

MOST_CAUSES = 50
_LONGEST_ERROR = 4000


def workers(timeline: Timeline) -> Html:
    if not timeline.seconds:
        return Html()
    facts = f"On average {timeline.mean_busy:.1f} evaluations ran at a time, and the median one took "
    facts += f"{summary.duration(timeline.median)}."
    if len(timeline.pauses):
        facts += " Pauses in the run are left out" + ", at the dashed lines" * timeline.marks_pauses + "."
    failed = any(row.status == "failed" for row in timeline.rows)
    keys = {"feasible": "finished", "failed": "failed" * failed} if timeline.has_lanes else {}
    legend = markup.legend("one bar an evaluation" if timeline.has_lanes else "busy workers", keys)
    return markup.join(legend, markup.across(timeline.svg), markup.note(facts))


def failures(record: Record) -> Html:
    groups = summary.failures_by_cause(record)
    if not groups:
        return markup.note("No evaluation failed.")
    rows = []
    for cause, members in groups[:MOST_CAUSES]:
        latest = "\n".join(filter(None, [(members[-1].error or cause)[-_LONGEST_ERROR:], members[-1].folder]))
        rows.append([f"{len(members):,}", markup.folded(cause, tag("pre", latest)), _ids(members)])
    rest = sum(len(members) for _, members in groups[MOST_CAUSES:])
    more = f" Failures with rarer causes: {rest:,}." if rest else ""
    return markup.join(
        markup.table(["Count", "Cause", "Ids"], rows), markup.note(f"Open a cause for its latest case.{more}")
    )


def set_aside(record: Record) -> Html:
    groups = summary.aside_by_reason(record)[:MOST_CAUSES]
    return markup.table(
        ["Count", "Reason", "Ids"], ([f"{len(rows):,}", why, _ids(rows)] for why, rows in groups)
    )


def _ids(rows: list[Evaluation]) -> str:
    ids = [str(row.number) for row in rows[:6]]
    return ", ".join(ids[:5]) + ", ..." * (len(ids) > 5)
