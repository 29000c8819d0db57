"""A fit to real data: the Lotka-Volterra equations and the Hudson's Bay Company's pelt counts."""

import math
from collections.abc import Mapping

import numpy as np

from askde.benchmarks.problems.task import Problem, Task
from askde.results import Residuals

__all__ = ["BOUNDS", "MINIMUM", "misfit", "populations", "residuals"]

# Thousands of pelts a year, 1900 to 1920.
# fmt: off
HARE = (30, 47.2, 70.2, 77.4, 36.3, 20.6, 18.1, 21.4, 22, 25.4, 27.1,
        40.3, 57, 76.6, 52.3, 19.5, 11.2, 7.6, 14.6, 16.2, 24.7)
LYNX = (4, 6.1, 9.8, 35.2, 59.4, 41.7, 19, 13, 8.3, 9.1, 7.4,
        8, 12.3, 19.5, 45.7, 51.1, 29.7, 15.8, 9.7, 10.1, 8.6)
# fmt: on

BOUNDS = {"a": (0.1, 2), "b": (0.005, 0.1), "c": (0.1, 2), "d": (0.005, 0.1), "H": (10, 100), "L": (1, 20)}
MINIMUM = 2.01866

_STEPS_A_YEAR = 25


def populations(params: Mapping[str, float]) -> list[tuple[float, float]]:
    """Solve dH/dt = aH - bHL, dL/dt = dHL - cL, and return (H, L) for each year.

    Runge-Kutta steps are taken in the logarithms, so that no population can turn negative.
    """
    a, b, c, d = (float(params[name]) for name in "abcd")
    u, v = math.log(params["H"]), math.log(params["L"])
    exp, step = math.exp, 1 / _STEPS_A_YEAR
    years = [(exp(u), exp(v))]
    for _ in HARE[1:]:
        for _ in range(_STEPS_A_YEAR):
            du1, dv1 = a - b * exp(v), d * exp(u) - c
            du2, dv2 = a - b * exp(v + step / 2 * dv1), d * exp(u + step / 2 * du1) - c
            du3, dv3 = a - b * exp(v + step / 2 * dv2), d * exp(u + step / 2 * du2) - c
            du4, dv4 = a - b * exp(v + step * dv3), d * exp(u + step * du3) - c
            u += step / 6 * (du1 + 2 * du2 + 2 * du3 + du4)
            v += step / 6 * (dv1 + 2 * dv2 + 2 * dv3 + dv4)
        years.append((exp(u), exp(v)))
    return years


def residuals(params: Mapping[str, float]) -> np.ndarray:
    """The logarithms of the model less those of the counts: hare and lynx for each year."""
    with np.errstate(divide="ignore"):
        return np.log(np.array(populations(params)) / np.transpose([HARE, LYNX])).ravel()


def misfit(params: Mapping[str, float]) -> float:
    """Sum the 42 squared differences between the logarithms of the model and of the counts.

    Examples
    --------
    >>> round(misfit({"a": 0.540, "b": 0.0272, "c": 0.796, "d": 0.0237, "H": 34.6, "L": 5.84}), 2)
    2.02
    """
    return float(np.square(residuals(params)).sum())


def in_logarithms(task: Task) -> Problem:
    """The fit as a benchmark's problem: to within 1% of the least sum of squares."""

    def function(x: np.ndarray) -> Residuals:
        return Residuals(residuals(dict(zip(BOUNDS, np.exp(x), strict=True))))

    lower, upper = np.log(list(BOUNDS.values())).T
    return Problem(function, lower, upper, MINIMUM, targets=np.array([0.01 * MINIMUM]))
