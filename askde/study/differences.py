"""How one definition of a study differs from another."""

import dataclasses
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from askde.space import Space
from askde.study import variables
from askde.study.definition import Definition
from askde.variables import Choice, Integer, Variable
from askde.variants import VARIANTS, Variant

_MOST_SHOWN = 5
_SETTINGS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "n_objectives": ("objectives", str),
    "maximize": ("the goal", lambda flags: ", ".join(np.where(np.ravel(flags), "maximize", "minimize"))),
    "noisy": ("noisy", json.dumps),
    "seed": ("seed", str),
}


class Difference(NamedTuple):
    subject: str  # the argument that it lies in
    refusal: str  # for a caller who meant the same study, in Python's words
    change: str  # in words that fit a study file too


class ChangedStudy(ValueError):
    """The record at `path` is of a study with other settings.

    `differences` names them, and `changes` does so without Python's words.
    """

    def __init__(self, path: Path, differences: list[str], changes: list[str] | None = None) -> None:
        super().__init__(path, differences, changes)
        self.path, self.differences, self.changes = path, differences, changes or differences

    def __str__(self) -> str:
        shown = self.differences[:_MOST_SHOWN]
        if rest := len(self.differences) - len(shown):
            shown.append(f"and {rest} more")
        return (
            f"{self.path} holds another study: {'; '.join(shown)}. To carry its results over, use "
            "'askde revise', or Study.revise in Python. To start anew, give another file."
        )


def between(old: Definition, new: Definition) -> Iterator[Difference]:
    yield from _of_spaces(old.problem.space, new.problem.space)
    yield from _of_variants(old, new)
    for name, (subject, in_words) in _SETTINGS.items():
        if (before := getattr(old.problem, name)) != (after := getattr(new.problem, name)):
            yield Difference(
                name, _refusal(name, before, after), change(subject, *map(in_words, (before, after)))
            )
    before, after = (list(each.problem.rules.formulas) for each in (old, new))
    if set(before) != set(after):
        rules = (" and ".join(formulas) or "nothing" for formulas in (before, after))
        yield Difference("require", _refusal("require", before, after), change("require", *rules))
    if old.n_functions != new.n_functions:
        counts = [f"{each.n_functions} function(s)" for each in (old, new)]
        yield Difference("functions", _refusal("require", *counts), change("require", *counts))
    if _starts(old, new) != _starts(new, old):
        began = f"x0: the study began with {'other' if len(old.problem.x0) else 'no'} start points"
        yield Difference("x0", began, "the start changes")


def change(name: str, before: object, after: object) -> str:
    return f"{name}: {after} (was {before})"


def variant_in_words(variant: Variant) -> str:
    """Its name, and the settings that are not that name's."""
    own = dataclasses.asdict(variant)

    def named(name: str) -> list[str]:
        usual = dataclasses.asdict(VARIANTS[name])
        return [name, *(f"{key} = {json.dumps(value)}" for key, value in own.items() if value != usual[key])]

    shortest = min((named(name) for name, each in VARIANTS.items() if type(each) is type(variant)), key=len)
    return ", ".join(shortest)


def _refusal(name: str, before: object, after: object) -> str:
    return f"{name}: the study has {before}, got {after}"


def _starts(definition: Definition, other: Definition) -> list[dict[str, Any]]:
    """The start points, in the variables that both have."""
    own, shared = (variables.by_key(each.problem.space) for each in (definition, other))
    points = (variables.values(own, x, None) for x in definition.problem.x0.tolist())
    return [{key: value for key, value in point.items() if key in shared} for point in points]


def _of_variants(old: Definition, new: Definition) -> Iterator[Difference]:
    before, after = old.problem.variant, new.problem.variant
    if type(before) is not type(after):
        refusal = _refusal("variant", repr(old.variant_name or before), repr(new.variant_name or after))
        yield Difference("variant", refusal, change("variant", *map(variant_in_words, (before, after))))
    # The same name is the same variant, even if a later release gives it other defaults.
    elif new.variant_name is None or new.variant_name != old.variant_name:
        for name, value in dataclasses.asdict(before).items():
            if value != (given := getattr(after, name)):
                refusal = f"variant: the study has {name}={value!r}, got {given!r}"
                yield Difference(
                    "variant", refusal, change(f"the variant's {name}", *map(json.dumps, (value, given)))
                )


def _of_spaces(old: Space, new: Space) -> Iterator[Difference]:
    if bool(old.names) != bool(new.names):
        has, got = ("names", "no names") if old.names else ("no names", "names")
        refusal = f"space: the study's variables have {has}, got {got}"
        yield Difference("space", refusal, f"the variables have {got} now")
        return
    if not old.names and old.dimension != new.dimension:
        refusal = f"space: the study has {old.dimension} variables, got {new.dimension}"
        yield Difference("space", refusal, change("variables", old.dimension, new.dimension))
        return
    before, after = variables.to_rows(old), variables.to_rows(new)
    for key in before | after:
        if found := _of_variable(
            variables.label(old, key), key if old.names else f"x[{key}]", key, before, after
        ):
            yield Difference("space", *found)
    if before.keys() == after.keys() and list(before) != list(after):
        refusal = f"space: the study has the order {list(before)}, got {list(after)}"
        yield Difference("space", refusal, change("the order", ", ".join(before), ", ".join(after)))


def _of_variable(
    label: str, name: str, key: str, before: Mapping[str, variables.Row], after: Mapping[str, variables.Row]
) -> tuple[str, str] | None:
    if key not in after:
        return f"{label} is missing", f"{name} is no longer a variable"
    new = after[key].variable
    if key not in before:
        return f"{label} is not in the study", f"{name} is a new variable: {_in_words(new)}"
    old = before[key].variable
    if repr(old) == repr(new):  # 1, 1.0 and True are three options
        return None
    return f"{label}: the study has {old}, got {new}", change(name, _in_words(old), _in_words(new))


def _in_words(variable: Variable) -> str:
    if isinstance(variable, Choice):
        return f"one of {', '.join(map(repr, variable.options))}"
    whole = isinstance(variable, Integer)
    words = f"{'whole numbers ' * whole}from {variable.low:.15g} to {variable.high:.15g}"
    if variable.step not in (None, 1 if whole else None):
        words += f" in steps of {variable.step:.15g}"
    return words + ", on a log scale" * variable.log
