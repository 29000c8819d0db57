"""Scales that place values between 0 and 1, and choose their own ticks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from askde.arrays import Floats
from askde.report.digits import rounded
from askde.simulator.templates import write_value
from askde.variables import Choice, Integer, Variable

Ticks = list[tuple[float, str]]


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Ticks
    log: bool = False

    def place(self, values: ArrayLike) -> Floats:
        """A value beyond either end is placed at that end."""
        ends, inside = (
            np.array([self.low, self.high], float),
            np.clip(np.asarray(values, float), self.low, self.high),
        )
        if self.log:
            ends, inside = np.log(ends), np.log(inside)
        span = ends[1] / 2 - ends[0] / 2  # halves cannot overflow
        return (inside / 2 - ends[0] / 2) / span if span else np.full_like(inside, 0.5)


def linear(low: float, high: float, most_ticks: int = 6, whole: bool = False) -> Axis:
    rough = high / most_ticks - low / most_ticks
    if rough <= max(abs(low), abs(high), 1e-280) * 1e-14:
        return Axis(low, high, [(low, rounded(low, 6))])
    power = 10.0 ** math.floor(math.log10(rough))
    step = max(next(m * power for m in (1, 2, 5, 10) if m * power >= rough), whole)
    values = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
    digits = max(1, math.floor(math.log10(max(abs(low), abs(high)))) - math.floor(math.log10(step)) + 1)
    return Axis(low, high, [(value, rounded(value, digits)) for value in values])


def logarithmic(low: float, high: float, most_ticks: int = 6) -> Axis:
    first, last = math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9)
    values = [
        10.0**power for power in range(first, last + 1, max(1, math.ceil((last - first + 1) / most_ticks)))
    ]
    if len(values) < 3:
        finer = (m * 10.0**power for power in range(first - 1, last + 1) for m in (1, 2, 5))
        values = [value for value in finer if low * (1 - 1e-9) <= value <= high * (1 + 1e-9)]
    ticks = [(value, rounded(value, 1)) for value in values]
    return Axis(low, high, ticks if len(ticks) > 1 else linear(low, high, most_ticks).ticks, log=True)


def categories(labels: Sequence[str], most_ticks: int = 6) -> Axis:
    every = math.ceil(len(labels) / most_ticks)
    return Axis(-0.5, len(labels) - 0.5, [(i, labels[i]) for i in range(0, len(labels), every)])


def spanning(values: ArrayLike, most_ticks: int = 6) -> Axis:
    """An axis that shows all of the finite values."""
    finite = np.asarray(values, float)[np.isfinite(values)]
    if not len(finite):
        return Axis(0, 1, [])
    low, high = float(finite.min()), float(finite.max())
    spans_decades = low > 0 and high > 200 * low and high > 10 * np.median(finite)  # not just one near 0
    return (logarithmic if spans_decades else linear)(low, high, most_ticks)


def for_variable(variable: Variable) -> Axis:
    if isinstance(variable, Choice):
        return categories([write_value(option) for option in variable.options], 4)
    if variable.log:
        return logarithmic(variable.low, variable.high, 5)
    if isinstance(variable, Integer):
        return linear(variable.low - 0.5, variable.high + 0.5, 5, whole=True)
    return linear(variable.low, variable.high, 5)


def for_results(values: Floats, keep: Sequence[float] = ()) -> Axis:
    """An axis for objective values, on which a few wild ones do not flatten the rest. `keep` stay in view."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return Axis(0, 1, [])
    low, high = float(finite.min()), float(finite.max())
    if low > 0 and high > 50 * low:
        return logarithmic(low, high)
    lower, upper = (float(q) for q in np.quantile(finite, [0.05, 0.95], method="nearest"))
    if upper > lower and high - low > 10 * (upper - lower):
        shown = [lower, upper, *filter(math.isfinite, keep)]
        low, high = min(shown), max(shown)
    return linear(low, high)
