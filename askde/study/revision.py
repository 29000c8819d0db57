"""Makes the record follow a changed definition, and keeps a note of each such change."""

import dataclasses
import json
import textwrap
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from askde import checks
from askde.engine import Engine
from askde.study import calls, candidates, differences, jsontext, outcomes, settings, variables
from askde.study.carrying import Carrier, storable
from askde.study.database import Database
from askde.study.definition import Assumed, Definition, Revised
from askde.study.replica import Replica
from askde.study.rescoring import Hook, Rescorer

_LIMITS = ("budget", "target", "patience")


@dataclasses.dataclass(frozen=True)
class Revision:
    """What a revision changes, and what becomes of the results. ``print`` gives it in words.

    Attributes
    ----------
    changes : list of str
    counted : int
        How many results still count, failures and added ones included.
    aside : dict
        How many do not, by the reason.
    made : float or None
        Seconds since the Unix epoch; None for a dry run, and if there was nothing to change.
    """

    changes: list[str]
    counted: int
    aside: dict[str, int]
    made: float | None = None

    def __str__(self) -> str:
        lines = ["Changes:", *(f"  {change}" for change in self.changes)] if self.changes else ["No changes."]
        lines.append(f"{self.counted:,} of {self.counted + sum(self.aside.values()):,} results still count.")
        lines += ["Set aside:"] * bool(self.aside)
        width = len(f"{max(self.aside.values(), default=0):,}")
        return "\n".join(lines + [f"  {count:{width},}  {reason}" for reason, count in self.aside.items()])


class Request(NamedTuple):
    """The arguments of `Study.revise`."""

    settings: dict[str, Any]
    was: Mapping[Any, Any]
    constants: Mapping[str, Any] | None
    rescore: Hook | None
    reconsider: Hook | None
    remarks: Sequence[str]


class _Row(NamedTuple):
    id: int
    x: str
    others: str | None
    status: str
    outputs: str | None
    misfit: str | None
    unscored: str | None
    forgotten: int | None


def plan(replica: Replica, request: Request) -> Revision:
    return _Reviser(replica, request).plan()


def apply(replica: Replica, request: Request) -> Revision:
    reviser = _Reviser(replica, request)
    return reviser.apply(reviser.plan())


def read_all(database: Database) -> list[Revision]:
    rows = database.run("SELECT changes, counted, aside, made FROM revisions ORDER BY number")
    return [Revision(json.loads(changes), n, json.loads(aside), made) for changes, n, aside, made in rows]


