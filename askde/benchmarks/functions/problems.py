"""A test function with a dimension and bounds."""

import numbers
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from askde.extras import require

from .catalog import DEFINITIONS, Array, Box, Definition

# Keep these streams apart from that of an optimizer which is given the same seed.
_SHIFT_STREAM, _NOISE_STREAM = 1_000_001, 1_000_002


@dataclass(frozen=True, repr=False)
class Problem:
    """A function to minimize in a box. Make one with `problem` or `suite`.

    Call it with one point for a float, or with an `(n, D)` array for `n` values.

    Attributes
    ----------
    name : str
    bounds : tuple of (low, high)
    offset : tuple of float, or None
        How far `shifted` has moved the function.
    noise_seed : int
        Seeds the noise of a noisy function.

    Examples
    --------
    >>> sphere = problem("sphere", 2)
    >>> sphere([3, 4]), sphere.minimum
    (25.0, 0.0)
    """

    name: str
    bounds: tuple[tuple[float, float], ...]
    offset: tuple[float, ...] | None = None
    noise_seed: int = 0

    def __call__(self, x: ArrayLike) -> Any:
        points = np.asarray(x, dtype=float)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dimension:
            raise ValueError(
                f"x must have shape ({self.dimension},) or (n, {self.dimension}), got {points.shape}"
            )
        values = self._noiseless(points.reshape(-1, self.dimension))
        if self._definition.noisy:
            values += self._noise.random(len(values))
        return values if points.ndim == 2 else float(values[0])

    def __repr__(self) -> str:
        return f"<Problem {self.name}, {self.dimension} variables{', shifted' if self.offset else ''}>"

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    @property
    def lower(self) -> Array:
        return np.array(self.bounds)[:, 0]

    @property
    def upper(self) -> Array:
        return np.array(self.bounds)[:, 1]

    @property
    def multimodal(self) -> bool:
        """Whether it is usually counted among the functions with several local minima."""
        return self._definition.multimodal

    @property
    def scalable(self) -> bool:
        """Whether the function is defined in other dimensions too."""
        return self._definition.dimension is None

    @property
    def minimizer(self) -> Array | None:
        """A point that has the minimum. None for CEC 2013, whose optima pygmo does not give."""
        known = self._definition.minimizer
        if known is None:
            return None
        return np.full(self.dimension, known(self.dimension) if callable(known) else known) + self._offset

    @cached_property
    def minimum(self) -> float:
        """The least value in the box, noise aside."""
        if self._definition.minimum is not None:
            return float(self._definition.minimum)
        unshifted = replace(self, offset=None)
        return unshifted(np.asarray(unshifted.minimizer))

    def shifted(self, seed: int = 0, fraction: float = 0.25) -> "Problem":
        """Return the problem with its function moved inside the same box, and the same minimum.

        Each coordinate moves by a uniform amount of at most `fraction` of its range, as far as
        the minimizer stays in the box. Where that brings in a part of the function that goes below its
        minimum, as with Schwefel 2.26, the value is that at the old bound plus the squared distance to it.
        """
        if not 0 <= fraction <= 1:
            raise ValueError(f"fraction must be between 0 and 1, got {fraction!r}")
        minimizer = self.minimizer
        if minimizer is None:
            raise ValueError(f"{self.name} cannot be shifted: its optimum is off centre already, and unknown")
        reach = fraction * (self.upper - self.lower)
        move = np.random.default_rng([seed, _SHIFT_STREAM]).uniform(
            np.maximum(-reach, self.lower - minimizer), np.minimum(reach, self.upper - minimizer)
        )
        return replace(self, offset=tuple((self._offset + move).tolist()))

    def seeded(self, seed: int) -> "Problem":
        """Return a copy whose noise, if it has any, starts afresh from `seed`."""
        return replace(self, noise_seed=seed)

    def to_pymoo(self) -> Any:
        """Return a vectorized ``pymoo.core.problem.Problem``."""
        require("pymoo", "pymoo")
        from .pymoo_problem import PymooProblem

        return PymooProblem(self)

    def to_nevergrad(self) -> Any:
        """Return a ``nevergrad.functions.ExperimentFunction`` with a bounded ``parametrization``.

        It starts at the centre of the box, as nevergrad does. Most of these functions have
        their optimum there, so shift them first.
        """
        parametrization = require("nevergrad", "nevergrad").p.Array(
            shape=(self.dimension,), lower=self.lower, upper=self.upper
        )
        # nevergrad labels its results with this name.
        parametrization.set_name(f"{self.name}_{self.dimension}")
        return require("nevergrad.functions", "nevergrad").ExperimentFunction(self, parametrization)

    def _noiseless(self, points: Array) -> Array:
        formula = self._definition.formula
        if self.offset is None:
            return formula(points)
        points = points - self._offset
        if not self._definition.lower_outside:
            return formula(points)
        inside = np.clip(points, *self._limits)
        return formula(inside) + ((points - inside) ** 2).sum(axis=1)

    @property
    def _definition(self) -> Definition:
        return DEFINITIONS[self.name]

    @cached_property
    def _limits(self) -> tuple[Array, Array]:
        return self.lower, self.upper

    @cached_property
    def _offset(self) -> Array:
        return np.array(self.offset or [0.0] * self.dimension)

    @cached_property
    def _noise(self) -> np.random.Generator:
        return np.random.default_rng([self.noise_seed, _NOISE_STREAM])


