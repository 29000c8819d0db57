"""Makes a record follow its edited study file."""

import math
from functools import partial
from typing import Any

from askde.simulator.objective import Objective
from askde.study import Revision, Study
from askde.studyfile import held
from askde.studyfile.loading import StudyFile, recorded_objective


def revise(file: StudyFile, *, dry_run: bool = False) -> Revision:
    """Carry every evaluation of the file's record over to the file as it is now, in one transaction."""
    fingerprint = file.simulator().fingerprint() if file.simulator_settings else {}
    with Study.open(file.db, read_only=dry_run) as study:
        plan = _revise(file, study, fingerprint, dry_run=True)
        if dry_run or not plan.changes:
            return plan
        with study.transaction():
            return _revise(file, study, fingerprint, dry_run=False)


def _revise(file: StudyFile, study: Study, fingerprint: dict[str, str], dry_run: bool) -> Revision:
    new, recorded = file.objective, recorded_objective(study)
    old = recorded or new  # a record from Python has no formulas to compare
    changed = [name for name, text in old.derived.items() if new.derived.get(name) != text]
    # A formula that was always the same holds at every recorded point, and need not be looked at.
    noted = {*changed, *study.space, *study.metadata.get(held.HELD_NOTE, ())}
    constants = [name for name in held.names(file, study) if name in noted or name in new.known.constants]
    was = {name: held.value(old.known, name) for name in changed if name in (*constants, *file.variables)}

    settings: dict[str, Any] = {"n_objectives": 1, "noisy": False, "require": [], "patience": None}
    settings |= file.optimizer_settings()
    settings = {key: value for key, value in settings.items() if key not in ("budget", "x0") or value}
    if new != old or (new.derived, new.known.formulas) != (old.derived, old.known.formulas):
        settings |= {"rescore": new.rescore, "reconsider": partial(_failed_by_a_formula, old)}

    remarks = [f"objective: {new} (was {old})"] if str(new) != str(old) else new.differences(old)
    remarks += [
        f"{part} has changed; the results so far still count, unless you 'askde forget' them"
        for part in study.drift(fingerprint or study.fingerprint)
        if not any(part == known.place(name) for known in (old.known, new.known) for name in known.derived)
    ]
    revision = study.revise(
        file.variables,
        file.variant,
        was=file.was | was,
        constants={name: held.value(new.known, name) for name in constants},
        remarks=remarks,
        dry_run=dry_run,
        **settings,
    )
    if not dry_run:
        study.annotate((file.metadata() if recorded else {}) | {held.HELD_NOTE: constants or None})
        study.fingerprint = fingerprint or study.fingerprint
    return revision


def _failed_by_a_formula(objective: Objective, params: dict[str, Any], outputs: dict[str, Any]) -> bool:
    try:
        entry = objective.rescore(params, outputs)
    except KeyError:
        return False
    return math.isnan(entry[0] if isinstance(entry, tuple) else entry)
