"""What relaxing a limit or a bound would gain: the Lagrange multipliers at the best point."""

import math
from typing import NamedTuple

import numpy as np

from askde.arrays import Floats
from askde.report.analysis import ranges
from askde.report.analysis.surfaces import Surfaces
from askde.variables import Variable

_MOST_ERROR = 0.25
_MOST_IMBALANCE = 0.2  # of the objective's slope, that the limits leave unexplained
_DRAWS = 40


class Prices(NamedTuple):
    """NaN stands for unknown."""

    limits: Floats  # the fall of the objective, as a limit's excess may rise by one
    variables: Floats  # its rise with each variable, while the free variables keep the limits


def prices(surfaces: Surfaces, signs: Floats, at_bound: list[int]) -> Prices:
    """The first quantities are the objective and the limits that bind. Times `signs`, less is better."""
    variables, width = surfaces.variables, len(signs)
    spans = np.array(list(map(_span, variables, surfaces.centre)))
    slopes, errors = np.stack([surfaces.slopes(j) for j in range(len(variables))], axis=1)[..., :width]
    slopes, errors = slopes * signs * spans[:, None], errors * spans[:, None]
    free = [
        j
        for j, variable in enumerate(variables)
        if j not in at_bound and variable.low < variable.high and not ranges.step_of(variable)
    ]
    unknown = Prices(np.full(width - 1, np.nan), np.full(len(variables), np.nan))
    if width > 1 and not (np.isfinite(errors[free]).all() and _balance(slopes[free])):
        return unknown
    noise = np.random.default_rng(0).normal(size=(_DRAWS, *slopes.shape))
    draws = np.array(
        [_solve(each, free) for each in [slopes, *(slopes + noise * np.nan_to_num(errors, posinf=0))]]
    )
    error = np.sqrt(((draws - draws[0]) ** 2).mean(axis=0))
    found = np.where(error <= _MOST_ERROR * np.abs(draws[0]), draws[0], np.nan)
    limits, rest = np.split(found, [width - 1])
    return Prices(limits, rest / spans)


def _span(variable: Variable, value: float) -> float:
    """The user's units in one whole range, at the rate that holds at `value`."""
    if ranges.is_log(variable):
        return value * math.log(variable.high / variable.low) or 1.0
    return variable.high - variable.low or 1.0


def _solve(slopes: Floats, free: list[int]) -> Floats:
    multipliers = _multipliers(slopes[free])
    return np.concatenate([multipliers, slopes[:, 0] + slopes[:, 1:] @ multipliers])


def _multipliers(slopes: Floats) -> Floats:
    """Least squares, less the limits that would have to pull."""
    multipliers, pushing = np.zeros(slopes.shape[1] - 1), list(range(slopes.shape[1] - 1))
    sizes = np.maximum(np.linalg.norm(slopes[:, 1:], axis=0), 1e-300)
    while pushing:
        found = np.linalg.lstsq((slopes[:, 1:] / sizes)[:, pushing], -slopes[:, 0], rcond=None)[0]
        if found.min() >= 0:
            multipliers[pushing] = found
            break
        del pushing[found.argmin()]
    return multipliers / sizes


def _balance(slopes: Floats) -> bool:
    """Whether the limits explain why the search stopped here, and in only one way."""
    normals = slopes[:, 1:] / np.maximum(np.linalg.norm(slopes[:, 1:], axis=0), 1e-300)
    if len(slopes) < normals.shape[1] or np.linalg.svd(normals, compute_uv=False).min() < 0.01:
        return False
    left = slopes[:, 0] + slopes[:, 1:] @ _multipliers(slopes)
    return bool(np.linalg.norm(left) <= _MOST_IMBALANCE * np.linalg.norm(slopes[:, 0]))
