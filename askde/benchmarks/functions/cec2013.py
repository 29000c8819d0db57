"""The 28 functions of CEC 2013, evaluated by pygmo, which carries their shift and rotation data."""

from functools import cache, partial
from typing import Any

import numpy as np

from askde.extras import require

from .catalog import DEFINITIONS, Array, Definition

_DIMENSIONS = (2, 5, *range(10, 101, 10))
_MINIMA = [*range(-1400, 0, 100), *range(100, 1500, 100)]
_UNIMODAL = 5


@cache
def _load(number: int, dimension: int) -> Any:
    if dimension not in _DIMENSIONS:
        raise ValueError(f"dimension must be one of {_DIMENSIONS} for CEC 2013, got {dimension}")
    pygmo = require("pygmo", "bench")
    return pygmo.problem(pygmo.cec2013(number, dimension))


def _evaluate(number: int, x: Array) -> Array:
    fitness = _load(number, x.shape[1]).fitness
    return np.array([fitness(point) for point in x]).reshape(len(x))


def _box(number: int, dimension: int) -> Any:
    return np.transpose(_load(number, dimension).get_bounds())


for number, minimum in enumerate(_MINIMA, start=1):
    DEFINITIONS[f"cec2013_f{number}"] = Definition(
        partial(_evaluate, number), partial(_box, number), None, minimum, multimodal=number > _UNIMODAL
    )
