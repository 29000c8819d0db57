"""A VOCS as a space, and its results as values and constraints."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gest_api import vocs as gest

from askde import checks
from askde.arrays import Floats
from askde.variables import Choice, Integer, Real, Variable


class Inputs:
    """An array takes a variable for each element. Discrete numbers are searched in order, by their rank."""

    def __init__(self, vocs: gest.VOCS) -> None:
        self.space: dict[str, Variable] = {}
        self._fields = {name: _Field(name, variable) for name, variable in vocs.variables.items()}
        self._constants = {name: constant.value for name, constant in vocs.constants.items()}
        defaults: dict[str, Any] = {}
        for name, field in self._fields.items():
            labels = [f"{name}{list(index) or ''}" for index in np.ndindex(field.shape)]
            self.space |= dict.fromkeys(labels, field.variable)
            if (default := vocs.variables[name].default_value) is not None:
                defaults |= dict.fromkeys(labels, field.number(default) if field.is_ranked else default)
        self.start = defaults or None

    def point(self, x: Floats) -> dict[str, Any]:
        ends = np.cumsum([math.prod(field.shape) for field in self._fields.values()])
        parts = zip(self._fields.items(), np.split(x, ends[:-1]), strict=True)
        return {name: field.value(part) for (name, field), part in parts} | self._constants

    def read(self, point: Mapping[str, Any], suggested: Floats | None = None) -> list[float]:
        """A point as numbers. A variable that it leaves out is as `suggested`."""
        given = {**({} if suggested is None else self.point(suggested)), **point}
        x = []
        for name, field in self._fields.items():
            if name not in given or (field.shape and np.shape(given[name]) != field.shape):
                expected = f"an array of shape {field.shape}" if field.shape else "a value"
                raise checks.bad_input(name, expected, given.get(name))
            x += [field.number(each) for each in (np.ravel(given[name]) if field.shape else [given[name]])]
        return x


class _Field:
    def __init__(self, name: str, variable: gest.BaseVariable) -> None:
        self._name = name
        self._dtype, self.shape = _dtype_and_shape(variable)
        self._options: Choice | None = None
        self.variable: Variable
        self.is_ranked = False
        if isinstance(variable, gest.DiscreteVariable):
            self.is_ranked = all(isinstance(each, numbers.Real) for each in variable.values)
            # A set's order changes between processes, and the run would change with it.
            self._options = Choice(sorted(variable.values, key=None if self.is_ranked else repr))
            self.variable = Integer(0, self._options.high) if self.is_ranked else self._options
        elif isinstance(variable, gest.ContextualVariable):
            raise ValueError(
                f"variable {name!r} is contextual, which askde cannot condition on; make it an observable"
            )
        elif isinstance(variable, gest.ContinuousVariable) and np.isfinite(variable.domain).all():
            self.variable = (Integer if self._dtype.kind in "iu" else Real)(*variable.domain)
        else:
            raise checks.bad_input(f"variable {name!r}", "a finite domain or a set of values", variable)

    def value(self, x: Floats) -> Any:
        whole = not isinstance(self.variable, Real)
        values = x.astype(int).tolist() if whole else x.tolist()
        if self._options:
            values = [self._options.options[index] for index in values]
        return np.reshape(values, self.shape) if self.shape else values[0]

    def number(self, value: Any) -> float:
        if self._options is None:
            return checks.number(self._name, value)
        index = self._options.index(value)
        if index is None and self.is_ranked and isinstance(value, numbers.Real):  # it was stored as float32
            options = enumerate(self._options.options)
            index = next((i for i, each in options if math.isclose(each, value, rel_tol=1e-7)), None)
        if index is None:
            raise checks.bad_input(self._name, f"one of {self._options.options}", value)
        return index


class Outputs:
    """Objectives and constraints. Observables play no part in the search."""

    def __init__(self, vocs: gest.VOCS) -> None:
        if not vocs.objectives:
            raise ValueError("objectives: expected at least one to minimize or maximize, got none")
        for name, each in vocs.objectives.items():
            if (
                not isinstance(each, gest.MinimizeObjective | gest.MaximizeObjective)
                or _dtype_and_shape(each)[1]
            ):
                raise checks.bad_input(f"objective {name!r}", "one number to minimize or maximize", each)
        self._objectives = list(vocs.objectives)
        self.maximize = [isinstance(each, gest.MaximizeObjective) for each in vocs.objectives.values()]
        self._limits = [
            (name, _dtype_and_shape(each)[1], *side)
            for name, each in vocs.constraints.items()
            for side in _sides(name, each)
        ]

    def read(self, results: Sequence[Mapping[str, Any]]) -> tuple[Floats, Floats | None]:
        """Values and constraints, a row for each result. NaN stands for what is missing."""
        values = np.hstack([_column(results, name, ()) for name in self._objectives])
        excesses = [
            sign * (_column(results, name, shape) - limit) for name, shape, sign, limit in self._limits
        ]
        return values if len(self._objectives) > 1 else values[:, 0], np.hstack(
            excesses
        ) if excesses else None


def _sides(name: str, constraint: gest.BaseConstraint) -> list[tuple[int, float]]:
    """A sign and a limit for each side. As in the standard's own `check`, only a range includes its ends."""
    if isinstance(constraint, gest.LessThanConstraint):
        return [(1, math.nextafter(constraint.value, -math.inf))]
    if isinstance(constraint, gest.GreaterThanConstraint):
        return [(-1, math.nextafter(constraint.value, math.inf))]
    if isinstance(constraint, gest.BoundsConstraint):
        return [
            (sign, limit)
            for sign, limit in zip((-1, 1), constraint.range, strict=True)
            if math.isfinite(limit)
        ]
    raise checks.bad_input(f"constraint {name!r}", "LESS_THAN, GREATER_THAN or BOUNDS", constraint)


def _column(results: Sequence[Mapping[str, Any]], name: str, shape: tuple[int, ...]) -> Floats:
    column = np.full((len(results), math.prod(shape)), np.nan)
    for row, result in zip(column, results, strict=True):
        try:
            given = np.ravel(np.asarray(result.get(name), dtype=float))  # None becomes NaN
            row[:] = np.nan if np.isnan(given).all() else given.reshape(row.shape)
        except (TypeError, ValueError):
            expected = f"numbers of shape {shape}" if shape else "a number"
            raise checks.bad_input(name, expected, result[name]) from None
    return column


def _dtype_and_shape(field: gest.BaseField) -> tuple[np.dtype, tuple[int, ...]]:
    """A `dtype` is a type, a shape, or a pair of both."""
    dtype = field.dtype or float
    if isinstance(dtype, tuple) and isinstance(dtype[0], int):
        dtype = float, dtype
    return np.dtype(dtype).base, np.dtype(dtype).shape
