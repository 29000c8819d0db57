"""Should I go on?"""

import numpy as np

from askde.arrays import Floats, Ints
from askde.goals import front
from askde.report import axes, digits, markup, summary
from askde.report.findings import Findings
from askde.report.markup import Html
from askde.report.svg import Plot
from askde.studyfile.record import Record

_REAL_GAIN = 0.001  # of the hypervolume, or of the least violation


def section(found: Findings) -> Html:
    record, total = found.record, len(found.record.results)
    rows, plot = np.flatnonzero(record.feasible), Html()
    if not len(rows):
        rows = np.flatnonzero(~record.failed)
        counts, losses = rows + 1, np.minimum.accumulate(np.maximum(record.constraints[rows], 0).sum(axis=1))
        least, meaning = _REAL_GAIN * losses[-1], f"lessens the violation by over {_REAL_GAIN:.1%}"
    elif len(record.signs) > 1:
        taken, volumes = front.hypervolume_curve(record.signs * record.values[rows])
        counts, losses = rows[taken - 1] + 1, -volumes / (volumes[-1] or 1)
        least, meaning = _REAL_GAIN, f"adds over {_REAL_GAIN:.1%} to the front's hypervolume"
        plot = _hypervolume(counts, -losses, total)
    else:
        counts, losses = rows + 1, np.minimum.accumulate(record.signs * record.values[rows, 0])
        least = found.tolerances[0] / 10
        luck = 2 * _noise(record) if record.noisy else 0.0
        meaning = f"improves {record.objective.name} by over {digits.rounded(max(least, luck), 2)}"
        if luck > least:
            least, meaning = luck, f"{meaning}, twice the noise. Smaller ones may hide in it"
    last = int(counts[np.argmax(losses <= losses[-1] + least)])
    text = f"A gain is real if it {meaning}."
    earlier = losses[counts <= total // 2]
    if len(earlier) and np.isfinite(earlier[-1]) and found.best.feasible and not record.noisy:
        gain = float(earlier[-1]) - float(losses[-1])
        shown = "nothing" if not gain else digits.percent(gain) if plot else digits.rounded(gain, 2)
        text += f" The second half of the run gained {shown}."
    return markup.join(_verdict(found, last, text), plot)


def _noise(record: Record) -> float:
    """The pooled deviation of repeated points, or 0 if there are none."""
    finite = np.isfinite(record.values[:, 0])
    values = record.values[finite, 0]
    _, groups, sizes = np.unique(record.x[finite], axis=0, return_inverse=True, return_counts=True)
    means = np.bincount(groups.ravel(), values) / sizes
    return float(np.sqrt(((values - means[groups.ravel()]) ** 2).sum() / max(1, len(values) - len(sizes))))


def _verdict(found: Findings, last: int, details: str) -> Html:
    record = found.record
    total, times = len(record.results), [row.seconds or 0 for row in record.results[last:]]
    since, needed = total - last, 10 * (len(found.record.variables) + 1)
    if since >= max(needed // 2, total // 3):
        advice = "Probably not" if found.best.feasible else "Not with these limits and bounds"
    else:
        advice = "Probably" if since <= total // 5 or total < needed else "Perhaps"
    text = f"{advice}: the last real gain came with result {last:,} of {total:,}"
    if since:
        text += f", {summary.plural(since, 'result')} ago"
        text += f" ({summary.duration(sum(times))} of evaluating)" * bool(sum(times))
    if total < needed and advice == "Probably":
        text += f". That is a short run for {summary.plural(len(record.variables), 'variable')}"
    return markup.join(
        markup.answer(f"{text}."), markup.note(f"{details} A better region may still be unseen.")
    )


def _hypervolume(counts: Ints, shares: Floats, total: int) -> Html:
    def draw(width: int) -> str:
        plot = Plot(axes.linear(0, total, width // 90, whole=True), axes.linear(0, 1), width, 240)
        plot.steps(np.append(counts, total), np.append(shares, shares[-1]), "front")
        return plot.svg("results", "the hypervolume over the run")

    return markup.join(
        markup.legend("hypervolume, as a share of the present front's", {}), markup.across(draw)
    )
