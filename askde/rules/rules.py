"""Reads `require`, and judges points by it."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from askde import checks
from askde.arrays import Bools, Floats
from askde.formulas import Comparison
from askde.labels import is_sequence
from askde.space import Space
from askde.variables import Choice

EQUAL_WITHIN = 1e-9  # of the larger side
_ROUNDING = 1e-13  # of a side's usual size, for an equality with zero
_EXPECTED = "a formula such as 'a + 2 <= b', or a function that returns True where a point is allowed"


class Margins(NamedTuple):
    """A column for each comparison: its lesser side less its greater, as a share of the usual difference."""

    values: Floats
    holds: Bools
    is_limit: Bools  # for each column: it is an inequality
    is_equality: Bools  # and otherwise it says that the sides differ

    @property
    def violations(self) -> Floats:
        """For each point: 0 if all comparisons hold, and else more, the further they are from it."""
        distances = np.where(self.is_limit | self.is_equality, np.abs(self.values), 1.0)
        return np.asarray(np.where(self.holds, 0, np.nan_to_num(distances, nan=1e9) + 1e-6).sum(axis=1))


class Rules:
    """A formula that has no value at a point, or a function that divides by zero there, forbids it."""

    def __init__(self, space: Space, require: Any) -> None:
        self.space = space
        listed = [] if require is None else list(require) if is_sequence(require) else [require]
        self._rules = [self._read(rule) for rule in listed]
        self._usual: dict[Any, Floats] = {}
        if self.formulas:
            domain = space.domain
            points = np.random.default_rng(0).uniform(domain.lower, domain.upper, (64, domain.dimension))
            for part, (left, right) in self._sides(space.decode(points)):
                sizes = np.nan_to_num(np.abs(left - right))
                usual = np.where(np.median(sizes, axis=0) > 0, np.median(sizes, axis=0), sizes.max(axis=0))
                self._usual[part] = np.where(usual > 0, usual, 1.0)

    def __len__(self) -> int:
        return len(self._rules)

    def __str__(self) -> str:
        names = [repr(rule.text) if isinstance(rule, Comparison) else _name_of(rule) for rule in self._rules]
        return " and ".join(names)

    @property
    def formulas(self) -> tuple[str, ...]:
        return tuple(rule.text for rule in self._rules if isinstance(rule, Comparison))

    @property
    def functions(self) -> tuple[Callable[[Any], Any], ...]:
        return tuple(rule for rule in self._rules if not isinstance(rule, Comparison))

    def only(self, positions: list[int]) -> "Rules":
        some = copy.copy(self)
        some._rules = [self._rules[position] for position in positions]
        return some

    def each(self) -> list["Rules"]:
        return [self.only([position]) for position in range(len(self))]

    def margins(self, x: Floats) -> Margins:
        """Of the formulas. `x` need not lie on the steps of its variables."""
        values, holds, operators = [np.empty((len(x), 0))], [np.empty((len(x), 0), dtype=bool)], []
        for part, (left, right) in self._sides(x):
            operator, usual = part[1], self._usual[part]
            with np.errstate(all="ignore"):
                excess = right - left if operator[0] == ">" else left - right
                if operator in ("==", "!="):
                    tolerance = EQUAL_WITHIN * np.maximum(np.abs(left), np.abs(right)) + _ROUNDING * usual
                    holds.append(abs(excess) <= tolerance if operator == "==" else abs(excess) > tolerance)
                else:
                    holds.append(excess <= 0 if "=" in operator else excess < 0)
                values.append(excess / usual)
            operators += [operator] * excess.shape[1]
        is_limit = np.array([operator[0] in "<>" for operator in operators], dtype=bool)
        is_equality = np.array([operator == "==" for operator in operators], dtype=bool)
        return Margins(np.hstack(values), np.hstack(holds), is_limit, is_equality)

    def allow(self, x: Floats) -> Bools:
        """A function is asked only about points that the formulas and the functions before it allow."""
        allowed: Bools = np.asarray(self.margins(x).holds.all(axis=1))
        for function in self.functions:
            allowed[allowed] = [self._ask(function, point) for point in x[allowed]]
        return allowed

    def check(self, name: str, x: Floats) -> None:
        """Raise a ValueError that names the rule, if one of the user's points breaks one."""
        for row in np.flatnonzero(~self.allow(x))[:1]:
            broken = next(rule for rule in self.each() if not rule.allow(x[[row]])[0])
            where = f"{name}[{row}]" if len(x) > 1 else name
            point = self.space.params(x[row]) or x[row].tolist()
            raise ValueError(f"{where}: expected a point that keeps the rule {broken}, got {point}")

    def _read(self, rule: Any) -> Comparison | Callable[[Any], Any]:
        if callable(rule):
            return rule  # type: ignore[no-any-return]
        if not isinstance(rule, str):
            raise checks.bad_input("require", _EXPECTED, rule)
        names = self.space.names or ("x",)
        try:
            comparison = Comparison(rule, names)
            comparison.check(names)
        except ValueError as error:
            raise ValueError(f"require: {error}") from None
        for name, variable in zip(self.space.names or (), self.space.variables, strict=False):
            is_used = name in comparison.names and isinstance(variable, Choice)
            if is_used and None in map(checks.as_float, variable.options):  # type: ignore[union-attr]
                raise ValueError(f"require: {rule!r} uses {name!r}, whose choices are not all numbers")
        return comparison

    def _sides(self, x: Floats) -> list[tuple[Any, list[Floats]]]:
        """Each comparison with its two sides, which have a row for each point."""
        comparisons = [rule for rule in self._rules if isinstance(rule, Comparison)]
        columns = {name: self._column(name, x) for rule in comparisons for name in rule.names}
        sides = []
        for part in (part for rule in comparisons for part in rule.parts):
            left, right = (np.atleast_2d(side.at_points(columns)).T for side in part[::2])
            if 1 != left.shape[1] != right.shape[1] != 1:
                raise ValueError(f"require: {part[0].text!r} and {part[2].text!r} differ in length")
            sides.append((part, list(np.broadcast_arrays(left, right, x[:, :1])[:2])))
        return sides

    def _column(self, name: str, x: Floats) -> Floats:
        if self.space.names is None:
            return x.T
        variable = self.space.variables[column := self.space.names.index(name)]
        if isinstance(variable, Choice):
            return np.array(variable.options, dtype=float)[np.rint(x[:, column]).astype(int)]
        return x[:, column]

    def _ask(self, function: Callable[[Any], Any], x: Floats) -> bool:
        try:
            verdict = function(self.space.params(x) or x.copy())
        except ArithmeticError:
            return False
        if not isinstance(verdict, bool | np.bool_):
            raise checks.bad_input(
                "require", f"True or False from the function {_name_of(function)}", verdict
            )
        return bool(verdict)


def _name_of(function: Any) -> str:
    code = getattr(function, "__code__", None)
    name = getattr(function, "__name__", None) or repr(function)
    return f"{name} of line {code.co_firstlineno}" if code and name == "<lambda>" else name
