"""What a study is a study of: the parts that are written once and never change."""

import dataclasses
import json
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from askde import checks
from askde.engine import Engine
from askde.problem import Problem
from askde.space import Space
from askde.study import jsontext, variables
from askde.study.database import Database, UnusableFile
from askde.variants import VARIANTS, Variant, resolve
from askde.version import __version__

_VARIANT_TYPES = {type(settings).__name__: type(settings) for settings in VARIANTS.values()}
_MOST_DIFFERENCES = 5


class ChangedStudy(ValueError):
    """The record at `path` is of a study with other settings. `differences` names them."""

    def __init__(self, path: Path, differences: list[str]) -> None:
        super().__init__(path, differences)
        self.path, self.differences = path, differences

    def __str__(self) -> str:
        shown = self.differences[:_MOST_DIFFERENCES]
        if rest := len(self.differences) - len(shown):
            shown.append(f"and {rest} more")
        return (
            f"{self.path} holds another study: {'; '.join(shown)}. To carry its results over, use "
            "'askde revise', or Study.revise in Python. To start anew, give another file."
        )


@dataclasses.dataclass(frozen=True)
class Definition:
    """Where it holds a caller's arguments, None stands for whatever the study has."""

    variables: tuple[variables.Row, ...]
    variant: Variant
    variant_name: str | None
    seed: int | None
    x0: list[list[float]] | None
    maximize: bool
    metadata: dict[str, Any] | None

    @classmethod
    def checked(
        cls, space: Any, variant: Any, seed: Any, x0: Any, maximize: Any, metadata: Any
    ) -> "Definition":
        space, settings = Space(space), resolve(variant)
        if type(settings) not in _VARIANT_TYPES.values():
            raise checks.bad_input("variant", "one of askde's own, which a study can open again", settings)
        if metadata is not None and not isinstance(metadata, Mapping):
            raise checks.bad_input("metadata", "a dict", metadata)
        return cls(
            variables.to_rows(space),
            settings,
            variant if isinstance(variant, str) else None,
            None if seed is None else checks.count("seed", seed, least=0),
            None if x0 is None else space.read("x0", x0).tolist(),
            checks.flag("maximize", maximize),
            None if metadata is None else jsontext.plain(metadata),
        )

    @classmethod
    def read(cls, database: Database) -> "Definition":
        columns = ", ".join(variables.Row._fields)
        rows = database.run(f"SELECT {columns} FROM variables ORDER BY position")
        texts = database.run("SELECT name, value FROM settings")
        try:
            settings = {name: json.loads(text) for name, text in texts}
            definition = cls.checked(
                variables.from_rows(tuple(map(variables.Row._make, rows))),
                _read_variant(database, settings),
                checks.count("seed", settings["seed"], least=0),
                *(settings[name] for name in ("x0", "maximize", "metadata")),
            )
            return dataclasses.replace(definition, variant_name=settings["variant_name"])
        except UnusableFile:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
            raise database.damaged(f"its settings or variables cannot be read: {error!r}") from error

    def write(self, database: Database) -> None:
        settings = {
            "variant_name": self.variant_name,
            "variant_type": type(self.variant).__name__,
            "variant_settings": dataclasses.asdict(self.variant),
            "seed": self.seed,
            "x0": self.x0 or [],
            "maximize": self.maximize,
            "metadata": self.metadata or {},
            "created": time.time(),
            "created_by": f"askde {__version__}",
        }
        texts = [(name, jsontext.dumps(value)) for name, value in settings.items()]
        database.run_many("INSERT INTO settings VALUES (?, ?)", texts)
        database.run_many("INSERT INTO variables VALUES (?, ?, ?, ?, ?, ?, ?)", self.variables)

    def optimizer(self, budget: int | None, target: float | None, seed: int | None) -> Engine:
        space = variables.from_rows(self.variables)
        return Engine(
            Problem.checked(
                space,
                self.variant,
                budget=budget,
                seed=seed,
                x0=self.x0,
                target=target,
                maximize=self.maximize,
            )
        )

    def refuse_if_other(self, given: "Definition", database: Database) -> None:
        if found := list(self._differences(given)):
            raise ChangedStudy(database.path, found)

    def _differences(self, given: "Definition") -> Iterator[str]:
        yield from variables.differences(self.variables, given.variables)
        if type(given.variant) is not type(self.variant):
            has, got = (repr(each.variant_name or each.variant) for each in (self, given))
            yield f"variant: the study has {has}, got {got}"
        # The same name is the same variant, even if a later release gives it other defaults.
        elif given.variant_name is None or given.variant_name != self.variant_name:
            for name, value in dataclasses.asdict(self.variant).items():
                if value != getattr(given.variant, name):
                    yield f"variant: the study has {name}={value!r}, got {getattr(given.variant, name)!r}"
        for name in ("maximize", "seed"):
            if getattr(given, name) not in (None, getattr(self, name)):
                yield f"{name}: the study has {getattr(self, name)}, got {getattr(given, name)}"
        if given.x0 not in (None, self.x0):
            yield f"x0: the study began with {'other' if self.x0 else 'no'} start points"


def _read_variant(database: Database, settings: dict[str, Any]) -> Variant:
    """Settings that the file lacks, because a later release added them, take their defaults."""
    name, stored = settings["variant_type"], settings["variant_settings"]
    if name not in _VARIANT_TYPES:
        unknown = f"the variant {name}"
    elif extra := stored.keys() - {field.name for field in dataclasses.fields(_VARIANT_TYPES[name])}:
        unknown = f"the setting {min(extra)} of {name}"
    else:
        values = {key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()}
        return _VARIANT_TYPES[name](**values)
    raise UnusableFile(
        f"{database.path} was made by {settings['created_by']} with {unknown}, "
        f"which askde {__version__} does not have; upgrade askde to open it"
    )
