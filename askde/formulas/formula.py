"""Formulas, the rules that compare them, and the order in which definitions can be computed."""

import graphlib
import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from askde import checks
from askde.arrays import Floats
from askde.formulas import operations
from askde.formulas.hints import suggestion
from askde.formulas.operations import FormulaError
from askde.formulas.parser import COMPARISONS, MOST_STEPS, Parser, Program, Step

_LARGEST_WHOLE = 2**53


class Formula:
    """Arithmetic on named numbers and arrays.

    Parameters
    ----------
    text : str
    declared : collection of str, optional
        Names that exist. Text that is one of them is that name, however it is spelt, and "pi" among them
        is a name like any other.

    Attributes
    ----------
    text : str
    names : tuple of str
        The names that it needs, in the order of their first use.

    Examples
    --------
    >>> Formula("max(abs(stress)) / limit")({"stress": [30, -90, 60], "limit": 120})
    0.75
    >>> Formula("max(a, b) / a").at_points({"a": [1, 0, 4], "b": [2, 2, 2]}).tolist()
    [2.0, nan, 1.0]
    """

    def __init__(self, text: str, declared: Collection[str] = (), *, program: Program = ()) -> None:
        self.text = _text(text)
        with _quoting(text):
            self._program = program or ((Step("name", text),) if text in declared else _parse(text))
        names = dict.fromkeys(step.what for step in self._program if step.kind == "name")
        self.names = tuple(name for name in names if name != "pi" or name in declared)

    @property
    def is_name(self) -> bool:
        return len(self._program) == len(self.names) == 1

    @property
    def outermost(self) -> str | None:
        """The operator or function that is computed last."""
        return self._program[-1].what if len(self._program) > 1 else None

    def check(self, known: Collection[str]) -> None:
        """Raise a ValueError with the nearest match for a name that is not `known`."""
        _check(self.text, self.names, known)

    def is_array(self, arrays: Collection[str]) -> bool:
        """Whether its value is an array, if those names are."""
        stack: list[bool] = []
        for kind, what, count in self._program:
            if kind == "operation":
                stack[-count:] = [operations.gives_array(what, stack[-count:])]
            else:
                stack.append(kind == "name" and what in arrays)
        return stack[0]

    def operands(self, operation: str) -> Iterator[list["Formula"]]:
        """The operands at each use of an operator or function, the last to be computed first."""
        starts: list[int] = []
        uses = []
        for end, (kind, what, count) in enumerate(self._program):
            if kind != "operation":
                starts.append(end)
                continue
            if what == operation:
                uses.append([*starts[-count:], end])
            starts[-count:] = [starts[-count]]
        for edges in reversed(uses):
            yield [Formula(self.text, self.names, program=self._program[a:b]) for a, b in pairwise(edges)]

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """The value at one point: a float or a 1-D array, or an int where only whole numbers can result.

        Raises
        ------
        FormulaError
            If it has no value there.
        """
        result, whole = self._run(values, many=False)
        if np.isnan(result).any():
            raise FormulaError(f"{_shortened(self.text)}: a value in it is not a number (NaN)")
        if result.ndim == 2:
            return result[:, 0]
        number = result.item()
        return int(number) if whole and number.is_integer() and abs(number) < _LARGEST_WHOLE else number

    def at_points(self, columns: Mapping[str, Any]) -> Floats:
        """The values at n points, from (n,) for each number and (m, n) for each array.

        It has the same form, with NaN where there is no value; n is 1 if the formula has no names.
        """
        return self._run(columns, many=True)[0]

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def _run(self, values: Mapping[str, Any], many: bool) -> tuple[Floats, bool]:
        self.check(values)
        stack: list[tuple[Floats, bool]] = []
        with _quoting(self.text):
            for kind, what, count in self._program:
                if kind == "operation":
                    arguments, wholes = map(list, zip(*stack[-count:], strict=True))
                    stack[-count:] = [operations.apply(what, arguments, wholes, strict=not many)]
                elif kind == "name":
                    stack.append(_operand(what, values.get(what, math.pi), many))
                else:
                    stack.append((np.array([float(what)]), kind == "whole"))
        return stack[0]


