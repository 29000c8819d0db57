"""A problem in all the forms that scipy's `minimize` takes, in askde's terms."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeWarning

from askde import checks
from askde.adapters._box import Box
from askde.arrays import Bools, Floats
from askde.results import Residuals
from askde.told import read_value

USER_FRAME = 4  # the stack level of a warning from a function that askde_method calls


def read_variables(x0: Any, bounds: Any, integrality: Any) -> tuple[Box, Floats]:
    """The box to search, and x0 as a point in it."""
    x0 = np.array([checks.number(f"x0[{i}]", value) for i, value in enumerate(np.ravel(x0))])
    low, high = _read_bounds(bounds, len(x0))
    if np.shape(integrality) not in ((), (1,), x0.shape):
        raise checks.bad_input("integrality", f"one flag, or {len(x0)} as in x0", integrality)
    integer = np.broadcast_to(np.asarray(integrality, dtype=bool), x0.shape)
    for i in np.flatnonzero(integer & (np.ceil(low) > high))[:1]:
        raise checks.bad_input(f"bounds[{i}]", "a whole number between them", (float(low[i]), float(high[i])))
    start = np.clip(x0, low, high)
    if (start != x0).any():
        message = "x0 is outside the bounds; the run starts from the nearest point inside."
        warnings.warn(message, OptimizeWarning, stacklevel=USER_FRAME)
    box = Box(low, high, start, np.maximum(1, np.abs(start)), integer)
    return box, box.to_search(start)


def _read_bounds(bounds: Any, dimension: int) -> tuple[Floats, Floats]:
    """The lower and the upper bounds, infinite where there is none."""
    try:
        if hasattr(bounds, "lb"):
            sides = bounds.lb, bounds.ub
        else:
            pairs = [(None, None)] if bounds is None else list(bounds)
            sides = (
                [-np.inf if low is None else np.squeeze(low) for low, _ in pairs],
                [np.inf if high is None else np.squeeze(high) for _, high in pairs],
            )
        low, high = (np.broadcast_to(np.asarray(side, dtype=float), dimension) for side in sides)
    except (TypeError, ValueError):
        expected = f"Bounds or (low, high) pairs for the {dimension} variables of x0"
        raise checks.bad_input("bounds", expected, bounds) from None
    for i in np.flatnonzero(~((low <= high) & (low < np.inf) & (high > -np.inf)))[:1]:
        raise checks.bad_input(f"bounds[{i}]", "low <= high", (float(low[i]), float(high[i])))
    return low, high


class Constraint(NamedTuple):
    """``low <= function(x) <= high``."""

    name: str
    function: Callable[[Floats], Any]
    low: Any
    high: Any

    def sides(self, x: Floats) -> tuple[Floats, Bools]:
        """For each finite side, by how much x passes it, and whether it belongs to an equality."""
        values = np.ravel(np.asarray(self.function(x.copy()), dtype=float))
        try:
            low, high = (np.broadcast_to(side, values.shape) for side in (self.low, self.high))
        except ValueError:
            expected = f"{max(np.size(self.low), np.size(self.high))} values, one for each of its bounds"
            raise checks.bad_input(self.name, expected, values) from None
        below, above, equal = np.isfinite(low), np.isfinite(high), low == high
        excess = np.concatenate([low[below] - values[below], values[above] - high[above]])
        return excess, np.concatenate([equal[below], equal[above]])


class Problem:
    """Evaluates the objective, and each side of each constraint as one signed value."""

    def __init__(self, fun: Callable[[Floats], Any], constraints: list[Constraint], eq_tol: float) -> None:
        self._fun, self._constraints = fun, constraints
        self._eq_tol = checks.number("eq_tol", eq_tol, 0)
        self._slack = np.empty(0)

    def evaluate(self, x: Floats) -> Any:
        value = self._fun(x.copy())
        value = value if isinstance(value, Residuals) else read_value("the result of fun", value)
        if not self._constraints or np.isnan(value):
            return value
        excess, equal = map(np.concatenate, zip(*(c.sides(x) for c in self._constraints), strict=True))
        self._slack = self._eq_tol * equal
        return value, excess - self._slack

    def largest_violation(self, constraints: Floats | None) -> float:
        """scipy's maxcv, in which an equality has no tolerance."""
        return 0.0 if constraints is None else max(0.0, float((constraints + self._slack).max()))


def read_constraints(constraints: Any) -> list[Constraint]:
    if constraints is None:
        return []
    several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping)
    given = list(constraints) if several else [constraints]
    if any(np.any(getattr(constraint, "keep_feasible", False)) for constraint in given):
        message = "askde_method ignores keep_feasible: it evaluates points that violate constraints."
        warnings.warn(message, OptimizeWarning, stacklevel=USER_FRAME)
    return [_read_constraint(f"constraints[{i}]", constraint) for i, constraint in enumerate(given)]


def _read_constraint(name: str, constraint: Any) -> Constraint:
    if isinstance(constraint, LinearConstraint | NonlinearConstraint):
        bounds = constraint.lb, constraint.ub
        if not np.less_equal(*bounds).all():
            raise checks.bad_input(name, "lb <= ub", bounds)
    if isinstance(constraint, LinearConstraint):
        return Constraint(name, lambda x: constraint.A @ x, constraint.lb, constraint.ub)
    if isinstance(constraint, NonlinearConstraint):
        return Constraint(name, constraint.fun, constraint.lb, constraint.ub)
    if not isinstance(constraint, Mapping):
        raise checks.bad_input(name, "a dict, a LinearConstraint or a NonlinearConstraint", constraint)
    kind = constraint.get("type")
    kind = checks.one_of(f"{name}['type']", kind.lower() if isinstance(kind, str) else kind, ("eq", "ineq"))
    function, args = constraint.get("fun"), constraint.get("args", ())
    if not callable(function):
        raise checks.bad_input(f"{name}['fun']", "a function", function)
    return Constraint(name, lambda x: function(x, *args), 0.0, 0.0 if kind == "eq" else np.inf)
