"""A variable's values as shares of its range, so that different variables compare."""

import numpy as np
from numpy.typing import ArrayLike

from askde.arrays import Floats
from askde.variables import Choice, Variable


def is_log(variable: Variable) -> bool:
    return not isinstance(variable, Choice) and variable.log


def step_of(variable: Variable) -> float | None:
    """The distance between neighbouring values, or None if there is none."""
    return 1 if isinstance(variable, Choice) else variable.step


def share(variable: Variable, values: ArrayLike) -> Floats:
    """0 at the lower bound and 1 at the upper, by the logarithm for a log variable."""
    x, ends = np.asarray(values, float), np.array([variable.low, variable.high], float)
    if is_log(variable):
        x, ends = np.log(x), np.log(ends)
    return (x - ends[0]) / (ends[1] - ends[0] or 1.0)


def value_at(variable: Variable, shares: ArrayLike) -> Floats:
    """The inverse of `share`, past the bounds too."""
    u = np.asarray(shares, float)
    if is_log(variable):
        return np.exp(np.log(variable.low) * (1 - u) + np.log(variable.high) * u)
    return variable.low * (1 - u) + variable.high * u


def allowed(variable: Variable, values: ArrayLike) -> Floats:
    """The nearest values that the variable can take."""
    x = np.clip(np.asarray(values, float), variable.low, variable.high)
    if step := step_of(variable):
        last = np.floor((variable.high - variable.low) / step + 1e-9)
        x = variable.low + step * np.minimum(np.rint((x - variable.low) / step), last)
    return x


def differences(variables: list[Variable], x: ArrayLike, centre: ArrayLike) -> Floats:
    """How far each point is from `centre` in each variable. Any two options are a whole range apart."""
    columns = [
        column != at if isinstance(variable, Choice) else share(variable, column) - share(variable, at)
        for variable, column, at in zip(variables, np.asarray(x).T, np.asarray(centre), strict=True)
    ]
    return np.column_stack(columns).astype(float)
