"""A quadratic through noisy values, which also tells noise from what a quadratic cannot follow."""

import numpy as np

from askde.arrays import Floats

MOST_CROSSED = 16  # in more variables than this, the terms that cross two of them are left out
# Prior deviations, as multiples of the values' spread at distance 1.
SLOPE, SHARED_CURVATURE, OWN_CURVATURE = 10.0, 4.0, 1.0
TAIL = 5.0  # degrees of freedom of the errors' Student distribution, which makes outliers count little
PENALTY = 1e6  # a value that lies this many spreads off stands for a failure
BIAS_WEIGHT = 4.0  # what a quadratic misses does not average out as noise does, so it counts as more
_FACTORS = np.exp2(np.linspace(-2, 2, 7))  # by which one round may change each deviation
_ROUNDS = 3


class Surface:
    """Bayesian regression on `sites`, which are offsets scaled so that the region of interest has radius 1.

    A value's error has the variance ``scatter**2 + (misfit * distance**3)**2``, and both are estimated.
    """

    def __init__(self, sites: Floats, values: Floats, scatter: float) -> None:
        self._dimension = sites.shape[1]
        self._pairs = np.triu_indices(
            self._dimension, 1 if self._dimension <= MOST_CROSSED else self._dimension
        )
        distances = np.linalg.norm(sites, axis=1)
        near = values[distances <= max(1.5, np.sort(distances)[: 2 * self._dimension + 2][-1])]
        self._level = float(np.median(near))
        self._unit = max(2 * float(np.median(np.abs(near - self._level))), 2 * scatter) or np.ptp(near) or 1.0
        sane = np.abs(values - self._level) < PENALTY * self._unit
        terms, cubes = self._terms(sites[sane]), distances[sane] ** 3
        values = (values[sane] - self._level) / self._unit
        scatter, misfit, trust = max(scatter / self._unit, 1e-4), 0.2, np.ones(len(values))
        for turn in range(_ROUNDS + 1):
            variances = (scatter**2 + BIAS_WEIGHT * (misfit * cubes) ** 2) / trust
            weighted = terms.T / variances
            self._covariance = np.linalg.inv(weighted @ terms + np.eye(terms.shape[1]))
            self._weights = self._covariance @ (weighted @ values)
            if turn < _ROUNDS:
                leverage = np.einsum("ij,ij->i", terms @ self._covariance, terms) / variances
                squares = (values - terms @ self._weights) ** 2 / np.maximum(1 - leverage, 0.02)
                scatter, misfit = _likeliest(squares, cubes, scatter, misfit)
                trust = np.minimum(1, (TAIL + 4) / (TAIL + squares / (scatter**2 + (misfit * cubes) ** 2)))
        if not np.isfinite(self._weights).all():
            raise np.linalg.LinAlgError("the values defeat the regression")
        self.scatter, self.misfit = (
            1.15 * scatter * self._unit,
            misfit * self._unit,
        )  # t's scale, as a deviation

    def predict(self, sites: Floats) -> tuple[Floats, Floats]:
        """The means, and their variances with what the quadratic may miss there."""
        terms = self._terms(sites)
        variances = self._unit**2 * np.abs(np.einsum("ij,ij->i", terms @ self._covariance, terms))
        missed = self.misfit * np.linalg.norm(sites, axis=1) ** 3
        return self._level + self._unit * (terms @ self._weights), variances + missed**2

    @property
    def gradient(self) -> Floats:
        return np.asarray(self._unit * SLOPE * self._weights[2 : 2 + self._dimension])

    @property
    def hessian(self) -> Floats:
        dimension = self._dimension
        own = OWN_CURVATURE * self._weights[2 + dimension :]
        hessian = np.diag(SHARED_CURVATURE * self._weights[1] + own[:dimension])
        hessian[self._pairs] = hessian[self._pairs[::-1]] = own[dimension:] / np.sqrt(dimension)
        return np.asarray(self._unit * hessian)

    def _terms(self, sites: Floats) -> Floats:
        """Each scaled by its prior deviation."""
        squares = sites**2 / 2
        crossed = sites[:, self._pairs[0]] * sites[:, self._pairs[1]] / np.sqrt(self._dimension)
        shared = np.full(len(sites), 30.0), SHARED_CURVATURE * squares.sum(axis=1)
        return np.column_stack([*shared, SLOPE * sites, OWN_CURVATURE * squares, OWN_CURVATURE * crossed])


def _likeliest(squares: Floats, cubes: Floats, scatter: float, misfit: float) -> tuple[float, float]:
    scatters, misfits = np.maximum(scatter * _FACTORS, 1e-5), misfit * _FACTORS
    variances = scatters[:, None, None] ** 2 + (misfits[:, None] * cubes) ** 2
    surprise = (np.log(variances) + (TAIL + 1) * np.log1p(squares / (TAIL * variances))).sum(axis=2)
    odds = np.exp((surprise.min() - surprise) / 2)
    odds /= odds.sum()
    return float(np.exp(odds.sum(axis=1) @ np.log(scatters))), float(
        np.exp(odds.sum(axis=0) @ np.log(misfits))
    )


def shape_of(offsets: Floats) -> Floats:
    """Axes, as columns, in which the directions of `offsets` look even (Tyler 1987).

    In these axes, half of the offsets are shorter than 1.
    """
    offsets = offsets[offsets.any(axis=1)]
    n, dimension = offsets.shape
    axes = np.eye(dimension)
    for _ in range(8 if n >= 2 * dimension else 0):
        whitened = np.linalg.solve(axes, offsets.T)
        whitened /= np.linalg.norm(whitened, axis=0)
        sizes, directions = np.linalg.eigh(whitened @ whitened.T * (dimension / n))
        axes = axes @ (directions * np.sqrt(0.25 + 0.75 * sizes))
    lengths = np.linalg.norm(np.linalg.solve(axes, offsets.T), axis=0)
    return axes * (np.median(lengths) if n else 1.0)
