"""What summaries and the page say about a record's best point. Each part is worked out on first use."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from askde.arrays import Floats
from askde.report.analysis import effects, margins, ranges, rivals
from askde.report.analysis.effects import Effect
from askde.report.analysis.margins import Bound, Margin
from askde.report.analysis.prices import Prices, prices
from askde.report.analysis.surfaces import Surfaces
from askde.studyfile.record import Evaluation, Record
from askde.variables import Choice

MOST_MODELLED_LIMITS = 20
_BESIDE = 0.02  # of each range


class Relief(NamedTuple):
    """A limit or bound moved outward a little, and what the objective would gain; NaN if that is unknown."""

    moved_to: float
    gain: float
    at_least: bool = False


class Findings:
    """For a record that has a best result. The quantities modelled are the objectives, then `modelled`."""

    def __init__(self, record: Record) -> None:
        if record.best is None or record.best_row is None:
            raise ValueError("no evaluation has succeeded yet")
        self.record, self.best, self.row = record, record.best, record.best_row
        # With no start from the user, the first result that would have done stands in.
        first = int(record.failed.argmin())
        stand_in = int(record.feasible.argmax()) if record.feasible.any() else first
        self.start_row, self.start_name = stand_in, "first result" if stand_in == first else "first feasible"
        if record.start_row is not None:
            self.start_row, self.start_name = record.start_row, "start"
        self.start = record.results[self.start_row]
        self._variables = list(record.variables.values())

    @cached_property
    def tolerances(self) -> Floats:
        """The change of each objective that hardly matters."""
        return np.array(list(map(effects.tolerance, self.record.values.T, self.best.values)))

    @cached_property
    def margins(self) -> list[Margin]:
        return margins.margins(self.record, self.row)

    @cached_property
    def bounds(self) -> list[Bound]:
        return margins.bounds(self.record, np.array([self.row]))

    @cached_property
    def failures_beside(self) -> list[Evaluation]:
        """A search that is up against a region where evaluations fail keeps touching it."""
        failed = self.record.failed
        near = np.abs(ranges.differences(self._variables, self.record.x, self.best.x)).max(axis=1) <= _BESIDE
        rows = np.flatnonzero(near & failed)
        return [self.record.results[row] for row in rows] if len(rows) >= max(3, 0.1 * near.sum()) else []

    def better_beyond(self, index: int) -> int | None:
        """The row of a result that is clearly better, and that only this one of `margins` rules out."""
        if self.margins[index].rule:
            return None
        return margins.better_beyond(self.record, index, self.tolerances[0])

    @cached_property
    def modelled(self) -> list[Margin]:
        """The nearest limits, and so first those that bind."""
        finite = [margin for margin in self.margins if np.isfinite(margin.spare)]
        return sorted(finite, key=lambda margin: margin.spare / margin.scale)[:MOST_MODELLED_LIMITS]

    @cached_property
    def effects(self) -> dict[str, Effect]:
        """For each variable that is not fixed."""
        tolerances = np.append(self.tolerances, [0.01 * margin.scale for margin in self.modelled])
        return {
            name: Effect.of(self._surfaces, j, tolerances)
            for j, (name, variable) in enumerate(self.record.variables.items())
            if variable.low < variable.high
        }

    def limit_relief(self, index: int) -> Relief:
        margin = self.margins[index]
        priced = zip(self.modelled, self._prices.limits, strict=False)
        price = next((price for each, price in priced if each is margin), np.nan)
        step, gain = margin.relaxation, price * margin.relaxation
        if at_least := bool(np.isnan(price) and not margin.rule):
            step, gain = margins.least_gain(self.record, index, margin)
        return Relief(margin.limit + margin.sign * step, gain, at_least)

    def bound_relief(self, bound: Bound) -> Relief:
        variable = self._variables[bound.column]
        width = float(ranges.value_at(variable, 0.5 + 0.51 * bound.sign)) - bound.value
        width = bound.sign * (ranges.step_of(variable) or 0) or float(f"{width:.1e}")
        if (effect := self.effects[bound.name]).hardly_matters(0) and not np.nansum(np.abs(effect.changes)):
            return Relief(bound.value + width, 0.0)
        return Relief(bound.value + width, np.maximum(-self._prices.variables[bound.column] * width, 0))

    @cached_property
    def runners_up(self) -> list[Evaluation]:
        """Not those that are twice as bad as the best, and nearer to the first results than to it."""
        rows = self.record.ranking
        values, best = self.record.values[:, 0], self.best.values[0]
        serious = np.abs(values - best) <= max(abs(best), effects.first_gain(values, best) / 2)
        rows = rows[(self.record.feasible & serious)[rows] | (rows == self.row)]
        idle = {name for name, effect in self.effects.items() if effect.hardly_matters(0)}
        kept = [
            j
            for j, (name, v) in enumerate(self.record.variables.items())
            if name not in idle or isinstance(v, Choice)
        ]
        found = rivals.runners_up([self._variables[j] for j in kept], self.record.x[rows][:, kept], 4)
        return [self.record.results[row] for row in rows[found]]

    @cached_property
    def _surfaces(self) -> Surfaces:
        quantities = [margin.limit + margin.sign * margin.excess for margin in self.modelled]
        y, rows = np.column_stack([self.record.values, *quantities]), self.record.ranking
        return Surfaces(self._variables, self.record.x[rows], y[rows], self.record.noisy)

    @cached_property
    def _prices(self) -> Prices:
        if not self.best.feasible or len(self.record.signs) > 1:
            return Prices(np.empty(0), np.full(len(self._variables), np.nan))
        signs = [self.record.signs[0], *(margin.sign for margin in self.modelled if margin.binds)]
        return prices(self._surfaces, np.array(signs), [bound.column for bound in self.bounds])
