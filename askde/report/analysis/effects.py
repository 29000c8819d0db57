"""What each variable does near the best point, while the others stay there."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from askde.arrays import Floats
from askde.report.analysis import ranges
from askde.report.analysis.surfaces import Surfaces
from askde.variables import Choice, Variable

STEPS = (0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.2, 0.3)  # as shares of a range, the preferred first
MOST_ERROR = 0.2  # of a change that is given
FIRST_RESULTS = 7  # they show the scale of a quantity, before the search has narrowed
_OFFSETS = np.union1d(np.geomspace(1e-6, 0.1, 81)[:-1], [*STEPS, *(np.arange(11, 101) / 100)])
_MOST_OPTIONS = 1000


class End(NamedTuple):
    """One end of a range. If it is not `exact`, the range goes at least so far."""

    value: float
    exact: bool


@dataclass(frozen=True)
class Effect:
    """`changes` has a row for each of the ascending `values`, a column a quantity, and NaN for unknown."""

    variable: Variable
    best: float
    values: Floats
    changes: Floats
    tolerances: Floats

    @classmethod
    def of(cls, surfaces: Surfaces, j: int, tolerances: Floats) -> "Effect":
        """A change within its quantity's tolerance is too small to matter."""
        variable, best = surfaces.variables[j], float(surfaces.centre[j])
        if isinstance(variable, Choice):
            values = np.arange(min(len(variable.options), _MOST_OPTIONS), dtype=float)
        else:
            values = np.concatenate([_moved(variable, best, side * _OFFSETS) for side in (-1, 1)])
        values = np.union1d(values[~np.isclose(values, best, rtol=1e-13, atol=0)], [best])
        changes, errors = surfaces.changes(j, values)
        changes[~(errors <= np.fmax(MOST_ERROR * np.abs(changes), 0.3 * tolerances))] = np.nan
        # Or a model's rounding would seem to break a limit that has nothing to spare.
        changes[(values == best)[:, None] | (np.abs(changes) <= np.minimum(3 * errors, 0.3 * tolerances))] = 0
        return cls(variable, best, values, changes, tolerances)

    def is_known(self, quantity: int) -> bool:
        return int(np.isfinite(self.changes[:, quantity]).sum()) > 1

    def after(self, step: float, quantity: int) -> tuple[float, float] | None:
        """The value that is `step` of the range away, and the change there. None past a bound."""
        row = int(np.abs(self.values - _moved(self.variable, self.best, np.array([step]))).argmin())
        moved = np.ptp(ranges.share(self.variable, [self.best, self.values[row]]))
        return None if moved < min(STEPS) / 2 else (self.values[row], self.changes[row, quantity])

    def indifference(self, quantity: int) -> tuple[End, End] | None:
        """The range within which the quantity stays within its tolerance."""
        excess = np.abs(self.changes[:, quantity]) - self.tolerances[quantity]
        return self.span(excess)

    def hardly_matters(self, quantity: int) -> bool:
        """Whether the quantity is known to stay within its tolerance over the whole range."""
        return bool((np.abs(self.changes[:, quantity]) <= self.tolerances[quantity]).all())

    def span(self, excess: Floats) -> tuple[End, End] | None:
        """The range around the best value in which `excess`, a number for each value, is at most 0."""
        ends = self._reach(excess, -1), self._reach(excess, 1)
        return None if ends[0].value == ends[1].value and not all(end.exact for end in ends) else ends

    def _reach(self, excess: Floats, side: int) -> End:
        start = int(np.searchsorted(self.values, self.best))
        values, excess = self.values[start::side], excess[start::side]
        for i in np.flatnonzero(~(excess[1:] <= 0))[:1]:
            if np.isnan(excess[i + 1]) or ranges.step_of(self.variable):
                return End(values[i], not np.isnan(excess[i + 1]))
            return End(float(np.interp(0, excess[i : i + 2], values[i : i + 2])), True)
        return End(values[-1], True)


def common_step(effects: list[Effect], quantity: int) -> float:
    """The step by which to compare the variables: the first for which about the most changes are known."""
    ordered = [effect for effect in effects if not isinstance(effect.variable, Choice)]
    known = []
    for step in STEPS:
        moves = (effect.after(side * step, quantity) for effect in ordered for side in (-1, 1))
        known.append(sum(move is not None and not np.isnan(move[1]) for move in moves))
    return next(step for step, count in zip(STEPS, known, strict=True) if count >= 0.8 * max(known))


def tolerance(values: Floats, best: float) -> float:
    """The change of an objective that hardly matters. `values` are in the order that they came.

    It is 1% of the best value, or of the gain over the first results if that is less, as in a
    temperature in kelvin. A best value of about zero gives no measure, and then it is 0.01% of that gain.
    """
    gain = first_gain(values, best)
    if abs(best) < 1e-9 * gain:
        return 1e-4 * gain
    return 0.01 * min(abs(best), gain or math.inf) if math.isfinite(best) else 0.0


def first_gain(values: Floats, best: float) -> float:
    first = values[np.isfinite(values)][:FIRST_RESULTS]
    return 2 * float(np.quantile(np.abs(first / 2 - best / 2), 0.5, method="lower")) if len(first) else 0.0


def _moved(variable: Variable, best: float, offsets: Floats) -> Floats:
    """The allowed values at these shares of the range from `best`, and at least one step from it."""
    shares = ranges.share(variable, best) + offsets
    values = np.where(shares >= 1, variable.high, ranges.value_at(variable, np.clip(shares, 0, 1)))
    values = np.where(shares <= 0, variable.low, values)
    least = ranges.step_of(variable) or 0
    return ranges.allowed(
        variable, np.where(np.abs(values - best) < least, best + np.sign(offsets) * least, values)
    )
