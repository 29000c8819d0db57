"""The registry of test functions: each formula, with what is known about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Formula = Callable[[Array], Array]
Box = tuple[float, float] | Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Definition:
    """A formula from `(n, D)` points to `n` values, and the facts that make it a test problem."""

    formula: Formula
    box: Box | Callable[[int], Box]  # the usual range: one pair for all, a pair each, or by the dimension
    minimizer: float | Sequence[float] | Callable[[int], Array] | None = 0.0
    minimum: float | None = 0.0  # None stands for the formula's value at the minimizer
    lower_outside: bool = False  # the formula goes below its minimum outside the usual range
    noisy: bool = False  # uniform noise from [0, 1) is added to each value
    multimodal: bool = False

    @property
    def dimension(self) -> int | None:
        """A minimizer given as a sequence fixes it. Any other function is defined in any from two."""
        return len(self.minimizer) if isinstance(self.minimizer, Sequence) else None


DEFINITIONS: dict[str, Definition] = {}


def define(*facts: Any, **named_facts: Any) -> Callable[[Formula], Formula]:
    """Register a formula under its own name, with the other fields of its `Definition`."""

    def register(formula: Formula) -> Formula:
        DEFINITIONS[formula.__name__] = Definition(formula, *facts, **named_facts)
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
