"""A space as rows of the `variables` table."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from askde import checks
from askde.space import Space
from askde.study import jsontext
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

    @property
    def variable(self) -> Variable:
        if self.type == "choice":
            return Choice(_decoded(json.loads(self.options or "")))
        if self.type == "integer":
            return Integer(int(self.low), int(self.high))
        checks.one_of("type", self.type, ["real"])
        return Real(self.low, self.high, bool(self.log))

    @property
    def label(self) -> str:
        return f"space[{self.position if self.name is None else self.name!r}]"


def to_rows(space: Space) -> tuple[Row, ...]:
    rows = []
    for position, variable in enumerate(space.variables):
        name = space.names[position] if space.names else None
        kind = (
            "choice" if isinstance(variable, Choice) else "real" if isinstance(variable, Real) else "integer"
        )
        row = Row(position, name, kind, variable.low, variable.high, getattr(variable, "log", False), None)
        if isinstance(variable, Choice):
            row = row._replace(options=jsontext.dumps(_encoded(row.label, list(variable.options))))
        rows.append(row)
    return tuple(rows)


def from_rows(rows: tuple[Row, ...]) -> dict[str, Variable] | list[Variable]:
    if rows and rows[0].name is None:
        return [row.variable for row in rows]
    return {str(row.name): row.variable for row in rows}


def differences(stored: tuple[Row, ...], given: tuple[Row, ...]) -> Iterator[str]:
    old, new = ({row.label: row for row in rows} for rows in (stored, given))
    if (stored[0].name is None) != (given[0].name is None):
        has, got = ("no names", "names") if stored[0].name is None else ("names", "no names")
        yield f"space: the study's variables have {has}, got {got}"
    elif stored[0].name is None and len(stored) != len(given):
        yield f"space: the study has {len(stored)} variables, got {len(given)}"
    else:
        for label in old | new:
            if label not in old or label not in new:
                yield f"{label} is {'missing' if label in old else 'not in the study'}"
            elif old[label]._replace(position=0) != new[label]._replace(position=0):
                yield f"{label}: the study has {old[label].variable}, got {new[label].variable}"
        if old.keys() == new.keys() and list(old) != list(new):
            orders = [[row.name for row in rows] for rows in (stored, given)]
            yield f"space: the study has the order {orders[0]}, got {orders[1]}"


def _encoded(label: str, option: Any) -> Any:
    """An option as JSON from which it comes back with its own type."""
    if isinstance(option, np.generic):
        option = option.item()
    if option is None or (type(option) in (str, bool, int, float) and option == option):
        return option
    if type(option) is list:
        return [_encoded(label, item) for item in option]
    if type(option) is tuple:
        return {"tuple": _encoded(label, list(option))}
    if type(option) is dict:
        return {"dict": _encoded(label, [list(pair) for pair in option.items()])}
    raise checks.bad_input(label, _OPTIONS, option)


def _decoded(option: Any) -> Any:
    if isinstance(option, dict):
        return tuple(_decoded(option["tuple"])) if "tuple" in option else dict(_decoded(option["dict"]))
    return [_decoded(item) for item in option] if isinstance(option, list) else option
