"""The registry of test functions: each formula, with what is known about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Formula = Callable[[Array], Array]
Box = tuple[float, float] | Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Definition:
    """A formula from `(n, D)` points to `n` values, and the facts that make it a test problem."""

    formula: Formula
    box: Box | Callable[[int], Box]
    """The usual range: one pair for all coordinates, a pair each, or a function of the dimension."""
    minimizer: float | Sequence[float] | Callable[[int], Array] | None
    minimum: float | None
    """None stands for the formula's value at the minimizer."""
    dimension: int | None = None
    """None for a function that is defined in any dimension from two."""
    lower_outside: bool = False
    """Whether the formula goes below its minimum outside the usual range."""
    noisy: bool = False
    """Whether uniform noise from [0, 1) is added to each value."""
    multimodal: bool = False


DEFINITIONS: dict[str, Definition] = {}


def define(
    box: Box | Callable[[int], Box],
    minimizer: float | Sequence[float] | Callable[[int], Array] = 0.0,
    minimum: float | None = 0.0,
    *,
    lower_outside: bool = False,
    noisy: bool = False,
    multimodal: bool = False,
) -> Callable[[Formula], Formula]:
    """Register a formula under its own name. A minimizer given as a sequence fixes the dimension."""

    def register(formula: Formula) -> Formula:
        dimension = len(minimizer) if isinstance(minimizer, Sequence) else None
        DEFINITIONS[formula.__name__] = Definition(
            formula, box, minimizer, minimum, dimension, lower_outside, noisy, multimodal
        )
        return formula

    return register


def ordinals(x: Array) -> Array:
    """The papers' index i = 1, ..., D."""
    return np.arange(1.0, x.shape[-1] + 1)


def row_dot(a: Array, b: Array) -> Array:
    """Each row's sum of products: several times as fast as `(a * b).sum(axis=1)` on short rows."""
    return np.einsum("ij,ij->i", a, b)


def row_sum(a: Array) -> Array:
    return np.einsum("ij->i", a)
