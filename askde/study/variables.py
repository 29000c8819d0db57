"""A space as rows of the `variables` table, and a recorded point as values."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from askde import checks
from askde.space import Space
from askde.study import jsontext
from askde.study.database import Database
from askde.variables import Choice, Integer, Real, Variable

_OPTIONS = (
    "options that a study can store: text, numbers other than NaN, True, False, None, and lists, tuples or "
    "dicts of those (for other objects, choose among their names)"
)


class Row(NamedTuple):
    position: int
    name: str | None
    type: str
    low: float
    high: float
    log: int
    options: str | None
    step: float | None

    @property
    def variable(self) -> Variable:
        if self.type == "choice":
            return Choice(decoded(json.loads(self.options or "")))
        if self.type == "integer":
            return Integer(int(self.low), int(self.high), step=int(self.step or 1), log=bool(self.log))
        checks.one_of("type", self.type, ["real"])
        return Real(self.low, self.high, bool(self.log), self.step)


def to_rows(space: Space) -> dict[str, Row]:
    rows = {}
    for position, (key, variable) in enumerate(by_key(space).items()):
        options, step = None, variable.step
        if isinstance(variable, Choice):
            options, step = jsontext.dumps(encoded(label(space, key), list(variable.options))), None
        kind = "choice" if options else "real" if isinstance(variable, Real) else "integer"
        name = key if space.names else None
        rows[key] = Row(position, name, kind, variable.low, variable.high, variable.log, options, step)
    return rows


def read(database: Database) -> dict[str, Variable] | list[Variable]:
    rows = map(Row._make, database.run(f"SELECT {', '.join(Row._fields)} FROM variables ORDER BY position"))
    named = {row.position if row.name is None else str(row.name): row.variable for row in rows}
    return list(named.values()) if 0 in named else named  # type: ignore[return-value]


def write(database: Database, space: Space) -> None:
    database.run("DELETE FROM variables")
    database.run_many("INSERT INTO variables VALUES (?, ?, ?, ?, ?, ?, ?, ?)", to_rows(space).values())


def by_key(space: Space) -> dict[str, Variable]:
    """The variables by name, or else by position."""
    return dict(zip(space.names or map(str, range(space.dimension)), space.variables, strict=True))


def label(space: Space, key: str) -> str:
    return f"space[{key!r}]" if space.names else f"space[{key}]"


def values(
    variables: Mapping[str, Variable], x: Sequence[Any], others: Mapping[str, Any] | None
) -> dict[str, Any]:
    """All that is known of a point, from its columns `x` and `others`. It need not fit `variables`."""
    known = {key: decoded(value) for key, value in (others or {}).items()}
    for (key, variable), number in zip(variables.items(), x, strict=True):
        if number is None or math.isnan(number):
            continue
        if isinstance(variable, Choice):
            known[key] = variable.options[int(number)]
        else:
            known[key] = int(number) if isinstance(variable, Integer) and number % 1 == 0 else number
    return known


def encoded(name: str, option: Any) -> Any:
    """An option as JSON from which it comes back with its own type."""
    if isinstance(option, np.generic):
        option = option.item()
    if option is None or (type(option) in (str, bool, int, float) and option == option):
        return option
    if type(option) is list:
        return [encoded(name, item) for item in option]
    if type(option) is tuple:
        return {"tuple": encoded(name, list(option))}
    if type(option) is dict:
        return {"dict": encoded(name, [list(pair) for pair in option.items()])}
    raise checks.bad_input(name, _OPTIONS, option)


def decoded(option: Any) -> Any:
    if isinstance(option, dict):
        return tuple(decoded(option["tuple"])) if "tuple" in option else dict(decoded(option["dict"]))
    return [decoded(item) for item in option] if isinstance(option, list) else option