class Comparison:
    """A rule such as ``a < b <= 2 * c``. It may end in definitions: ``d > 1 where c = a + b, d = c / 2``.

    Attributes
    ----------
    text : str
    names : tuple of str
        The names that it needs, apart from those that it defines.
    parts : tuple of (Formula, str, Formula)
        Each operator, one of ``<= < >= > == !=``, between its two sides.

    Examples
    --------
    >>> rule = Comparison("1 < bore <= d where bore = d - 2 * wall")
    >>> rule.names, rule.parts[1]
    (('d', 'wall'), (Formula('bore'), '<=', Formula('d')))
    """

    def __init__(self, text: str, declared: Collection[str] = ()) -> None:
        self.text = _text(text)
        with _quoting(text):
            parser = Parser(text)
            sides, operators = [parser.formula()], [parser.expect(*COMPARISONS)]
            sides.append(parser.formula())
            while operator := parser.take(*COMPARISONS):
                operators.append(operator)
                sides.append(parser.formula())
            definitions: dict[str, Program] = {}
            while parser.take("," if definitions else "where"):
                name = parser.name()
                parser.expect("=")
                definitions[name] = _written_out(parser.formula()[1], definitions)
            parser.expect("")
            programs = [(side, _written_out(program, definitions)) for side, program in sides]
        formulas = [Formula(side, declared, program=program) for side, program in programs]
        self.parts = tuple(zip(formulas, operators, formulas[1:], strict=False))
        self.names = tuple(dict.fromkeys(name for formula in formulas for name in formula.names))

    def check(self, known: Collection[str]) -> None:
        """Raise a ValueError with the nearest match for a name that is not `known`."""
        _check(self.text, self.names, known)

    def __repr__(self) -> str:
        return f"Comparison({self.text!r})"


def in_order(definitions: Mapping[str, Formula]) -> list[str]:
    """The names, each after those that its formula needs. A cycle is a ValueError that names it."""
    needs = {name: [n for n in formula.names if n in definitions] for name, formula in definitions.items()}
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        raise ValueError(f"these formulas form a cycle: {' -> '.join(reversed(error.args[1]))}") from None


def names_in(text: str, declared: Collection[str] = ()) -> tuple[str, ...]:
    """The names that text needs as a formula; none if it is no formula."""
    try:
        return Formula(text, declared).names
    except ValueError:
        return ()


def quoted(name: str) -> str:
    """A name as a formula spells it."""
    return name if re.fullmatch(r"[^\W\d]\w*", name) else f"`{name}`"


@lru_cache(maxsize=1024)
def _parse(text: str) -> Program:
    parser = Parser(text)
    program = parser.formula()[1]
    parser.expect("")
    return program


def _check(text: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            place = "" if name == text else f" in {_shortened(text)}"
            raise ValueError(f"unknown name {name[:100]!r}{place}{suggestion(name, known)}")


def _written_out(program: Program, definitions: Mapping[str, Program]) -> Program:
    pieces = [definitions.get(step.what, (step,)) if step.kind == "name" else (step,) for step in program]
    if sum(map(len, pieces)) > MOST_STEPS:
        raise ValueError(f"with its definitions it has more than the limit of {MOST_STEPS:,} terms")
    return tuple(step for piece in pieces for step in piece)


def _operand(name: str, value: Any, many: bool) -> tuple[Floats, bool]:
    whole = isinstance(value, int)  # also one past 64 bits
    if whole and value.bit_length() > 1023:
        raise FormulaError(f"{name} is too large")
    array = np.asarray(float(value) if whole else value)
    if array.dtype.kind not in "fiub" or array.ndim > 1 + many:
        raise checks.bad_input(name, "a number or a list of numbers", value)
    if not array.size and not many:
        raise FormulaError(f"{name} is empty")
    array = array[..., None] if not many or not array.ndim else array
    return array.astype(float, copy=False), whole or array.dtype.kind != "f"


def _text(text: object) -> str:
    if not isinstance(text, str) or not text.strip():
        raise checks.bad_input("formula", "some text, such as 'a + 2 * b'", text)
    return text


def _shortened(text: str) -> str:
    return repr(text if len(text) <= 120 else text[:117] + "...")


@contextmanager
def _quoting(text: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        kind = FormulaError if isinstance(error, FormulaError) else ValueError
        raise kind(f"{_shortened(text)}: {error}") from None
