"""The user's variables, and the coordinates that the search moves in."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from askde import checks
from askde.arrays import Floats, compact_box
from askde.variables import Choice, Integer, Real, Variable
from askde.variants.base import Domain

_SPACES = "a sequence of (low, high), an object with lb and ub, or a dict of variables"


class Space:
    """Maps between `x`, in the user's units, and points in search coordinates.

    Search coordinates are the user's own, except that a log variable is its logarithm and a fixed
    variable is left out. Each whole number k owns [k - 0.5, k + 0.5], so the ends are as likely as the rest.
    """

    def __init__(self, space: Any) -> None:
        self.names, self.variables = _read_variables(space)
        self.low = np.array([variable.low for variable in self.variables], dtype=float)
        self.high = np.array([variable.high for variable in self.variables], dtype=float)
        self.discrete = np.array([not isinstance(variable, Real) for variable in self.variables])
        self._log = np.array([isinstance(variable, Real) and variable.log for variable in self.variables])
        self._free = self._scaled(self.low) < self._scaled(self.high)
        self._plain = bool(self._free.all() and not self.discrete.any() and not self._log.any())
        self._floor, self._ceiling = compact_box(self.low, self.high)

    @property
    def dimension(self) -> int:
        return len(self.variables)

    @property
    def size(self) -> int | None:
        """How many points the space holds, or None if a variable is continuous."""
        if not self.discrete[self._free].all():
            return None
        return math.prod(int(width) + 1 for width in (self.high - self.low)[self._free])

    @property
    def domain(self) -> Domain:
        """The box that a variant searches."""
        if not self._free.any():  # variants need a coordinate; this one has a single value
            return Domain(np.array([-0.5]), np.array([0.5]), np.array([True]), np.array([False]))
        margin = 0.5 * self.discrete
        unordered = np.array([isinstance(variable, Choice) for variable in self.variables])
        columns = self._scaled(self.low) - margin, self._scaled(self.high) + margin, self.discrete, unordered
        return Domain(*(column[self._free] for column in columns))

    def decode(self, points: Floats) -> Floats:
        """Search coordinates to the user's units, exactly inside the bounds."""
        x = points
        if not self._plain:
            x = np.tile(self._scaled(self.low), (len(points), 1))
            x[:, self._free] = points[:, : self._free.sum()]
            x[:, self._log] = np.exp(x[:, self._log])
            x[:, self.discrete] = np.rint(x[:, self.discrete]) + 0.0  # adding zero turns -0.0 into 0.0
        x = np.maximum(x, self._floor)
        return np.minimum(x, self._ceiling, out=x)

    def encode(self, x: Floats) -> Floats:
        """The user's units to search coordinates."""
        if not self._free.any():
            return np.zeros((len(x), 1))
        return np.ascontiguousarray(self._scaled(x)[:, self._free])

    def params(self, x: Floats) -> dict[str, Any] | None:
        """One point as a dict of Python values, or None if the variables have no names."""
        if self.names is None:
            return None
        return dict(zip(self.names, map(_python_value, self.variables, x.tolist()), strict=True))

    def read(self, name: str, points: Any) -> Floats:
        """Check the user's point or points (arrays or dicts), and return them as an (n, D) array."""
        if isinstance(points, Mapping):
            points = [points]
        if isinstance(points, list | tuple):
            points = [self._read_params(name, p) if isinstance(p, Mapping) else p for p in points]
        expected = f"numbers of shape ({self.dimension},) or (n, {self.dimension})"
        try:
            x = np.asarray(points)
        except ValueError:
            raise checks.bad_input(name, expected, points) from None
        if x.dtype.kind not in "fiub":
            raise checks.bad_input(name, expected, points)
        if x.ndim < 2 and (self.dimension == 1 or x.size in (0, self.dimension)):
            x = x.reshape(-1, self.dimension)
        if x.ndim != 2 or x.shape[1] != self.dimension:
            raise ValueError(f"{name}: expected {expected}, got shape {x.shape}")
        x = x.astype(float) + 0.0
        wrong = ~((x >= self.low) & (x <= self.high)) | (self.discrete & (x != np.rint(x)))
        for row, column in np.argwhere(wrong)[:1]:
            variable = self.variables[column]
            label = repr(self.names[column]) if self.names else column
            where = f"{name}[{row}][{label}]" if len(x) > 1 else f"{name}[{label}]"
            kind = "a whole number" if self.discrete[column] else "a number"
            bounds = f"within the bounds [{variable.low}, {variable.high}]"
            raise checks.bad_input(where, f"{kind} {bounds}", float(x[row, column]))
        return x

    def _read_params(self, name: str, params: Mapping[str, Any]) -> list[float]:
        if self.names is None:
            raise checks.bad_input(name, "an array, since the variables have no names", params)
        if set(params) != set(self.names):
            raise ValueError(f"{name}: expected the variables {list(self.names)}, got {list(params)}")
        row = []
        for key, variable in zip(self.names, self.variables, strict=True):
            where = f"{name}[{key!r}]"
            if not isinstance(variable, Choice):
                row.append(checks.number(where, params[key]))
            elif (index := variable._index(params[key])) is not None:
                row.append(index)
            else:
                raise checks.bad_input(where, f"one of {list(variable.options)}", params[key])
        return row

    def _scaled(self, x: Floats) -> Floats:
        return np.log(x, out=x.copy(), where=self._log)


def _python_value(variable: Variable, value: float) -> Any:
    if isinstance(variable, Choice):
        return variable.options[int(value)]
    return int(value) if isinstance(variable, Integer) else value


def _read_variables(space: Any) -> tuple[tuple[str, ...] | None, tuple[Variable, ...]]:
    entries: list[tuple[Any, Any]]
    if isinstance(space, Mapping):
        entries = list(space.items())
        for name in space:
            if not isinstance(name, str):
                raise checks.bad_input("space", "names that are strings", name)
    elif hasattr(space, "lb") and hasattr(space, "ub"):
        try:
            lower, upper = np.broadcast_arrays(np.atleast_1d(space.lb), np.atleast_1d(space.ub))
        except ValueError:
            raise checks.bad_input("space", "lb and ub of one length", space) from None
        entries = list(enumerate(zip(lower.tolist(), upper.tolist(), strict=True)))
    elif isinstance(space, Iterable) and not isinstance(space, str | bytes):
        entries = list(enumerate(space))
    else:
        raise checks.bad_input("space", _SPACES, space)
    if not entries:
        raise checks.bad_input("space", "at least one variable", space)
    names = tuple(space) if isinstance(space, Mapping) else None
    return names, tuple(_read_variable(f"space[{key!r}]", entry) for key, entry in entries)


def _read_variable(name: str, entry: Any) -> Variable:
    if isinstance(entry, Variable):
        return entry
    pair = entry.tolist() if isinstance(entry, np.ndarray) else entry
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise checks.bad_input(name, "(low, high), Real, Integer or Choice", entry)
    try:
        return Real(*pair)
    except ValueError as error:
        raise ValueError(f"{name} {error}") from None
