"""Reads a study file."""

import dataclasses
import re
import secrets
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from askde import checks
from askde.optimizer import DEOptimizer
from askde.simulator import Simulator, settings, text
from askde.simulator.inputs import BUILT_IN_NAMES
from askde.simulator.objective import Objective
from askde.space import Space
from askde.study import Study
from askde.variables import Choice, Integer, Real, Variable
from askde.variants import Variant, resolve

MOST_MEGABYTES = 2
MOST_WORKERS = 1024
OBJECTIVE_NOTE = "askde.objective"  # the key in a study's metadata
IDENTITY_NOTE = "askde.identity"  # in the metadata: tells this record's run folders from those of others

_SQLITE_MARK = b"SQLite format 3"
_SECTIONS = ("study", "variables", "simulator", "outputs", "objective")
_STUDY_KEYS = ("budget", "workers", "seed", "target", "retries", "variant")
_VARIABLE_KEYS = ("low", "high", "log", "integer", "choices", "start")
_SIMULATOR_KEYS = ("command", "templates", "files", "stdin", "timeout", "keep", "runs")

# What tomllib's message does not say, by a pattern of the line at fault.
_ADVICE = {
    "[\u2018\u2019\u201c\u201d]": "use straight quotes",
    "\u00a0": "replace the no-break space with a plain one",
    r'"[^"]*\\': "put text with backslashes in single quotes",
    r"=\s*(True|False)\b": "write true and false in lower case",
    r"=\s*[+-]?(\.\d|\d+\.(?!\d)|\d+,\d)": "write a number as 0.5, 5.0 or 5e-1",
    r"=\s*[+-]?[\d.]+[a-df-zA-DF-Zµ]": "write a number without a unit or prefix, such as 4.7e3",
}


@dataclass(frozen=True)
class StudyFile:
    path: Path
    db: Path
    variables: dict[str, Variable]
    start: dict[str, Any] | None
    outputs: list[str]
    objective: Objective
    variant: str | Variant
    budget: int | None
    workers: int
    seed: int | None
    target: float | None
    retries: int
    simulator_settings: dict[str, Any] | None

    def simulator(self) -> Simulator:
        """The simulator, once it has passed every check that needs no evaluation."""
        with settings.within(str(self.path)):
            if self.simulator_settings is None:
                raise ValueError(
                    "there is no [simulator] to run; without one, use 'askde ask' and 'askde tell'"
                )
            simulator = Simulator(
                objective=self.objective.name,
                maximize=self.objective.maximize,
                constraints=self.objective.limits,
                base=self.path.parent,
                **{"runs": self.db.absolute().with_suffix(".runs"), **self.simulator_settings},
            )
            simulator.check(self.variables)
        return simulator

    def optimizer_settings(self) -> dict[str, Any]:
        keys = {"budget": self.budget, "seed": self.seed, "target": self.target}
        return {**keys, "x0": self.start, "maximize": self.objective.maximize}

    def open_study(self, *, update: bool = True) -> Study:
        """Create or reopen the record. `update` gives an existing one the file's budget and target."""
        kept = {} if update or not self.db.exists() else {"budget": None, "target": None}
        notes = {OBJECTIVE_NOTE: dataclasses.asdict(self.objective), IDENTITY_NOTE: secrets.token_hex(6)}
        arguments: dict[str, Any] = {**self.optimizer_settings(), **kept}
        study = Study(self.db, self.variables, self.variant, metadata=notes, **arguments)
        if (recorded := recorded_objective(study)) not in (None, self.objective):
            study.close()
            change = f"its objective is to {recorded}, not to {self.objective}"
            raise ValueError(
                f"{self.db} holds another study: {change}.\nGive --db another file to start anew."
            )
        if update and self.target is None and study.target is not None:
            study.target = None
        return study


def recorded_objective(study: Study) -> Objective | None:
    """The objective of the study file that made this study, if one did."""
    note = study.metadata.get(OBJECTIVE_NOTE)
    return Objective(note["name"], note["maximize"], note["limits"]) if note else None


def record_path(path: Path, db: Path | None) -> Path:
    return db or path.with_suffix(".db")


def is_record(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_SQLITE_MARK)) == _SQLITE_MARK or path.suffix == ".db"


def load(path: Path, db: Path | None = None, **overrides: int | None) -> StudyFile:
    """Read and check the file. `overrides` that are not None replace keys of [study]."""
    require_file(path)
    if is_record(path):
        raise ValueError(f"{path} is a record; this command needs the study file")
    with settings.within(str(path)):
        document = settings.table("sections", _parse(path), _SECTIONS, required=["variables"])
        study = settings.table("study", document.get("study", {}))
        study.update({key: value for key, value in overrides.items() if value is not None})
        variables, start = _variables(document["variables"])
        outputs, objective = _outputs_and_objective(document)
        _check_names(list(variables), outputs)
        loaded = StudyFile(
            path=path,
            db=record_path(path, db),
            variables=variables,
            start=start,
            outputs=outputs,
            objective=objective,
            variant=_variant(study),
            budget=None if "budget" not in study else checks.count("study.budget", study["budget"]),
            workers=checks.count("study.workers", study.get("workers", 1)),
            seed=study.get("seed"),
            target=study.get("target"),
            retries=checks.count("study.retries", study.get("retries", 0), least=0),
            simulator_settings=_simulator_settings(document),
        )
        if loaded.workers > MOST_WORKERS:
            raise checks.bad_input("study.workers", f"at most {MOST_WORKERS}", loaded.workers)
        with settings.within("study"):
            DEOptimizer(variables, loaded.variant, **loaded.optimizer_settings())
    return loaded


