"""A study file as one checked object."""

import dataclasses
import secrets
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from askde import checks
from askde.formulas import Comparison
from askde.optimizer import DEOptimizer
from askde.simulator import Simulator, settings
from askde.simulator.data import read_data
from askde.simulator.objective import Objective
from askde.study import ChangedStudy, Study
from askde.studyfile import held
from askde.studyfile.document import is_record, read_document, record_path, require_file
from askde.studyfile.goals import read_objective
from askde.studyfile.variables import in_file_words, read_variables
from askde.variables import Variable
from askde.variants import Variant, resolve

MOST_WORKERS = 1024
OBJECTIVE_NOTE = "askde.objective"  # the key in a study's metadata
IDENTITY_NOTE = "askde.identity"  # in the metadata: tells this record's run folders from those of others

_SECTIONS = ("study", "variables", "simulator", "outputs", "data", "objective")
_STUDY_KEYS = ("budget", "workers", "seed", "target", "retries", "variant", "time", "patience", "require")
_SIMULATOR_KEYS = (
    *("command", "commands", "templates", "files", "links", "env", "stdin"),
    *("timeout", "exit_codes", "fail_on", "keep", "runs"),
)


@dataclass(frozen=True)
class StudyFile:
    """`variables` are those that are searched, `outputs` the columns that `tell` reads, `time` is in seconds,
    `require` has rules on the variables alone, and `notes` are for the user to see.
    """

    path: Path
    db: Path
    variables: dict[str, Variable]
    start: dict[str, Any] | None
    was: dict[str, Any]
    objective: Objective
    noisy: bool
    require: list[str]
    variant: str | Variant
    budget: int | None
    workers: int
    seed: int | None
    target: float | None
    time: float | None
    patience: int | None
    retries: int
    simulator_settings: dict[str, Any] | None
    notes: list[str]

    @property
    def outputs(self) -> list[str]:
        known = self.objective.known
        numbers = (name for name in known.measured if name not in known.arrays)
        return list(dict.fromkeys([*self.objective.outputs, *numbers]))

    def simulator(self) -> Simulator:
        """The simulator, once it has passed every check that needs no evaluation."""
        with settings.within(str(self.path)), in_file_words("{}"):
            if self.simulator_settings is None:
                raise ValueError(
                    "there is no [simulator] to run; without one, use 'askde ask' and 'askde tell'"
                )
            simulator = Simulator(
                objective=self.objective,
                noisy=self.noisy,
                base=self.path.parent,
                **{"runs": self.db.absolute().with_suffix(".runs"), **self.simulator_settings},
            )
            rules = (Comparison(rule, self.variables) for rule in self.require)
            simulator.check(self.variables, in_rules=[name for rule in rules for name in rule.names])
        return simulator

    def optimizer_settings(self) -> dict[str, Any]:
        keys: dict[str, Any] = {"budget": self.budget, "seed": self.seed, "target": self.target}
        optional = {"noisy": self.noisy, "require": self.require, "patience": self.patience}
        if len(self.objective.names) > 1:
            optional["n_objectives"] = len(self.objective.names)
        keys |= {key: value for key, value in optional.items() if value}
        return {**keys, "x0": self.start, "maximize": self.objective.maximize}

    def metadata(self) -> dict[str, Any]:
        """What a record keeps of the file, so that it can be read without it."""
        return {OBJECTIVE_NOTE: self.objective.note()}

    def open_study(self, *, update: bool = True) -> Study:
        """Create or reopen the record. `update` gives one that is not refused the file's limits."""
        notes = {**self.metadata(), IDENTITY_NOTE: secrets.token_hex(6)}
        arguments: dict[str, Any] = {**self.optimizer_settings(), "require": self.require}
        if self.db.exists():
            arguments |= dict.fromkeys(("budget", "target", "patience"))
        study = Study(self.db, self.variables, self.variant, metadata=notes, **arguments)
        with ExitStack() as unless_returned:
            unless_returned.callback(study.close)
            if (recorded := recorded_objective(study)) and (changes := held.changes(self, study, recorded)):
                raise ChangedStudy(self.db, changes)
            if update:
                self._update_limits(study)
            unless_returned.pop_all()
        return study

    def _update_limits(self, study: Study) -> None:
        limits = {"target": self.target, "patience": self.patience}
        if self.budget is not None:
            limits["budget"] = max(self.budget, study.engine.asked)
        elif self.time or self.patience:
            limits["budget"] = None
        for name, limit in limits.items():
            if limit != getattr(study, name):
                setattr(study, name, limit)