class _Reviser:
    """The rows are gone through twice, to plan and to write, so that no more than a few are in memory."""

    def __init__(self, replica: Replica, request: Request) -> None:
        self._replica, self._request, self._old = replica, request, replica.definition
        self._new, self._carrier = _revised(replica, request)
        self._differences = [
            difference
            for difference in differences.between(self._old, self._new)
            if difference.subject != "x0" or "x0" in request.settings
        ]
        old, new = self._old, self._new
        if old.n_functions == new.n_functions and old.problem.rules.functions != new.problem.rules.functions:
            self._differences.append(differences.Difference("functions", "", "require has other functions"))
        self._sorts_rows_anew = False  # which the plan finds out

    def plan(self) -> Revision:
        fates, stranded = self._go_through_rows(write=False)
        old, new, request = self._old, self._new, self._request
        changes = [difference.change for difference in self._differences]
        if old.problem.space.names and new.problem.space.names:
            changes += [
                f"{name} takes the values of {former}" for former, name in self._carrier.renamed.items()
            ]
        changes += [
            f"{name} has been {_shown(value)} so far" for name, value in self._carrier.assumed.items()
        ]
        for name, assumed in self._carrier.corrected.items():
            changes.append(
                f"{name} was {_shown(assumed.value)} at first, not {_shown(old.assumed[name].value)}"
            )
        before, after = set(old.problem.space.names or ()), new.problem.space.names or ()
        for name in sorted(before - {*after, *(request.constants or ()), *self._carrier.renamed}):
            changes.append(f"{name} is taken to have had no effect; if it had, keep it as a constant")
        earlier = {**request.was, **old.constants}
        for name, value in new.constants.items():
            if name in before or earlier.get(name, value) != value:
                changes.append(f"{name} is held at {_shown(value)}")
        for name in _LIMITS:
            if (limit := getattr(new.problem, name)) != (present := getattr(self._replica.optimizer, name)):
                changes.append(
                    differences.change(name, *("none" if n is None else n for n in (present, limit)))
                )
        changes += request.remarks
        if request.rescore:
            changes.append("objectives and constraints are computed anew from the recorded outputs")
        if self._sorts_rows_anew and not changes:
            changes.append("other points are allowed")
        if stranded and changes:
            changes.append(f"pending candidates that no longer fit, but can still be told: {stranded:,}")
        counted = fates.pop(None, 0)
        return Revision(changes, counted, {str(reason): count for reason, count in fates.most_common()})

    def apply(self, planned: Revision) -> Revision:
        replica, problem = self._replica, self._new.problem
        if not planned.changes:
            return planned
        earlier = self._old.as_settings() | {
            **{name: getattr(replica.optimizer, name) for name in _LIMITS},
            "variables": [row._asdict() for row in variables.to_rows(self._old.problem.space).values()],
            **{name: settings.table(replica.database, name) for name in ("metadata", "fingerprint")},
        }
        redefined = self._differences or self._carrier.corrected or self._new.constants != self._old.constants
        if redefined or self._request.rescore or self._sorts_rows_anew:
            replica.start_anew(self._write, budget=problem.budget, target=problem.target)
        else:  # the search goes on undisturbed
            for name in _LIMITS:
                calls.set_limit(replica, name, getattr(problem, name))
        made = dataclasses.replace(planned, made=time.time())
        changes, aside, earlier_text = map(jsontext.dumps, (made.changes, made.aside, earlier))
        row = made.made, changes, made.counted, aside, earlier_text
        replica.database.run("INSERT INTO revisions VALUES (NULL, ?, ?, ?, ?, ?)", row)
        return made

    def _write(self) -> None:
        self._go_through_rows(write=True)
        old, new, step = self._old, self._new, self._replica.step
        rescored = bool(self._request.rescore) or old.problem.n_objectives != new.problem.n_objectives
        revised = Revised(
            old.revised.times + 1, old.revised.rescorings + rescored, step.next_id, step.next_order
        )
        carrier, searched = self._carrier, variables.by_key(new.problem.space)
        assumed = {name: it for name, it in (old.assumed | carrier.corrected).items() if name in searched}
        assumed |= {name: Assumed(it, step.next_id, step.next_order) for name, it in carrier.assumed.items()}
        self._replica.redefine(dataclasses.replace(new, revised=revised, assumed=assumed))

    def _go_through_rows(self, write: bool) -> tuple[Counter[str | None], int]:
        """How many results there are for each reason not to count, and how many pending ones do not fit."""
        database, step = self._replica.database, self._replica.step
        fates: Counter[str | None] = Counter()
        stranded, columns = 0, ", ".join(_Row._fields[1:])
        problem, rescore, reconsider = self._new.problem, self._request.rescore, self._request.reconsider
        rescorer = rescore and Rescorer(database, problem, rescore, reconsider, write)
        for part in candidates.parts(database, columns, "id", -step.next_order, step.next_id):
            rows = list(map(_Row._make, part))
            x, others = (candidates.parsed(database, texts) for texts in list(zip(*rows, strict=True))[1:3])
            for row, point in zip(
                rows, self._carrier.carry([row.id for row in rows], x, others), strict=True
            ):
                if (
                    row.status == "done"
                    and not rescore
                    and problem.n_objectives != self._old.problem.n_objectives
                ):
                    raise ValueError(
                        "rescore: expected a function that gives the results their new objectives"
                    )
                unscored = rescorer.take(row.id, row.status, row.outputs, point) if rescorer else row.unscored
                self._sorts_rows_anew |= point.misfit != row.misfit
                if row.status != "pending":
                    fates[candidates.FORGOTTEN if row.forgotten else point.misfit or unscored] += 1
                elif point.misfit and not row.forgotten:
                    stranded += 1
                if write:
                    texts = jsontext.dumps(point.x), jsontext.dumps(point.others) if point.others else None
                    database.run(
                        "UPDATE candidates SET (x, others, misfit, unscored) = (?, ?, ?, ?) WHERE id = ?",
                        (*texts, point.misfit, unscored, row.id),
                    )
        if write and rescorer:
            outcomes.write_habits(database, rescorer.form.habits)
        return fates, stranded


def _shown(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else textwrap.shorten(repr(value), 80)


def _revised(replica: Replica, request: Request) -> tuple[Definition, Carrier]:
    """The new definition: what the request says, and for the rest what the study has."""
    old, given = replica.definition, dict(request.settings)
    problem, rules = old.problem, old.problem.rules
    if "require" not in given:
        calls.check_functions(replica)
    for name in ("space", "variant", "seed"):
        if given.get(name) is None:
            given.pop(name, None)
    senses = set(problem.maximize) if isinstance(problem.maximize, tuple) else {problem.maximize}
    kept = {
        "space": problem.space,
        "variant": problem.variant,
        "maximize": senses.pop() if len(senses) == 1 else problem.maximize,
        "require": [*rules.formulas, *rules.functions],
        **{name: getattr(problem, name) for name in ("seed", "n_objectives", "noisy")},
        **{name: getattr(replica.optimizer, name) for name in _LIMITS},
    }
    new = Definition.checked(**kept | given)
    if "variant" not in given or (new.variant_name and new.variant_name == old.variant_name):
        same_variant = dataclasses.replace(new.problem, variant=problem.variant)
        new = dataclasses.replace(new, problem=same_variant, variant_name=old.variant_name)
    if not isinstance(request.was, Mapping):
        raise checks.bad_input("was", "a dict of variables to values", request.was)
    constants = _constants(request, old, new)
    carrier, budget = Carrier(old, new, request.was, constants), new.problem.budget
    x0 = new.problem.x0 if "x0" in given else new.problem.read_points("x0", carrier.carry_starts(problem.x0))
    stored = {name: value for name, value in constants.items() if not callable(value)}
    new = dataclasses.replace(new, constants=stored, revised=old.revised)
    budget = budget and max(budget, replica.optimizer.asked)
    new = dataclasses.replace(new, problem=dataclasses.replace(new.problem, x0=x0, budget=budget))
    Engine(new.problem)  # a variant may refuse the problem
    return new, carrier


def _constants(request: Request, old: Definition, new: Definition) -> dict[str, Any]:
    searched = variables.by_key(new.problem.space)
    if request.constants is None:
        return {name: value for name, value in old.constants.items() if name not in searched}
    if not isinstance(request.constants, Mapping) or any(name in searched for name in request.constants):
        raise checks.bad_input("constants", "a dict whose names are not in the space", request.constants)
    return {str(name): storable(f"constants[{name!r}]", value) for name, value in request.constants.items()}
