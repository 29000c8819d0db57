"""What matters?"""

import math

import numpy as np

from askde.arrays import Bools, Floats
from askde.report import axes, digits, markup, summary
from askde.report.analysis import ranges
from askde.report.analysis.effects import MOST_ERROR, Effect, End, common_step
from askde.report.findings import Findings
from askde.report.markup import Html, tag
from askde.report.sections import results
from askde.report.svg import Plot
from askde.simulator.templates import write_value
from askde.variables import Choice

_MOST_PLOTS, _MOST_OPTIONS = 12, 12
_UNKNOWN = "no figure"
_METHOD = (
    "One variable moves, and the others stay at the {}. The figures come from polynomials fitted "
    "to the results around it. One is given only where they predict held-out results to within "
    f"{MOST_ERROR:.0%} of it, or well enough to say that it hardly matters."
)


def section(found: Findings) -> Html:
    names = found.record.objective.names
    parts = [_objective(found, i) for i, name in enumerate(names) if name not in found.record.variables]
    fitted = found.record.answer and found.record.answer.x_error is not None
    return markup.join(
        markup.answer("The parameters' errors above say how closely the data fix each one.")
        if fitted
        else "",
        *parts,
        markup.note(_METHOD.format(summary.best_name(found.record))),
        _options(found),
        results.against_variables(found) if len(names) == 1 else "",
    )


