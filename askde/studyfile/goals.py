"""The sections [outputs], [data] and [objective]."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from askde import checks
from askde.formulas import Formula, names_in
from askde.simulator import settings
from askde.simulator.inputs import BUILT_IN_NAMES
from askde.simulator.objective import Objective
from askde.simulator.outputs import parse_outputs
from askde.simulator.quantities import Quantities
from askde.studyfile.variables import Variables
from askde.variables import Choice

_GOALS = ("minimize", "maximize", "fit")


def read_objective(document: dict[str, Any], variables: Variables, data: dict[str, list[float]]) -> Objective:
    outputs = settings.table("outputs", document.get("outputs", {}))
    section = settings.table("objective", document.get("objective", {}), (*_GOALS, "constraints", "noisy"))
    goals = {key: settings.texts(f"objective.{key}", section[key]) for key in _GOALS if key in section}
    if not any(goals.values()):
        example = f'such as minimize = "{next(iter(outputs), "cost")}"'
        raise ValueError(f"objective: expected either 'minimize' or 'maximize', {example}, or 'fit'")
    known = Quantities(list(variables.searched), variables.derived, data)
    if "simulator" not in document:
        limited = settings.table("constraints", section.get("constraints", {}))
        known = _with_told_outputs(
            known, outputs, [*(t for texts in goals.values() for t in texts), *limited]
        )
    elif not outputs:
        raise ValueError("outputs: the section is missing; it says where the simulator's results are")
    else:
        known = replace(known, **parse_outputs(outputs)[1])
    _check_names(known)
    known.check()
    names = [*goals.get("minimize", ()), *goals.get("maximize", ())]
    flags = [i >= len(goals.get("minimize", ())) for i in range(len(names))]
    objective = Objective.parse(
        names or None, flags or False, section.get("constraints"), goals.get("fit"), known
    )
    objective.check(objective.texts)
    _refuse_text_in_formulas([*known.definitions.values(), *objective.formulas.values()], variables)
    return objective


def _with_told_outputs(known: Quantities, outputs: dict[str, Any], texts: list[str]) -> Quantities:
    """With no simulator, a name that is declared nowhere is a column of the results."""
    declared = {*known.names, *outputs}
    formulas = {name: text for name, text in outputs.items() if _computes(name, text, declared)}
    told = [name for name in outputs if name not in formulas]
    for text in formulas.values():
        told += [name for name in names_in(text, declared) if name not in declared]
    for text in texts:
        names = names_in(text, declared)
        new = [name for name in names if name not in declared]
        # A column may be called "cost (EUR)", or "yield/time" or "heat [C]" beside such a variable.
        is_formula = names and (not new or (re.search(r" [^\[]", text) and len(new) < len(names)))
        told += new if is_formula else [text]
    arrays = [name for name, entry in outputs.items() if isinstance(entry, dict) and entry.get("all") is True]
    return replace(known, measured=list(dict.fromkeys(told)), arrays=arrays, formulas=formulas)


def _computes(name: str, entry: object, declared: Collection[str]) -> bool:
    """Whether an entry is a formula, if a mistyped one, rather than a column's unit or description."""
    if not isinstance(entry, str):
        return False
    if name in (names := names_in(entry, declared)):
        return False
    if any(word in declared for word in re.findall(r"\w+", entry) if word != name):
        return entry in declared or bool(re.search(r"[-+*/^(\[]", entry))
    return bool(names and re.search(r" [-+*/] |\w[(\[]", entry))


def _check_names(known: Quantities) -> None:
    """Names become placeholders and the columns of tables."""
    for name in known.names:
        section = known.place(name).partition(".")[0]
        if name == "id" or (section != "outputs" and name in BUILT_IN_NAMES):
            raise ValueError(f"{section}: the name {name!r} is reserved; choose another")
        if not name or name != name.strip() or len(name) > 100 or not name.isprintable():
            raise checks.bad_input(section, "names of 1 to 100 characters with no space at either end", name)
    if both := set(known.variables) & {*known.measured, *known.formulas}:
        raise ValueError(f"outputs: {min(both)!r} is the name of a variable too; choose another")


def _refuse_text_in_formulas(formulas: Iterable[Formula], variables: Variables) -> None:
    for formula in formulas:
        for name in formula.names:
            variable = variables.searched.get(name)
            if isinstance(variable, Choice) and any(isinstance(option, str) for option in variable.options):
                advice = 'make it an integer, and look numbers up as in "[7850, 2700][i]"'
                raise ValueError(
                    f"{formula.text!r}: {name} has texts as choices, so it is no number; {advice}"
                )
