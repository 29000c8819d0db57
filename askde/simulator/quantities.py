"""The names of a study, and the formulas that compute some of them from the others."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from askde import checks
from askde.formulas import Comparison, Formula, in_order, quoted
from askde.simulator import settings


@dataclass(frozen=True)
class Quantities:
    """Plain data that JSON can hold, so that a record can compute everything again.

    `variables` are searched, and `derived` has the constants and the formulas of those. `measured` are the
    outputs that are read or told, `arrays` those of them that are arrays, and `formulas` the other outputs.
    """

    variables: list[str] = field(default_factory=list)
    derived: dict[str, Any] = field(default_factory=dict)
    data: dict[str, list[float]] = field(default_factory=dict)
    measured: list[str] = field(default_factory=list)
    arrays: list[str] = field(default_factory=list)
    formulas: dict[str, str] = field(default_factory=dict)

    @cached_property
    def names(self) -> dict[str, None]:
        return dict.fromkeys([*self.measured, *self.formulas, *self.variables, *self.derived, *self.data])

    @cached_property
    def definitions(self) -> dict[str, Formula]:
        """Every named formula, each after those that it needs."""
        parsed = {}
        for name, text in (self.derived | self.formulas).items():
            if isinstance(text, str):
                with settings.within(self.place(name)):
                    parsed[name] = Formula(text, self.names)
        return {name: parsed[name] for name in in_order(parsed)}

    @cached_property
    def given(self) -> dict[str, Any]:
        """The numbers and arrays that were typed or read once."""
        values = {name: v for name, v in (self.derived | self.data).items() if not isinstance(v, str)}
        return {name: np.array(v) if isinstance(v, list) else v for name, v in values.items()}

    @cached_property
    def constants(self) -> dict[str, Any]:
        """What is the same at every point."""
        return self.compute({})

    @cached_property
    def array_names(self) -> set[str]:
        arrays = {*self.arrays, *(name for name, value in self.given.items() if np.ndim(value))}
        for name, formula in self.definitions.items():
            if formula.is_array(arrays):
                arrays.add(name)
        return arrays

    def place(self, name: str) -> str:
        """Where a name is declared, for messages."""
        inputs = name in self.derived or name in self.variables
        return f"{'data' if name in self.data else 'variables' if inputs else 'outputs'}.{name}"

    def check(self) -> None:
        """Refuse a name with two meanings or none, a cycle, and a constant that has no value."""
        taken = {*self.variables, *self.measured, *self.formulas}
        for name in [*self.derived, *self.data]:
            if name in taken:
                raise ValueError(f"{self.place(name)}: the name {name!r} is declared twice; choose another")
            taken.add(name)
        for name, formula in self.definitions.items():
            with settings.within(self.place(name)):
                if name in self.derived and formula.is_name and formula.names[0] not in self.names:
                    hint = settings.suggestion(formula.names[0], self.names)
                    text = f'for fixed text, write {{ choices = ["{formula.text}"] }}'
                    raise ValueError(f"unknown name {formula.names[0]!r} ({text}){hint}")
                formula.check(self.names)
                if name in self.derived:
                    self._refuse_outputs(formula.names, "put this formula under [outputs]")
        self.constants  # noqa: B018

    def needs(self, names: Iterable[str]) -> list[str]:
        """These names, and all that they are computed from."""
        needed = dict.fromkeys(names)
        for name, formula in reversed(self.definitions.items()):
            if name in needed:
                needed.update(dict.fromkeys(formula.names))
        return list(needed)

    def compute(self, known: Mapping[str, Any]) -> dict[str, Any]:
        """What is known, and every formula that can be computed from it. Raises FormulaError."""
        values = {**known, **self.given}
        for name, formula in self.definitions.items():
            if all(needed in values for needed in formula.names):
                with settings.within(self.place(name)):
                    values[name] = formula(values)
        return values

    def rule(self, text: str) -> str:
        """A rule on variables alone: the constants and formulas that it names follow it as definitions."""
        rule = Comparison(text, self.names)
        rule.check(self.names)
        self._refuse_outputs(rule.names, "limit it under [objective] constraints")
        needed = self.needs(rule.names)
        texts = {name: repr(np.asarray(v * 1).tolist()) for name, v in self.given.items() if name in needed}
        for name, formula in self.definitions.items():
            if name in needed:
                texts[name] = quoted(formula.names[0]) if formula.is_name else formula.text
        clause = ", ".join(f"{quoted(name)} = {formula}" for name, formula in texts.items())
        return f"{text} where {clause}" if clause else text

    def _refuse_outputs(self, names: Collection[str], advice: str) -> None:
        for name in names:
            if name not in self.variables and (name in self.measured or name in self.formulas):
                raise ValueError(f"{name!r} is an output, which only an evaluation gives; {advice}")


def read_derived(entries: object) -> dict[str, Any]:
    """Constants, lists of numbers and formulas, as plain Python values."""
    derived = {}
    for name, entry in settings.table("variables", entries).items():
        entry = entry.tolist() if isinstance(entry, np.ndarray | np.generic) else entry
        items = list(entry) if isinstance(entry, list | tuple) else [entry]
        numbers = [checks.as_float(item) for item in items]
        if not isinstance(entry, str) and not (items and np.isfinite(np.array(numbers, dtype=float)).all()):
            forms = "a range such as { low = 0, high = 1 }, { choices = [...] }, a number or a formula"
            raise checks.bad_input(f"variables.{name}", forms, entry)
        derived[name] = items if isinstance(entry, list | tuple) else entry
    return derived