def _objective(found: Findings, i: int) -> Html:
    name = found.record.objective.names[i]
    effects = {key: each for key, each in found.effects.items() if not isinstance(each.variable, Choice)}
    known = [key for key in effects if effects[key].is_known(i)]
    if not known:
        why = f"No figures for {name}: no model of the results near the best predicts held-out ones."
        hint = f"They are too few or too crowded, or {name} is rough there."
        return markup.answer(f"{why} {hint}") if effects else Html()
    step = common_step(list(effects.values()), i)
    sizes = {key: _size(effect, step, i) for key, effect in effects.items()}
    sizes = dict(sorted(sizes.items(), key=lambda item: (math.isnan(item[1]), -item[1])))
    plotted = [
        key for key in known if not effects[key].hardly_matters(i) and _shown(effects[key], i).sum() > 1
    ]
    plotted = [key for key in sizes if key in plotted][: _MOST_PLOTS // len(found.tolerances)]
    keys = {"best": summary.best_name(found.record), "calm": "hardly matters"}
    if found.modelled:
        keys |= {"feasible": "limits hold", "failed": "breaks a limit", "infeasible": "not known which"}
    return markup.join(
        markup.answer(_in_words(found, sizes, i)),
        _table(found, sizes, step, i),
        markup.legend(f"{name} along each variable", keys) if plotted else "",
        markup.multiples(_plot(found, key, i) for key in plotted),
    )


def _table(found: Findings, sizes: dict[str, float], step: float, i: int) -> Html:
    rows, largest = [], next(iter(sizes.values()))
    with_limits = found.modelled and found.best.feasible and i == 0
    for key, size in sizes.items():
        effect = found.effects[key]
        moves = (_move(effect, side * step, i) for side in (-1, 1))
        bar = tag("span", kind="bar", style=f"width:{70 * size / largest:.0f}px") if size > 0 else ""
        calm = _stretch(effect, effect.indifference(i))
        allowed = _stretch(effect, effect.span(_excess(found, effect))) if with_limits else ""
        rows.append(
            [key, markup.setting(effect.variable, found.best.params[key]), *moves, bar, calm, allowed]
        )
    if all(row[-1] == _UNKNOWN for row in rows):
        rows = [[*row[:-1], ""] for row in rows]
    steps = [f"{100 * step:g}% of range lower", f"{100 * step:g}% higher"]
    calm = f"Hardly matters (±{digits.rounded(found.tolerances[i], 2)})"
    return markup.table(["Variable", "At", *steps, "", calm, "Limits hold"], rows)


def _in_words(found: Findings, sizes: dict[str, float], i: int) -> str:
    name, largest = found.record.objective.names[i], next(iter(sizes.values()))
    idle = [key for key in sizes if found.effects[key].hardly_matters(i)]
    sentences = []
    if leading := [key for key, size in sizes.items() if size >= largest / 2 and key not in idle]:
        place = summary.best_name(found.record)
        sentences.append(f"Near the {place}, {name} depends most on {summary.listed(leading)}.")
    if idle:
        sentences.append(f"Over the whole range, {name} hardly depends on {summary.listed(idle, 'or')}.")
    if unknown := [key for key, size in sizes.items() if math.isnan(size)]:
        sentences.append(f"For {summary.listed(unknown)}, no model predicts held-out results well enough.")
    return " ".join(sentences)


def _size(effect: Effect, step: float, i: int) -> float:
    changes = [abs(move[1]) for side in (-1, 1) if (move := effect.after(side * step, i))]
    return max((change for change in changes if not math.isnan(change)), default=math.nan)


def _move(effect: Effect, step: float, i: int) -> str:
    if (move := effect.after(step, i)) is None:
        return "at its bound"
    value, change = move
    if math.isnan(change):
        return _UNKNOWN
    negligible = abs(change) < 0.3 * effect.tolerances[i]
    shown = "about 0" if negligible else digits.rounded(change, 2, signed=True)
    return markup.join(shown, tag("small", f" at {_value(effect, value, value - effect.best)}"))


def _value(effect: Effect, value: float, distance: float) -> str:
    return (
        digits.rounded(value, 12)
        if ranges.step_of(effect.variable)
        else digits.resolving(value, distance / 10)
    )


def _stretch(effect: Effect, ends: tuple[End, End] | None) -> str:
    if ends is None:
        return _UNKNOWN
    width = max(ends[1].value - ends[0].value, 1e-5 * abs(effect.best))
    low, high = (_value(effect, end.value, width) for end in ends)
    exact = all(end.exact for end in ends)
    if low == high or ends[1].value - ends[0].value < width:
        return f"only at {digits.setting(effect.variable, effect.best)}" if exact else _UNKNOWN
    whole = (ends[0].value, ends[1].value) == (effect.variable.low, effect.variable.high)
    return "the whole range" if whole else f"{'at least ' * (not exact)}{low} to {high}"


def _excess(found: Findings, effect: Effect) -> Floats:
    """By how much the worst limit is broken at each value; NaN where that is unknown."""
    signs, spares, scales = np.reshape([(m.sign, m.spare, m.scale) for m in found.modelled], (-1, 3)).T
    each = (signs * effect.changes[:, len(found.tolerances) :] - spares) / scales - 1e-9
    worst_known = np.fmax.reduce(each, axis=1, initial=-1)
    return np.where(worst_known > 0, worst_known, each.max(axis=1, initial=-1))


def _shown(effect: Effect, i: int) -> Bools:
    offsets = ranges.share(effect.variable, effect.values) - ranges.share(effect.variable, effect.best)
    is_near = (np.abs(offsets) <= 0.301) | bool(ranges.step_of(effect.variable))
    return np.isfinite(effect.changes[:, i]) & is_near


def _plot(found: Findings, key: str, i: int) -> str:
    effect, best = found.effects[key], found.best.values[i]
    known = np.flatnonzero(_shown(effect, i))
    shown = slice(known[0], known[-1] + 1)  # with gaps where there is no figure
    x, y = effect.values[shown], best + effect.changes[shown, i]
    low, high = np.nanmin(y), np.nanmax(y)
    across = (
        axes.logarithmic(x[0], x[-1], 4)
        if ranges.is_log(effect.variable) and x[-1] > 10 * x[0]
        else axes.linear(x[0], x[-1], 4)
    )
    # A change that hardly matters must not fill the plot.
    plot = Plot(across, axes.linear(low, max(high, low + 10 * found.tolerances[i]), 4), *markup.SMALL)
    if ends := effect.indifference(i):
        plot.band(ends[0].value, ends[1].value, "calm")
    excess = _excess(found, effect)[shown]
    for style, rows in {"infeasible": np.isfinite(y), "failed": excess > 0, "feasible": excess <= 0}.items():
        if ranges.step_of(effect.variable) and len(x) < 30:
            plot.dots(x[rows], y[rows], style, 7)
        else:
            plot.line(x, np.where(rows, y, np.nan), style, 2.5)
    plot.mark([effect.best], [best], "best")
    return plot.svg(key, f"{found.record.objective.names[i]} along {key}")


def _options(found: Findings) -> Html:
    """Results speak for a choice better than a model does: another option wants other values of the rest."""
    record, rows = found.record, []
    for j, (name, variable) in enumerate(record.variables.items()):
        if not isinstance(variable, Choice) or len(record.signs) > 1:
            continue
        ranked = record.ranking[record.feasible[record.ranking]]
        options, first = np.unique(record.x[ranked, j], return_index=True)
        bests = {int(options[i]): record.results[ranked[first[i]]] for i in np.argsort(first)}
        counts = np.bincount(record.x[:, j].astype(int), minlength=len(variable.options))
        for option in list(dict.fromkeys([*bests, *range(len(counts))]))[:_MOST_OPTIONS]:
            best = (
                markup.number(bests[option].values[0])
                if option in bests
                else "none feasible" * bool(counts[option])
            )
            rows.append([name, write_value(variable.options[option]), f"{counts[option]:,}", best])
    return markup.table(["Choice", "Option", "Results", f"Best {record.objective.name} seen"], rows)