def problem(name: str, dimension: int | None = None, bounds: Box | None = None) -> Problem:
    """Return a test function by name.

    Parameters
    ----------
    name : str
        One of `FUNCTIONS`.
    dimension : int, optional
        Needed unless the function has only one.
    bounds : (low, high), or one pair a coordinate, optional
        By default, the function's usual range. They must leave its minimum as it is.

    Examples
    --------
    >>> rastrigin = problem("rastrigin", 10).shifted(seed=1)
    >>> rastrigin(rastrigin.minimizer)
    0.0
    """
    if name not in DEFINITIONS:
        raise ValueError(f"name must be one of {', '.join(DEFINITIONS)}; got {name!r}")
    definition = DEFINITIONS[name]
    dimension = definition.dimension if dimension is None else dimension
    if not isinstance(dimension, numbers.Integral) or dimension < 2:
        raise ValueError(f"dimension must be an integer of at least 2 for {name}, got {dimension!r}")
    if definition.dimension not in (None, dimension):
        raise ValueError(f"dimension must be {definition.dimension} for {name}, got {dimension}")
    box = definition.box(dimension) if callable(definition.box) else definition.box
    usual = Problem(name, _pairs(box, dimension))
    if bounds is None:
        return usual
    chosen = Problem(name, _pairs(bounds, dimension))
    _check_minimum_holds(chosen, usual)
    return chosen


def _pairs(box: Box, dimension: int) -> tuple[tuple[float, float], ...]:
    try:
        pairs = np.array(box, dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if (
        pairs.shape not in ((2,), (dimension, 2))
        or not np.isfinite(pairs).all()
        or (np.diff(pairs) <= 0).any()
    ):
        raise ValueError(f"bounds must be a finite (low, high), or {dimension} of them, got {box!r}")
    return tuple((low, high) for low, high in np.broadcast_to(pairs, (dimension, 2)).tolist())


def _check_minimum_holds(chosen: Problem, usual: Problem) -> None:
    minimizer = usual.minimizer
    low, high = (usual.lower, usual.upper) if minimizer is None else (minimizer, minimizer)
    if (chosen.lower > low).any() or (chosen.upper < high).any():
        raise ValueError(f"bounds must hold the minimizer of {chosen.name}, got {chosen.bounds}")
    wider = (chosen.lower < usual.lower).any() or (chosen.upper > usual.upper).any()
    if wider and DEFINITIONS[chosen.name].lower_outside:
        raise ValueError(
            f"bounds must lie within {usual.bounds[0]}, outside which {chosen.name} goes below its "
            f"minimum; got {chosen.bounds}"
        )
