"""What a study is a study of. Only a revision changes that."""

import dataclasses
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from askde import checks
from askde.problem import Problem
from askde.study import jsontext, settings, variables
from askde.study.database import Database, UnusableFile
from askde.variants import VARIANTS, Variant
from askde.version import __version__

_VARIANT_TYPES = {type(variant).__name__: type(variant) for variant in VARIANTS.values()}

# Format 1 has none of these.
_DEFAULTS: dict[str, Any] = {
    "n_objectives": 1,
    "noisy": False,
    "patience": None,
    "require": [],
    "require_functions": 0,
    "constants": {},
    "revised": {},
    "assumed": {},
}


class Revised(NamedTuple):
    """How the study stood when a revision last gave it a new search."""

    times: int = 0
    rescorings: int = 0  # how many of those changed what a result means
    next_id: int = 0
    next_order: int = 0


class Assumed(NamedTuple):
    """What `was` said of a new variable. It holds for the rows that came before these counts."""

    value: Any
    next_id: int
    next_order: int

    def covers(self, candidate: int) -> bool:
        return -self.next_order <= candidate < self.next_id


@dataclasses.dataclass(frozen=True)
class Definition:
    problem: Problem  # the steps have the limits that hold now
    variant_name: str | None
    n_functions: int  # among the rules; `problem` lacks them unless they were given again
    constants: dict[str, Any] = dataclasses.field(default_factory=dict)
    revised: Revised = dataclasses.field(default_factory=Revised)
    assumed: dict[str, Assumed] = dataclasses.field(default_factory=dict)

    @classmethod
    def checked(cls, space: Any, variant: Any, **keywords: Any) -> "Definition":
        problem = Problem.checked(space, variant, **keywords)
        if type(problem.variant) not in _VARIANT_TYPES.values():
            raise checks.bad_input("variant", "one of askde's own, which a study can open again", variant)
        variables.to_rows(problem.space)  # refuses options that cannot be stored
        for name in ("budget", "patience"):
            storable_count(name, getattr(problem, name))
        return cls(problem, variant if isinstance(variant, str) else None, len(problem.rules.functions))

    @classmethod
    def read(cls, database: Database, functions: Sequence[Callable[[Any], Any]] = ()) -> "Definition":
        stored = _DEFAULTS | settings.read(database)
        try:
            keywords = {name: stored[name] for name in ("maximize", "n_objectives", "noisy", "patience")}
            problem = Problem.checked(
                variables.read(database),
                _read_variant(database, stored),
                seed=checks.count("seed", stored["seed"], least=0),
                x0=stored["x0"],
                require=[*stored["require"], *functions[: stored["require_functions"]]],
                **keywords,
            )
            constants = {name: variables.decoded(value) for name, value in stored["constants"].items()}
            revised = Revised(**stored["revised"])
            assumed = {name: Assumed(*variables.decoded(it)) for name, it in stored["assumed"].items()}
            return cls(
                problem, stored["variant_name"], stored["require_functions"], constants, revised, assumed
            )
        except UnusableFile:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
            raise database.damaged(f"its settings or variables cannot be read: {error!r}") from error

    def refreshed(self, database: Database) -> "Definition":
        """As the file has it now. It is read only if it differs, since rules take a while to survey."""
        own = json.loads(jsontext.dumps(self.as_settings()))
        is_same = own.items() <= settings.read(database).items()
        return self if is_same else self.read(database, self.problem.rules.functions)

    @property
    def lacks_functions(self) -> bool:
        return len(self.problem.rules.functions) < self.n_functions

    def write(self, database: Database) -> None:
        settings.write(database, self.as_settings())
        variables.write(database, self.problem.space)

    def as_settings(self) -> dict[str, Any]:
        problem = self.problem
        return {
            "variant_name": self.variant_name,
            "variant_type": type(problem.variant).__name__,
            "variant_settings": dataclasses.asdict(problem.variant),
            "x0": problem.x0.tolist(),
            **{
                name: getattr(problem, name)
                for name in ("seed", "maximize", "n_objectives", "noisy", "patience")
            },
            "require": problem.rules.formulas,
            "require_functions": self.n_functions,
            "constants": {name: variables.encoded(name, value) for name, value in self.constants.items()},
            "revised": self.revised._asdict(),
            "assumed": {name: variables.encoded(name, list(it)) for name, it in self.assumed.items()},
        }


def storable_count(name: str, value: object, least: int = 1) -> int | None:
    count = None if value is None else checks.count(name, value, least)
    if count is not None and count >= 2**63:
        raise checks.bad_input(name, "a number below 2**63", value)
    return count


def _read_variant(database: Database, stored: Mapping[str, Any]) -> Variant:
    """Settings that the file lacks, because a later release added them, take their defaults."""
    name, own = stored["variant_type"], stored["variant_settings"]
    if name not in _VARIANT_TYPES:
        unknown = f"the variant {name}"
    elif extra := own.keys() - {field.name for field in dataclasses.fields(_VARIANT_TYPES[name])}:
        unknown = f"the setting {min(extra)} of {name}"
    else:
        values = {key: tuple(value) if isinstance(value, list) else value for key, value in own.items()}
        return _VARIANT_TYPES[name](**values)
    raise UnusableFile(
        f"{database.path} was made by {stored['created_by']} with {unknown}, "
        f"which askde {__version__} does not have; upgrade askde to open it"
    )
