"""The kinds of variable that a space is made of."""

import math
from collections.abc import Iterable, Set
from dataclasses import dataclass
from typing import Any

from askde import checks

_LARGEST_REAL = 1e300  # leaves room for a mutant outside the bounds
_LARGEST_INTEGER = 2**51  # floats still tell k from k + 0.5


def _ordered_bounds(low: object, high: object, limit: float) -> tuple[float, float]:
    bounds = checks.number("low", low), checks.number("high", high)
    if bounds[0] > bounds[1]:
        raise checks.bad_input("bounds", "low <= high", bounds)
    if max(map(abs, bounds)) > limit:
        raise checks.bad_input("bounds", f"magnitudes of at most {limit:.3g}", bounds)
    return bounds


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`, searched by its logarithm if `log`.

    Examples
    --------
    >>> Real(1e-9, 1e-6, log=True)
    Real(low=1e-09, high=1e-06, log=True)
    """

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        low, high = _ordered_bounds(self.low, self.high, _LARGEST_REAL)
        log = checks.flag("log", self.log)
        if log and low <= 0:
            raise checks.bad_input("low", "a positive bound with log=True", self.low)
        vars(self).update(low=low, high=high, log=log)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included. Fractional bounds move inward.

    Examples
    --------
    >>> Integer(1.5, 4)
    Integer(low=2, high=4)
    """

    low: int
    high: int

    def __post_init__(self) -> None:
        low, high = _ordered_bounds(self.low, self.high, _LARGEST_INTEGER)
        if math.ceil(low) > math.floor(high):
            raise checks.bad_input("bounds", "a whole number between low and high", (low, high))
        vars(self).update(low=math.ceil(low), high=math.floor(high))


@dataclass(frozen=True, init=False)
class Choice:
    """One of `options`. Arrays hold its index, and `params` the option itself.

    Examples
    --------
    >>> Choice(["steel", "aluminium"]).options
    ('steel', 'aluminium')
    """

    options: tuple[Any, ...]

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

    def _index(self, option: object) -> int | None:
        equal = [i for i, known in enumerate(self.options) if known is option or _equal(known, option)]
        # 1, 1.0 and True are equal, but may be three options.
        same_type = [i for i in equal if type(self.options[i]) is type(option)]
        return next(iter(same_type or equal), None)


def _equal(a: object, b: object) -> bool:
    try:
        return bool(a == b)
    except ValueError:  # arrays compare by element
        return False


Variable = Real | Integer | Choice