def recorded_objective(study: Study) -> Objective | None:
    """The objective of the study file that made this study, if one did."""
    note = study.metadata.get(OBJECTIVE_NOTE)
    return Objective.from_note(note) if note else None


def load(path: Path, db: Path | None = None, **overrides: Any) -> StudyFile:
    """Read and check the file. `overrides` that are not None replace keys of [study]."""
    require_file(path)
    if is_record(path):
        raise ValueError(f"{path} is a record; this command needs the study file")
    with settings.within(str(path)):
        with in_file_words("{}"):
            loaded = _read(path, record_path(path, db), overrides)
        with in_file_words("variables.{}.start"):
            DEOptimizer(loaded.variables, loaded.variant, **loaded.optimizer_settings())
    return loaded


def _read(path: Path, db: Path, overrides: dict[str, Any]) -> StudyFile:
    document = settings.table("sections", read_document(path), _SECTIONS, required=["variables"])
    study = settings.table("study", document.get("study", {}))
    study.update({key: value for key, value in overrides.items() if value is not None})
    variables = read_variables(document["variables"])
    data, notes = read_data(document.get("data", {}), path.parent)
    objective = read_objective(document, variables, data)
    rules = settings.texts("study.require", study.get("require", []))
    with settings.within("study.require"):
        rules = list(map(objective.known.rule, rules))
    if "simulator" not in document:
        _refuse_unused_lists(objective, rules)
    if (workers := checks.count("study.workers", study.get("workers", 1))) > MOST_WORKERS:
        raise checks.bad_input("study.workers", f"at most {MOST_WORKERS}", workers)
    variant = _variant(study)
    if getattr(resolve(variant), "patience", None) and study.pop("patience", None):
        notes.append(f"patience is a setting of the variant {study['variant']!r}, which counts generations.")

    def optional(key: str, check: Callable[..., Any], **options: int) -> Any:
        return check(f"study.{key}", study[key], **options) if key in study else None

    return StudyFile(
        path=path,
        db=db,
        variables=variables.searched,
        start=variables.start or None,
        was=variables.was,
        objective=objective,
        noisy=checks.flag("objective.noisy", document["objective"].get("noisy", False)),
        require=rules,
        variant=variant,
        budget=optional("budget", checks.count),
        workers=workers,
        seed=optional("seed", checks.count, least=0),
        target=optional("target", checks.number),
        time=optional("time", settings.seconds),
        patience=optional("patience", checks.count),
        retries=optional("retries", checks.count, least=0) or 0,
        simulator_settings=_simulator_settings(document),
        notes=notes,
    )


def _refuse_unused_lists(objective: Objective, rules: list[str]) -> None:
    """x = [0, 1] was probably meant as a range. With a simulator, its placeholder says so."""
    known = objective.known
    used = {*objective.needs, *(name for formula in known.definitions.values() for name in formula.names)}
    for name, value in known.derived.items():
        if isinstance(value, list) and name not in used and not any(name in rule for rule in rules):
            advice = "for a variable, write { low = ..., high = ... } or { choices = [...] }"
            raise ValueError(
                f"variables.{name}: a list is a constant array, and no formula uses it; {advice}"
            )


def _variant(study: dict[str, Any]) -> str | Variant:
    with settings.within("study"):
        variant = resolve(study.get("variant", "auto"))
    own = [field.name for field in dataclasses.fields(variant)]  # type: ignore[arg-type]
    for key in study:
        if key not in (*_STUDY_KEYS, *own) and not settings.nearest(key, (*_STUDY_KEYS, *own)):
            takes = f"the variant {study.get('variant', 'auto')!r} takes {', '.join(own) or 'no settings'}"
            raise ValueError(f"study: unknown key {key!r}; expected {', '.join(_STUDY_KEYS)}; {takes}")
    settings.table("study", study, (*_STUDY_KEYS, *own))
    chosen = {key: tuple(v) if isinstance(v, list) else v for key, v in study.items() if key in own}
    if not chosen:  # by its name, a record stays the same study when a later release has other defaults
        return study.get("variant", "auto")
    with settings.within("study"):
        return dataclasses.replace(variant, **chosen)  # type: ignore[type-var]


def _simulator_settings(document: dict[str, Any]) -> dict[str, Any] | None:
    if "simulator" not in document:
        return None
    section = settings.table("simulator", document["simulator"], _SIMULATOR_KEYS)
    return {**section, "outputs": document["outputs"]}
