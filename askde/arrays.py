"""Names for the array types."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Fitness = NDArray[np.complex128]  # see askde.operators.selection

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """Lock `array` against writes and return it."""
    array.setflags(write=False)
    return array


def compact_box(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds, cut to one entry each if every coordinate has the same: numpy broadcasts that faster."""
    is_cube = (lower == lower[0]).all() and (upper == upper[0]).all()
    return (lower[:1].copy(), upper[:1].copy()) if is_cube else (lower.copy(), upper.copy())
