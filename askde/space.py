"""The user's variables, and the coordinates that the search moves in."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from askde import checks
from askde.arrays import Floats, compact_box
from askde.variables import Choice, Integer, Real, Variable
from askde.variants.base import Domain

_SPACES = "a sequence of (low, high), an object with lb and ub, or a dict of variables"
_STEP_SLACK = Fraction(1, 10**6)  # in steps


class Space:
    """Maps between `x`, in the user's units, and points in search coordinates.

    Search coordinates are the user's own, except that a log variable is its logarithm, a stepped one counts
    its steps, and a fixed one is left out. Each whole number k owns [k - 0.5, k + 0.5], so the ends are as
    likely as the rest.
    """

    def __init__(self, space: Any) -> None:
        self.names, self.variables = _read_variables(space)
        self.discrete = np.array([variable.step is not None for variable in self.variables])
        self._log = np.array([variable.log for variable in self.variables])
        self._steps = {
            column: _Steps(variable.low, variable.high, variable.step)
            for column, variable in enumerate(self.variables)
            if variable.step is not None and (variable.step != 1 or isinstance(variable, Real))
        }
        self.low = np.array([variable.low for variable in self.variables], dtype=float)
        self.high = np.array([variable.high for variable in self.variables], dtype=float)
        self.slack = np.zeros(self.dimension)  # how far a typed value may miss its step
        for column, steps in self._steps.items():
            self.high[column], self.slack[column] = steps.last, steps.slack
        self._ends = self._counted(np.stack([self.low, self.high]))
        self.free = self._logged(self._ends[0]) < self._logged(self._ends[1])
        self._plain = bool(self.free.all() and not self.discrete.any() and not self._log.any())
        self.has_uneven_grid = bool((self.discrete & self._log).any())  # in search coordinates
        self._floor, self._ceiling = compact_box(self.low, self.high)

    @property
    def dimension(self) -> int:
        return len(self.variables)

    @property
    def size(self) -> int | None:
        """How many points the space holds, or None if a variable is continuous."""
        if not self.discrete[self.free].all():
            return None
        return math.prod(int(width) + 1 for width in (self._ends[1] - self._ends[0])[self.free])

    @property
    def grid(self) -> Domain:
        """The box before logarithms are taken: each discrete variable goes by whole numbers in it."""
        if not self.free.any():  # variants need a coordinate; this one has a single value
            return Domain(np.array([-0.5]), np.array([0.5]), np.array([True]), np.array([False]))
        margin = 0.5 * self.discrete
        unordered = np.array([isinstance(variable, Choice) for variable in self.variables])
        columns = self._ends[0] - margin, self._ends[1] + margin, self.discrete, unordered
        return Domain(*(column[self.free] for column in columns))

    @property
    def domain(self) -> Domain:
        """The box that a variant searches. The logarithm of an integer has no even grid, so it has none."""
        grid, log = self.grid, self._log[self.free]
        if not log.any():
            return grid
        lower, upper = (np.log(end, out=end.copy(), where=log) for end in grid[:2])
        return Domain(lower, upper, grid.discrete & ~log, grid.unordered)

    def decode(self, points: Floats, *, rounded: bool = True) -> Floats:
        """Search coordinates to the user's units, exactly inside the bounds."""
        if self._plain:
            x = np.maximum(points, self._floor)
            return np.minimum(x, self._ceiling, out=x)
        counted = np.tile(self._logged(self._ends[0]), (len(points), 1))
        counted[:, self.free] = points[:, : self.free.sum()]
        counted[:, self._log] = np.exp(counted[:, self._log])
        return self._uncounted(counted, rounded)

    def encode(self, x: Floats) -> Floats:
        """The user's units to search coordinates."""
        return self._only_free(self._logged(self._counted(x)))

    def to_grid(self, x: Floats) -> Floats:
        return self._only_free(self._counted(x))

    def from_grid(self, cells: Floats) -> Floats:
        counted = np.tile(self._ends[0], (len(cells), 1))
        counted[:, self.free] = cells[:, : self.free.sum()]
        return self._uncounted(counted)

    def nearest(self, x: Floats) -> Floats:
        """The points of the space that lie nearest to `x`."""
        return self._uncounted(self._counted(np.clip(x, self.low, self.high)))

    def params(self, x: Floats) -> dict[str, Any] | None:
        """One point as a dict of Python values, or None if the variables have no names."""
        if self.names is None:
            return None
        return dict(zip(self.names, map(_python_value, self.variables, x.tolist()), strict=True))

    def _counted(self, x: Floats) -> Floats:
        counted = x.copy()
        for column, steps in self._steps.items():
            counted[:, column] = steps.count(x[:, column])
        return counted

    def _uncounted(self, counted: Floats, rounded: bool = True) -> Floats:
        x = np.minimum(np.maximum(counted, self._ends[0]), self._ends[1])
        if rounded:
            x[:, self.discrete] = np.rint(x[:, self.discrete]) + 0.0  # adding zero turns -0.0 into 0.0
        for column, steps in self._steps.items():
            x[:, column] = steps.values(x[:, column])
        return x

    def _logged(self, x: Floats) -> Floats:
        return np.log(x, out=x.copy(), where=self._log)

    def _only_free(self, x: Floats) -> Floats:
        return np.ascontiguousarray(x[:, self.free]) if self.free.any() else np.zeros((len(x), 1))


class _Steps:
    """Values that are sums of the decimals as typed, so that three steps of 0.1 make 0.3."""

    def __init__(self, low: float, high: float, step: float) -> None:
        self._low, self._step = Fraction(repr(low)), Fraction(repr(step))
        steps = (Fraction(repr(high)) - self._low) / self._step
        self._most = math.floor(steps + _STEP_SLACK)
        # A step such as 1 / 3 has no exact decimal, and still ends on `high`.
        self.last = high if steps - self._most < _STEP_SLACK else float(self._low + self._most * self._step)
        self.slack = float(_STEP_SLACK) * step + 4 * math.ulp(max(abs(low), abs(high)))

    def count(self, values: Floats) -> Floats:
        return np.rint((values - float(self._low)) / float(self._step))

    def values(self, counts: Floats) -> Floats:
        values = float(self._low) + counts * float(self._step)
        whole = counts == np.rint(counts)
        distinct, places = np.unique(counts[whole], return_inverse=True)
        exact = [self.last if k == self._most else float(self._low + int(k) * self._step) for k in distinct]
        values[whole] = np.array(exact)[places]
        return values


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
