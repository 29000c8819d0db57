"""Global search along each axis, which solves a problem whose variables do not interact."""

import math
from typing import NamedTuple

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.box import Box
from askde.variants.auto.history import Samples, usable
from askde.variants.auto.lines.line import Line
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.rounding import rounding_step
from askde.variants.auto.run import SOURCE, Findings, Run, Searcher
from askde.variants.base import FOREIGN, MODEL, PROBE, Proposals

_COMBINED = -2
SMALL_GAIN = 1e-8  # a gain below this share of the total, or of a few rounding steps, is left to a descent


class _Memo(NamedTuple):
    axis: int  # or `_COMBINED`
    reference: float  # the value that is zero on that line, or that is expected of the combination
    position: float = 0.0
    change: float = 0.0  # that the combination would bring


class LineSearch(Searcher):
    """Probes every axis through the best point in turn, and then combines what each has found."""

    def __init__(self, box: Box, start: Samples, patience: int, additive: bool) -> None:
        self.centre = start.take([0])
        self._additive = additive
        self._patience = patience
        self._lines = [Line(box, axis, position) for axis, position in enumerate(start.points[0].tolist())]
        self._turn = 0
        self._combine_at = 0
        self._combined = start.points[0].copy()
        self._combination_failed = False
        self._first_value = self._value
        self._improved_at = self._misses = 0
        self._rounding = 0.0

    @property
    def batch_size(self) -> int:
        return len(self._lines)

    @property
    def _value(self) -> float:
        return float(self.centre.outputs[0, 0])

    def propose(self, run: Run, rng: np.random.Generator, n: int) -> Proposals:
        """Up to n points; none when every position on every line is taken."""
        if self._additive and self._turn % len(self._lines) < n and not run.box.discrete.all():
            recent = run.history.latest()  # a penalty ties with itself, which is no sign of rounding
            self._rounding = rounding_step(recent.outputs[usable(recent), 0], self._value)
        parts = self._combination() if self._turn >= self._combine_at else []
        full = 0
        while len(parts) < n and full < len(self._lines):
            axis = self._turn % len(self._lines)
            self._turn += 1
            line, point = self._lines[axis], self.centre.points.copy()
            position = line.next_position(rng, ends_first=self._additive)
            full = full + 1 if position is None else 0
            if position is not None:
                zero = self._value - line.values[point[0, axis]]
                point[0, axis] = position
                parts.append(Proposals.of(point, PROBE, *_Memo(axis, zero, position)))
        return Proposals.join(parts or self._combination() or [Proposals.of(self.centre.points[:0])])

    def tell(self, run: Run, samples: Samples, memo: Floats) -> None:
        self.told += len(memo)
        values = np.where(samples.finite() & (samples.fitness.real == 0), samples.outputs[:, 0], np.nan)
        for row, (axis, reference, position, change) in enumerate(memo[:, :SOURCE].tolist()):
            value, point = float(values[row]), samples.points[row]
            if axis == _COMBINED:
                self._check_combination(point, value, reference, change)
            elif axis >= 0:
                line = self._lines[int(axis)]
                if line.locate(float(point[int(axis)])) == position and math.isnan(
                    line.values.get(position, 0)
                ):
                    line.record(position, value - reference)
            # A point from elsewhere would put guesses on the lines, and for a sum any centre will do.
            if value < self._value and not (axis == FOREIGN and self._additive):
                total = self._first_value - value
                if self._value - value > max(SMALL_GAIN * total, min(30 * self._rounding, 1e-4 * total)):
                    self._improved_at = self.told
                self._move_to(samples.take([row]))

    def is_finished(self, run: Run) -> bool:
        patience, dimension = self._patience, len(self._lines)
        if self._rounding:  # parabolas cannot see below the printed digits, so leave time for a descent
            patience = min(patience, max(run.remaining, 5 * dimension))
        if self._misses and not self._additive:
            patience = min(patience, 10 * dimension)
        longest = 150 * dimension if self._additive else 3 * patience
        return self.told - self._improved_at > patience + run.out.total or self.told > longest

    def findings(self) -> Findings:
        return Findings(self.centre, is_additive=self._additive)

    def metric(self, run: Run) -> Metric:
        logs = np.log([self._lines[axis].width() for axis in run.box.numeric])
        known = np.isfinite(logs)
        lengths = np.exp(np.where(known, np.clip(logs - logs[known].sum() / known.sum(), -7, 7), 0))
        return Metric(np.diag(lengths), np.diag(1 / lengths))

    def _combination(self) -> list[Proposals]:
        """The best position of every line at once, unless that has been tried."""
        point, change = self.centre.points[0].copy(), 0.0
        for axis, line in enumerate(self._lines):
            best = line.best()
            if (gain := line.values[best] - line.values[point[axis]]) < 0:
                point[axis], change = best, change + gain
        if not change or (point == self._combined).all():
            return []
        self._combined = point.copy()
        self._combine_at = self._turn + len(point) - self._turn % len(point)
        return [Proposals.of(point[None], MODEL, *_Memo(_COMBINED, self._value + change, change=change))]

    def _check_combination(self, point: Floats, value: float, expected: float, change: float) -> None:
        self._combination_failed = math.isnan(value) and not self._combination_failed
        if self._combination_failed:  # perhaps by chance: it gets one more try
            self._combined = self.centre.points[0].copy()
        elif not value - expected <= -0.5 * change + 1e-12 * abs(value):
            # The gains did not add up: the variables interact, and what the lines hold is out of date.
            # A mismatch that is tiny beside the gains so far is more likely rounding.
            self._misses += not value - expected < 1e-5 * (self._first_value - self._value)
            self._additive &= self._misses < 3
            if not value < self._value:
                for line, tried, kept in zip(self._lines, point.tolist(), self.centre.points[0], strict=True):
                    line.demote(line.locate(tried), kept)

    def _move_to(self, centre: Samples) -> None:
        for axis, line in enumerate(self._lines):
            position = centre.points[0, axis] = line.locate(float(centre.points[0, axis]))
            if math.isnan(line.values.get(position, math.nan)):  # a point from elsewhere
                line.values[position] = line.values[self.centre.points[0, axis]]
        self.centre = centre