def require_file(path: Path) -> None:
    if path.is_dir():
        found = sorted(path.glob("*.toml"))
        raise ValueError(f"{path} is a folder, not a file" + (f"; did you mean {found[0]}?" if found else ""))
    if not path.exists():
        # Notepad likes to add .txt, which the file manager then hides.
        siblings = (
            [other.name for other in path.parent.glob(f"*{path.suffix}*")] if path.suffix.isascii() else []
        )
        match = settings.nearest(path.name, siblings)
        raise ValueError(
            f"{path}: no such file" + (f"; did you mean {path.with_name(match)}?" if match else "")
        )


def _parse(path: Path) -> dict[str, Any]:
    source = text.decode(text.read_bytes(path, MOST_MEGABYTES))
    if "\0" in source:
        raise ValueError("expected a study file in TOML, got a file that is not text")
    try:
        return tomllib.loads(source)
    except RecursionError:
        raise ValueError("the TOML is nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = (source.split("\n")[int(place[1]) - 1] if place else source.rstrip().split("\n")[-1]).strip()
        advice = [advice for pattern, advice in _ADVICE.items() if re.search(pattern, line[:1000])]
        raise ValueError("; ".join([str(error), *advice[:1]]) + f"\n  {text.shorten(line, 100)}") from None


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


def _variables(section: object) -> tuple[dict[str, Variable], dict[str, Any] | None]:
    entries = settings.table("variables", section)
    if not entries:
        raise ValueError("variables: expected at least one, such as x = { low = 0, high = 1 }")
    variables = {name: _variable(f"variables.{name}", entry) for name, entry in entries.items()}
    start = {name: entry["start"] for name, entry in entries.items() if "start" in entry}
    if not start:
        return variables, None
    if missing := [name for name in variables if name not in start]:
        raise ValueError(f"variables.{missing[0]}: 'start' is missing; give it to every variable or to none")
    Space(variables).read("start", start)
    return variables, start


def _variable(name: str, entry: object) -> Variable:
    entry = settings.table(name, entry, _VARIABLE_KEYS)
    if "choices" in entry:
        if others := set(entry) - {"choices", "start"}:
            raise ValueError(f"{name}: {min(others)!r} does not go with 'choices'")
        options = entry["choices"]
        plain = isinstance(options, list) and all(
            isinstance(o, str | int | float) and o == o for o in options
        )
        if not plain or not options or len(set(map(str, options))) < len(options):
            raise checks.bad_input(
                f"{name}.choices", "a list of different texts, numbers or booleans", options
            )
        return Choice(options)
    settings.table(name, entry, required=("low", "high"))
    with settings.within(name):
        log = checks.flag("log", entry.get("log", False))
        if not checks.flag("integer", entry.get("integer", False)):
            return Real(entry["low"], entry["high"], log)
        if log:
            raise ValueError("'log' does not go with 'integer'; list the values as choices")
        return Integer(entry["low"], entry["high"])


def _outputs_and_objective(document: dict[str, Any]) -> tuple[list[str], Objective]:
    outputs = list(settings.table("outputs", document.get("outputs", {})))
    section = settings.table(
        "objective", document.get("objective", {}), ("minimize", "maximize", "constraints")
    )
    goals = [key for key in ("minimize", "maximize") if key in section]
    if len(goals) != 1:
        example = f'such as minimize = "{outputs[0] if outputs else "cost"}"'
        raise ValueError(f"objective: expected either 'minimize' or 'maximize', {example}")
    name = settings.text(f"objective.{goals[0]}", section[goals[0]])
    objective = Objective.parse(name, goals == ["maximize"], section.get("constraints"))
    if "simulator" in document:
        if not outputs:
            raise ValueError("outputs: the section is missing; it says where the simulator's results are")
        objective.check(outputs)
    return list(dict.fromkeys([*objective.outputs, *outputs])), objective


def _simulator_settings(document: dict[str, Any]) -> dict[str, Any] | None:
    if "simulator" not in document:
        return None
    section = settings.table("simulator", document["simulator"], _SIMULATOR_KEYS, required=["command"])
    return {**section, "outputs": document["outputs"]}


def _check_names(variables: list[str], outputs: list[str]) -> None:
    """Names become placeholders and the columns of tables."""
    for name in [*variables, *outputs]:
        section = "variables" if name in variables else "outputs"
        if name == "id" or (name in variables and name in BUILT_IN_NAMES):
            raise ValueError(f"{section}: the name {name!r} is reserved; choose another")
        if not name or name != name.strip() or len(name) > 100 or not name.isprintable():
            raise checks.bad_input(section, "names of 1 to 100 characters with no space at either end", name)
    if both := set(variables) & set(outputs):
        raise ValueError(f"outputs: {min(both)!r} is the name of a variable too; choose another")
