"""What operators and functions do.

A value has one column for each point: a number has the shape (n,) and an array (m, n), where n may be 1.
So one point and many are computed by the same code, and `sum` or `max` never mixes points.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from askde.arrays import Floats

MOST_ARGUMENTS = 1000


class FormulaError(ValueError):
    """A formula has no value at this point, as after a division by zero."""


class Operation(NamedTuple):
    """`whole` says, from which arguments are whole numbers, whether the result is one."""

    apply: Callable[..., Floats]
    least: int = 1
    most: int = 1
    whole: Callable[[list[bool]], bool] = lambda _: False
    by_element: bool = True


def _power(base: Floats, exponent: Floats) -> Floats:
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, base**exponent)  # NaN ** 0 would be 1


def _round(x: Floats, digits: Floats | None = None) -> Floats:
    if digits is None:
        return np.rint(x)
    scale = 10.0 ** np.abs(digits)
    return np.where(digits < 0, np.rint(x / scale) * scale, np.rint(x * scale) / scale)


def _join(*values: Floats) -> Floats:
    """One array of all the elements."""
    n = max(value.shape[-1] for value in values)
    rows = [np.broadcast_to(value, (len(value) if value.ndim == 2 else 1, n)) for value in values]
    return rows[0] if len(rows) == 1 else np.concatenate(rows)


def _over_all(apply: Callable[..., Floats], whole: bool) -> Operation:
    return Operation(
        lambda *values: apply(_join(*values), axis=0), 1, MOST_ARGUMENTS, lambda w: whole and all(w), False
    )


def _element(array: Floats, index: Floats) -> Floats:
    if array.ndim != 2 or index.ndim != 1:
        raise ValueError("[...] takes one element of an array")
    valid = (index == np.rint(index)) & (index >= -len(array)) & (index < len(array))
    _refuse(~valid, index, f"is no index of an array of {len(array):,}; the first is 0")
    columns = np.arange(array.shape[1])
    return np.where(valid, array[np.where(valid, index, 0).astype(int), columns], np.nan)


def _interp(x: Floats, xs: Floats, ys: Floats) -> Floats:
    if xs.ndim != 2 or ys.ndim != 2 or len(xs) != len(ys):
        sizes = " and ".join(f"{len(a):,}" if a.ndim == 2 else "a number" for a in (xs, ys))
        raise FormulaError(f"interp(x, xs, ys) needs two arrays xs and ys of one length, got {sizes}")
    n = max(value.shape[-1] for value in (x, xs, ys))
    x, xs, ys = (np.broadcast_to(value, (*value.shape[:-1], n)) for value in (x, xs, ys))
    return np.stack([_interp_at_point(x[..., i], xs[:, i], ys[:, i]) for i in range(n)], axis=-1)


def _interp_at_point(x: Floats, xs: Floats, ys: Floats) -> Floats:
    if xs[0] > xs[-1]:
        xs, ys = xs[::-1], ys[::-1]
    steps = np.diff(xs)
    if (unordered := ~(steps >= 0)).any():
        _refuse(unordered, xs[1:], "is out of order: interp needs xs that only rise or only fall")
        return np.full(x.shape, np.nan)
    # An end that was printed with few digits may miss the last measurement by a rounding error.
    end_steps = steps[steps > 0][[0, -1]] if steps.any() else np.zeros(2)
    slack = np.minimum(1e-6 * np.abs(xs[[0, -1]]).max(), 1e-3 * end_steps)
    outside = ~((x >= xs[0] - slack[0]) & (x <= xs[-1] + slack[1]))
    _refuse(outside, x, f"is outside the range of interp, {xs[0]:.10g} to {xs[-1]:.10g}")
    return np.where(outside, np.nan, np.interp(x, xs, ys))


def _refuse(wrong: np.ndarray, values: Floats, problem: str) -> None:
    """Follow numpy's setting for invalid operations: raise, or leave it to the caller to give NaN."""
    if wrong.any() and np.geterr()["invalid"] == "raise":
        raise FormulaError(f"{values[wrong][0]:.10g} {problem}")


OPERATORS = {
    "+": Operation(np.add, 2, 2, all),
    "-": Operation(np.subtract, 2, 2, all),
    "*": Operation(np.multiply, 2, 2, all),
    "/": Operation(np.divide, 2, 2),
    "%": Operation(np.mod, 2, 2, all),
    "**": Operation(_power, 2, 2, all),
    "negative": Operation(np.negative, whole=all),
    "element": Operation(_element, 2, 2, lambda whole: whole[0], False),
    "list": Operation(_join, 1, MOST_ARGUMENTS, all, False),
}
FUNCTIONS = {
    **{name: Operation(getattr(np, name)) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")},
    "abs": Operation(np.abs, whole=all),
    "arctan2": Operation(np.arctan2, 2, 2),
    "floor": Operation(np.floor, whole=lambda _: True),
    "round": Operation(_round, 1, 2, lambda whole: len(whole) == 1 or whole[0]),
    "minimum": Operation(lambda *values: reduce(np.minimum, values), 2, MOST_ARGUMENTS, all),
    "maximum": Operation(lambda *values: reduce(np.maximum, values), 2, MOST_ARGUMENTS, all),
    "min": _over_all(np.min, True),
    "max": _over_all(np.max, True),
    "sum": _over_all(np.sum, True),
    "mean": _over_all(np.mean, False),
    "rms": _over_all(lambda values, axis: np.sqrt(np.mean(values**2, axis=axis)), False),
    "interp": Operation(_interp, 3, 3, by_element=False),
}
_ALL = OPERATORS | FUNCTIONS


def apply(name: str, arguments: list[Floats], wholes: list[bool], strict: bool) -> tuple[Floats, bool]:
    """The result, and whether it is whole. Where there is none, raise if `strict`, or else give NaN."""
    operation = _ALL[name]
    lengths = sorted({len(argument) for argument in arguments if argument.ndim == 2})
    if operation.by_element and len(lengths) > 1:
        raise FormulaError(f"{name!r} has arrays of different lengths, {lengths[0]:,} and {lengths[-1]:,}")
    try:
        with np.errstate(all="raise", under="ignore"):
            result = operation.apply(*arguments)
    except (FloatingPointError, FormulaError) as error:
        if strict:
            raise FormulaError(_explain(name, error)) from None
        with np.errstate(all="ignore"):
            result = operation.apply(*arguments)
        result = np.where(np.isfinite(result), result, np.nan)
    return result, operation.whole(wholes)


def gives_array(name: str, arrays: list[bool]) -> bool:
    if _ALL[name].by_element:
        return any(arrays)
    return name == "list" or (name == "interp" and arrays[0])


def _explain(name: str, error: Exception) -> str:
    if isinstance(error, FormulaError):
        return str(error)
    if "overflow" in str(error):
        return f"the result of {name!r} is too large"
    if name in ("/", "%") or (name == "**" and "divide" in str(error)):
        return "division by zero"
    return {
        "sqrt": "the square root of a negative number",
        "log": "the logarithm of a number that is not positive",
        "log10": "the logarithm of a number that is not positive",
        "**": "a fractional power of a negative number",
    }.get(name, f"{name!r} has no value at infinity")
