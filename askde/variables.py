"""The kinds of variable that a space is made of."""

import math
from collections.abc import Iterable, Set
from dataclasses import dataclass, field
from typing import Any, ClassVar

from askde import checks

_LARGEST_REAL = 1e300  # leaves room for a mutant outside the bounds
_LARGEST_INTEGER = 2**51  # floats still tell k from k + 0.5
_MOST_STEPS = 1e14  # and one step from the next


def _ordered_bounds(low: object, high: object, limit: float) -> tuple[float, float]:
    bounds = checks.number("low", low), checks.number("high", high)
    if bounds[0] > bounds[1]:
        raise checks.bad_input("bounds", "low <= high", bounds)
    if max(map(abs, bounds)) > limit:
        raise checks.bad_input("bounds", f"magnitudes of at most {limit:.3g}", bounds)
    return bounds


def _checked_log(log: object, low: float, has_step: bool) -> bool:
    if checks.flag("log", log) and low <= 0:
        raise checks.bad_input("low", "a positive bound with log=True", low)
    if log and has_step:
        raise ValueError("step: expected either a step or log=True, got both")
    return bool(log)


@dataclass(frozen=True, repr=False)
class Real:
    """A number from `low` to `high`, searched by its logarithm if `log`, or in steps of `step` from `low`.

    Examples
    --------
    >>> Real(1e-9, 1e-6, log=True)
    Real(low=1e-09, high=1e-06, log=True)
    >>> Real(1, 8, step=0.5)
    Real(low=1.0, high=8.0, log=False, step=0.5)
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        low, high = _ordered_bounds(self.low, self.high, _LARGEST_REAL)
        step = None if self.step is None else checks.number("step", self.step)
        if step is not None and step <= (least := max(abs(low), abs(high)) / _MOST_STEPS):
            raise checks.bad_input("step", f"a positive number, and more than {least:.3g}", self.step)
        vars(self).update(low=low, high=high, log=_checked_log(self.log, low, step is not None), step=step)

    def __repr__(self) -> str:
        step = "" if self.step is None else f", step={self.step}"
        return f"Real(low={self.low}, high={self.high}, log={self.log}{step})"


@dataclass(frozen=True, repr=False)
class Integer:
    """A whole number from `low` to `high`, both included. Fractional bounds move inward.

    It goes in steps of `step` from `low`, or is searched by its logarithm if `log`.

    Examples
    --------
    >>> Integer(1.5, 4), Integer(8, 64, step=8)
    (Integer(low=2, high=4), Integer(low=8, high=64, step=8))
    """

    low: int
    high: int
    step: int = field(default=1, kw_only=True)
    log: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        bounds = _ordered_bounds(self.low, self.high, _LARGEST_INTEGER)
        low, high = math.ceil(bounds[0]), math.floor(bounds[1])
        if low > high:
            raise checks.bad_input("bounds", "a whole number between low and high", bounds)
        step = 1 if self.step is None else checks.count("step", self.step)
        vars(self).update(low=low, high=high, step=step, log=_checked_log(self.log, low, step > 1))

    def __repr__(self) -> str:
        extra = ", log=True" if self.log else f", step={self.step}" if self.step > 1 else ""
        return f"Integer(low={self.low}, high={self.high}{extra})"


@dataclass(frozen=True, init=False)
class Choice:
    """One of `options`. Arrays hold its index, and `params` the option itself.

    Examples
    --------
    >>> Choice(["steel", "aluminium"]).options
    ('steel', 'aluminium')
    """

    options: tuple[Any, ...]
    step: ClassVar[int] = 1
    log: ClassVar[bool] = False

    def __init__(self, options: Iterable[Any]) -> None:
        # A set's order changes between processes, and the run would change with it.
        if isinstance(options, str | bytes | Set) or not isinstance(options, Iterable):
            raise checks.bad_input("options", "a list or tuple", options)
        vars(self).update(options=tuple(options))
        if not self.options:
            raise checks.bad_input("options", "at least one option", options)

    @property
    def low(self) -> int:
        return 0

    @property
    def high(self) -> int:
        return len(self.options) - 1

    def index(self, option: object) -> int | None:
        """The position of `option`, as arrays hold it, or None if it is not one."""
        equal = [i for i, known in enumerate(self.options) if known is option or _equal(known, option)]
        # 1, 1.0 and True are equal, but may be three options.
        same_type = [i for i in equal if type(self.options[i]) is type(option)]
        return next(iter(same_type or equal), None)


def _equal(a: object, b: object) -> bool:
    try:
        return bool(a == b)
    except (ValueError, TypeError):  # arrays compare by element, and pandas' NA has no truth
        return False


Variable = Real | Integer | Choice
