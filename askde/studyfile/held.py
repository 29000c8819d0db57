"""The constants and formulas of [variables] that decide what an evaluation gives, as a variable does."""

from typing import TYPE_CHECKING, Any

import numpy as np

from askde.formulas import Comparison, Formula, FormulaError
from askde.simulator import settings
from askde.simulator.objective import Objective
from askde.simulator.quantities import Quantities
from askde.study import Study
from askde.studyfile.document import read_document

if TYPE_CHECKING:
    from askde.studyfile.loading import StudyFile

HELD_NOTE = "askde.held"  # in the metadata: those that a revision has gone by


def names(file: "StudyFile", study: Study) -> list[str]:
    """Those that reach the program or were once variables. The others only enter the objective or a rule."""
    derived = file.objective.derived
    if not derived:
        return []
    given = file.simulator().given_to_program() if file.simulator_settings else _in_no_formula(file)
    held = {*given, *study.space, *study.metadata.get(HELD_NOTE, ())}
    return [name for name in derived if name in held]


def changes(file: "StudyFile", study: Study, recorded: Objective) -> list[str]:
    """In words, how the file gives a point another result than the record does."""
    now, then = file.objective.derived, recorded.derived
    changed = [name for name in now if then.get(name, now[name]) != now[name]]
    held = names(file, study) if changed else []
    found = [f"{name}: {now[name]!r} (was {then[name]!r})" for name in changed if name in held]
    return found or file.objective.differences(recorded)


def value(known: Quantities, name: str) -> Any:
    """A constant's value, or a function that gives a formula's at a point."""
    if name in known.constants:
        return np.asarray(known.constants[name]).tolist()

    def at(point: dict[str, Any]) -> Any:
        try:
            values = known.compute({variable: point[variable] for variable in known.variables})
        except FormulaError:
            return None
        return np.asarray(values[name]).tolist()

    return at


def _in_no_formula(file: "StudyFile") -> set[str]:
    """Without a simulator, a name that the file makes no use of must be there for the experiment."""
    known = file.objective.known
    document = read_document(file.path)  # in `file`, limits and rules have their constants filled in
    limits = document["objective"].get("constraints", {}).values()
    texts = [limit for sides in limits for limit in sides.values() if isinstance(limit, str)]
    used = [name for text in texts for name in Formula(text, known.names).names]
    for rule in settings.texts("require", document.get("study", {}).get("require", [])):
        used += Comparison(rule, known.names).names
    unused = known.derived.keys() - {*known.needs([*used, *file.objective.needs, *known.formulas])}
    return {*known.needs(unused)}
