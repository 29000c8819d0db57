"""Carries recorded points from a study's variables over to those of its revision."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from askde import checks
from askde.arrays import Floats
from askde.study import variables
from askde.study.definition import Definition
from askde.variables import Choice, Integer, Real, Variable


class Carried(NamedTuple):
    x: list[float]  # NaN where the variable cannot hold the value
    others: dict[str, Any]  # the values that `x` does not hold, as JSON
    misfit: str | None  # why the point is not one of the new study's


class Carrier:
    """Variables are matched by name, or by position if either side has no names."""

    def __init__(
        self, old: Definition, new: Definition, was: Mapping[Any, Any], constants: Mapping[str, Any]
    ) -> None:
        self._old, self._new = (variables.by_key(each.problem.space) for each in (old, new))
        self._problem, self._constants = new.problem, constants
        self.renamed = _matched_by_position(old, new)
        self._was = {}
        for key, value in zip(map(str, was), was.values(), strict=True):
            variable = self._new.get(key)
            if key in self._old and key not in old.assumed:  # every point has its own value
                continue
            if isinstance(value, str) and value in self._old and value not in self._new and variable:
                self.renamed[value] = key
            elif isinstance(variable, Real | Integer) and not callable(value):
                self._was[key] = checks.number(f"was of {key}", value)
            else:
                self._was[key] = storable(f"was of {key}", value)
        stated = {key: value for key, value in self._was.items() if key in self._new and not callable(value)}
        self.assumed = {
            key: value for key, value in stated.items() if key not in {*self._old, *old.constants}
        }
        self.corrected = {
            key: before._replace(value=stated[key])
            for key, before in old.assumed.items()
            if key in self._old and stated.get(key, before.value) != before.value
        }
        self._mistaken = {key: old.assumed[key].value for key in self.corrected}
        # That a constant had its present value goes without saying.
        known = (self._was | old.constants).items()
        self._was = {key: value for key, value in known if (key, value) not in self._constants.items()}

    def carry_starts(self, starts: Floats) -> list[list[float]]:
        """Those that still fit. A start cannot be had without a value for each new variable."""
        if not len(starts) or self._new.keys() - {*self._old, *self._was, *self.renamed.values()}:
            return []
        carried = self.carry([0] * len(starts), starts.tolist(), [None] * len(starts))
        return [start.x for start in carried if not start.misfit]

    def carry(self, ids: Sequence[int], points: Sequence[Any], others: Sequence[Any]) -> list[Carried]:
        """`points` and `others` are as the file holds them."""
        known = list(map(self._values, ids, points, others))
        x = np.array([[_number(v, values[key]) for key, v in self._new.items()] for values in known], float)
        misfits = [self._other_constant(values) for values in known]
        space = self._problem.space
        nearest = space.nearest(np.nan_to_num(x))
        fits = np.abs(x - nearest) <= space.slack
        x[fits] = nearest[fits]
        for row in np.flatnonzero(~fits.all(axis=1)):
            misfits[row] = misfits[row] or self._fault(x[row], int(fits[row].argmin()))
        for rule in self._problem.rules.each():
            inside = np.flatnonzero([misfit is None for misfit in misfits])
            for row in inside[~rule.allow(x[inside])] if len(inside) else ():
                misfits[row] = f"it breaks the rule {rule}"
        return list(map(self._carried, x.tolist(), known, misfits))

    def _values(self, candidate: int, point: Sequence[Any], others: Any) -> dict[str, Any]:
        recorded = variables.values(self._old, point, others)
        for key, assumed in self.corrected.items():
            if assumed.covers(candidate) and recorded[key] == self._mistaken[key]:
                recorded[key] = assumed.value
        unknown = ((key, value) for key, value in self._was.items() if key not in recorded)
        values = {key: value(recorded) if callable(value) else value for key, value in unknown}
        values |= recorded | {new: recorded[old] for old, new in self.renamed.items()}
        for key in self.renamed.keys() - self.renamed.values():
            del values[key]
        if missing := [key for key in self._new if key not in values]:
            raise ValueError(
                f"{self._name(missing[0])} is a new variable: say with 'was' which value it had so far"
            )
        return values

    def _other_constant(self, values: dict[str, Any]) -> str | None:
        for name, constant in self._constants.items():
            if name not in values:
                continue
            pair = values[name], constant(values) if callable(constant) else constant
            numbers = all(type(each) in (int, float) for each in pair)
            if not (math.isclose(*pair, rel_tol=1e-12) if numbers else pair[0] == pair[1]):
                return f"{name} had another value" if callable(constant) else f"{name} was not {constant!r}"
        return None

    def _fault(self, x: Floats, column: int) -> str:
        key, variable = list(self._new.items())[column]
        if isinstance(variable, Choice):
            return f"{self._name(key)} is not among its choices"
        is_inside = variable.low <= x[column] <= variable.high
        return f"{self._name(key)} is {'between its steps' if is_inside else 'outside its bounds'}"

    def _name(self, key: str) -> str:
        return key if self._problem.space.names else f"x[{key}]"

    def _carried(self, x: list[float], values: dict[str, Any], misfit: str | None) -> Carried:
        held = {key for key, number in zip(self._new, x, strict=True) if not math.isnan(number)}
        others = {key: variables.encoded(key, value) for key, value in values.items() if key not in held}
        return Carried(x, others, misfit)


def _matched_by_position(old: Definition, new: Definition) -> dict[str, str]:
    before, after = old.problem.space, new.problem.space
    if before.names and after.names:
        return {}
    if after.dimension < before.dimension:
        raise ValueError(
            f"space: expected at least {before.dimension} variables, got {after.dimension}. Without names "
            "it is unknown which are gone; fix a variable by giving it equal bounds"
        )
    pairs = zip(variables.by_key(before), variables.by_key(after), strict=False)
    return {old_key: new_key for old_key, new_key in pairs if old_key != new_key}


def storable(name: str, value: Any) -> Any:
    """A value as it will come back from the file, or a function that gives one."""
    return value if callable(value) else variables.decoded(variables.encoded(name, value))


def _number(variable: Variable, value: Any) -> float:
    if isinstance(variable, Choice):
        index = variable.index(value)
        return math.nan if index is None else index
    return value if type(value) in (int, float) else math.nan
