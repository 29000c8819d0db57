"""How near the results are to each limit and bound."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from askde.arrays import Bools, Floats, Ints
from askde.formulas import Comparison
from askde.report.analysis import ranges
from askde.report.analysis.effects import FIRST_RESULTS
from askde.studyfile.record import Record
from askde.variables import Choice, Variable

NEAR_LIMIT = 0.02  # of the limit, or of how far the first results were from it if that is less
NEAR_BOUND = 0.005  # of the range


@dataclass(frozen=True)
class Margin:
    """A limit at the best point. Each result's `excess` is in the quantity's units, and at most 0 if met."""

    name: str
    side: str
    limit: float
    excess: Floats
    spare: float
    scale: float
    rule: str | None = None  # the text of a rule, whose right side is `limit`

    @property
    def sign(self) -> int:
        return 1 if self.side == "max" else -1

    @property
    def value(self) -> float:
        return self.limit - self.sign * self.spare

    @property
    def near(self) -> Bools:
        return self.excess >= -NEAR_LIMIT * self.scale

    @property
    def binds(self) -> bool:
        return self.spare <= NEAR_LIMIT * self.scale

    @property
    def state(self) -> str:
        return "NOT met" if self.spare < 0 else "binds" if self.binds else "has room"

    @property
    def relaxation(self) -> float:
        """A small, round amount: 1% of the limit, unless that is large beside the differences of results."""
        return (
            0.01 * abs(self.limit)
            if 0 < abs(self.limit) < 10 * self.scale
            else float(f"{0.01 * self.scale:.0e}")
        )


class Bound(NamedTuple):
    """`sign` points outward."""

    column: int
    name: str
    sign: int
    value: float


def margins(record: Record, best: int) -> list[Margin]:
    """The limits, and then the inequalities among the rules."""
    found = []
    at_best = record.best.constraints if record.best else ()
    for limit, column, g in zip(record.limits, record.constraints.T, at_best, strict=True):
        with np.errstate(over="ignore"):
            excess = column * limit.unit
        found.append(Margin(*limit, excess, -g * limit.unit, _scale(excess, limit.limit)))
    columns = {
        name: [row.params[name] for row in record.results] for name in record.variables if record.rules
    }
    for rule in record.rules:
        for left, operator, right in Comparison(rule, columns).parts:
            with suppress(ValueError):  # such as a rule on arrays
                if operator not in ("==", "!="):
                    low, high = (side.at_points(columns) * np.ones(len(record.x)) for side in (left, right))
                    excess = (low - high if "<" in operator else high - low).reshape(len(record.x))
                    side, text = "max" if "<" in operator else "min", f"{left.text} {operator} {right.text}"
                    scale = _scale(excess, high[best])
                    found.append(Margin(left.text, side, high[best], excess, -excess[best], scale, text))
    return found


def bounds(record: Record, rows: Ints) -> list[Bound]:
    """Those that a tenth of these results or more are on."""
    return [
        Bound(j, name, sign, variable.low if sign < 0 else variable.high)
        for j, (name, variable) in enumerate(record.variables.items())
        for sign in (-1, 1)
        if len(rows) and on_bound(variable, record.x[rows, j], sign).mean() >= 0.1
    ]


def on_bound(variable: Variable, values: Floats, sign: int) -> Bools:
    if isinstance(variable, Choice) or variable.low == variable.high:
        return np.zeros(len(values), bool)
    end = ranges.allowed(variable, variable.low if sign < 0 else variable.high)
    gaps = np.abs(ranges.share(variable, values) - ranges.share(variable, end))
    return gaps <= (1e-12 if ranges.step_of(variable) else NEAR_BOUND)


def better_beyond(record: Record, index: int, gain: float) -> int | None:
    """Of the results that beat the best by `gain` and break only this limit, the one that does so least."""
    rows, gains = _beyond(record, index)
    rows = rows[gains > gain]
    return int(rows[record.constraints[rows, index].argmin()]) if len(rows) else None


def least_gain(record: Record, index: int, margin: Margin) -> tuple[float, float]:
    """A small relaxation of a limit, and what a result beyond it shows that to gain at least; or NaN.

    A result that is further beyond counts in proportion, since each step gains less than the one before.
    """
    rows, gains = _beyond(record, index)
    steps = margin.excess[rows] / margin.relaxation
    discrete = [bool(ranges.step_of(variable)) for variable in record.variables.values()]
    alike = (record.x[rows] == record.x[record.best_row])[:, discrete].all(axis=1)  # or none lies between
    shown = gains / np.maximum(steps, 1) * ((steps >= 0.03) & (steps <= np.where(alike, 20, 1)))
    if not shown.any():
        return margin.relaxation, np.nan
    return margin.relaxation * min(1, np.ceil(10 * steps[shown.argmax()]) / 10), float(shown.max())


def _beyond(record: Record, index: int) -> tuple[Ints, Floats]:
    """The rows that are better than the best and break only this limit, and by how much they are better."""
    if record.best is None or not record.best.feasible or record.noisy or len(record.signs) > 1:
        return np.empty(0, np.int64), np.empty(0)
    broken, gains = record.constraints > 0, record.signs[0] * (record.best.values[0] - record.values[:, 0])
    rows = np.flatnonzero((gains > 0) & broken[:, index] & (broken.sum(axis=1) == 1))
    return rows, gains[rows]


def _scale(excess: Floats, limit: float) -> float:
    """A temperature of 299 K is far from a limit of 300 K if all results lie within 2 K of it."""
    first = np.abs(excess[np.isfinite(excess)][:FIRST_RESULTS])
    usual = float(np.quantile(first, 0.75)) if len(first) else 0.0
    return min(abs(limit) or np.inf, usual or np.inf) if limit or usual else 1.0
