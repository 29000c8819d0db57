"""A pymoo problem's variables and results, in askde's terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core import variable as pymoo_variables

from askde import checks
from askde.arrays import Floats
from askde.points import read_points
from askde.space import Space
from askde.variables import Choice, Integer, Real, Variable


class Variables:
    """Maps between pymoo's X, which is an array or a dict for `vars=`, and askde's points."""

    def __init__(self, problem: Any) -> None:
        declared = getattr(problem, "vars", None)
        self._names = None if declared is None else list(declared)
        self._dtype = _array_type(problem.vtype)
        self.space: Any = (
            _array_variables(problem, self._dtype)
            if declared is None
            else {str(name): _declared_variable(name, variable) for name, variable in declared.items()}
        )
        self._space = Space(self.space)
        self.dimension = self._space.domain.dimension  # without the fixed variables

    def to_pymoo(self, x: Floats) -> Any:
        if self._names is None:
            return x.astype(self._dtype)
        return [dict(zip(self._names, (self._space.params(row) or {}).values(), strict=True)) for row in x]

    def from_pymoo(self, name: str, individuals: Any) -> Floats:
        points = [individual.X for individual in individuals]
        if self._names is not None:
            points = [{str(k): v for k, v in X.items()} if isinstance(X, Mapping) else X for X in points]
        elif self._dtype is not float:
            points = [np.rint(np.asarray(X, dtype=float)) for X in points]
        return read_points(self._space, name, points)


def read_results(problem: Any, individuals: Any) -> tuple[Floats, Floats | None]:
    """Rows of values, and constraints that are all at most 0 where pymoo calls an individual feasible."""
    values = _column(individuals, "F", problem.n_obj)
    if not problem.has_constraints():
        return values, None
    config = individuals[0].config
    G, H = _column(individuals, "G", problem.n_ieq_constr), _column(individuals, "H", problem.n_eq_constr)
    tolerance = config["cv_eq"]["eps"]
    return values, np.hstack([G - config["cv_ieq"]["eps"], H - tolerance, -H - tolerance])


def _column(individuals: Any, key: str, width: int) -> Floats:
    table = np.empty((len(individuals), width))
    for row, individual in enumerate(individuals if width else ()):
        entry = getattr(individual, key)
        if entry is None or np.shape(np.atleast_1d(entry)) != (width,):
            expected = f"an evaluated individual, whose {key} has shape ({width},)"
            raise checks.bad_input(f"infills[{row}].{key}", expected, entry)
        table[row] = entry
    return table


def _array_type(vtype: Any) -> type:
    kind = np.dtype(vtype).kind if isinstance(vtype, type) else "f"
    return {"b": bool, "i": int, "u": int}.get(kind, float)


def _array_variables(problem: Any, dtype: type) -> list[Variable]:
    if problem.n_var < 1:
        raise checks.bad_input("problem.n_var", "a number of variables, or vars=", problem.n_var)
    if dtype is bool and not problem.has_bounds():
        return [Integer(0, 1)] * problem.n_var
    if not problem.has_bounds():
        raise checks.bad_input("problem", "bounds xl and xu", (problem.xl, problem.xu))
    bounds = zip(*(np.broadcast_to(side, problem.n_var).tolist() for side in problem.bounds()), strict=True)
    kind = Real if dtype is float else Integer
    return [_bounded(f"problem.xl[{i}], xu[{i}]", kind, pair) for i, pair in enumerate(bounds)]


def _declared_variable(name: Any, variable: Any) -> Variable:
    where = f"problem.vars[{name!r}]"
    if isinstance(variable, pymoo_variables.Binary):
        return Choice([False, True])
    if isinstance(variable, pymoo_variables.Choice):
        return _bounded(where, Choice, [variable.options])
    if isinstance(variable, pymoo_variables.Integer):
        return _bounded(where, Integer, variable.bounds)
    if isinstance(variable, pymoo_variables.Real):
        return _bounded(where, Real, variable.bounds)
    raise checks.bad_input(where, "pymoo's Real, Integer, Binary or Choice", variable)


def _bounded(where: str, kind: type[Variable], arguments: Any) -> Variable:
    try:
        return kind(*arguments)
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
