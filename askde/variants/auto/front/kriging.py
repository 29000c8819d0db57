"""A Gaussian process for one objective or constraint, which learns its own settings as the run goes."""

import math

import numpy as np

from askde.arrays import Floats, Ints

LEVEL_VARIANCE = 10.0
# The variances of the slopes, the curvatures, a curvature that all directions share, and the noise.
FIRST_VARIANCES = 1.0, 0.3, 1.0, 1e-3
LOG_VARIANCE_LIMITS = (-8, -12, -12, -20), (14, 14, 14, 3)
LOG_SCALE_LIMITS = -5, 6
RATE = 0.3
SCALE_PRIOR = 1.0  # the precision with which a variable's log scale is expected to be like the others'
# An objective's height h over the best, in medians, is modelled as one of (1 + h / offset)**power.
# Squares round off a cone, if the offset is right, and the lower powers flatten a wall.
POWERS = np.concatenate([[1], np.full(20, 2), [0.5, 0.5, 0.5, 0.5, 0.25, 0.01, 0.01, 0.01]])
OFFSETS = np.concatenate([[1], np.geomspace(0.01, 10, 20), [0.002, 0.02, 0.2, 1, 0.02, 0.05, 0.3, 2]])
WARP_DOUBT = 0.05  # what each point must gain in log-likelihood before a transform is believed
SOFTENINGS = np.array([1e3, 3, 0.5, 0.1])  # a constraint g is modelled as one of arcsinh(g / softening)


class Prior:
    """What is expected of one output. Every fit moves it a step up the marginal likelihood."""

    def __init__(self, dimension: int) -> None:
        self.log_variances = np.log(FIRST_VARIANCES)
        self.log_scales = np.full(dimension, math.log(2 / math.sqrt(dimension)))

    def climb(self, by_variances: Floats, by_scales: Floats) -> None:
        """Take the likelihood's slopes by the logarithms of both."""
        step = _bounded(by_scales - SCALE_PRIOR * (self.log_scales - self.log_scales.mean()), 8)
        step += _bounded(by_scales.sum(keepdims=True), 10)
        self.log_scales = np.clip(self.log_scales + RATE * step, *LOG_SCALE_LIMITS)
        step = 3 * _bounded(by_variances, 1.5)
        self.log_variances = np.clip(self.log_variances + RATE * step, *LOG_VARIANCE_LIMITS)


class _Heights:
    """The transforms of an objective, one a column, and the mean logarithm of the slope of each."""

    def __init__(self, values: Floats) -> None:
        self._lowest = values.min()
        heights = values - self._lowest
        self._units = OFFSETS * (np.sort(heights)[len(heights) // 2] or heights.max() or 1.0)
        bases = 1 + heights[:, None] / self._units
        self.columns = (bases**POWERS - 1) / POWERS
        self.log_slopes = (
            (POWERS - 1) * np.log(bases).mean(axis=0) - np.log(OFFSETS) - WARP_DOUBT * (POWERS != 1)
        )

    def undo(self, warped: Floats, column: int) -> Floats:
        if (power := POWERS[column]) != 1:
            warped = np.maximum(1 + power * warped, 0) ** (1 / power) - 1
        return np.asarray(self._lowest + self._units[column] * warped)


class _Violations:
    """The same for a constraint. They keep its sign, which is all that a forecast needs."""

    def __init__(self, values: Floats) -> None:
        values = values[:, None] / (np.median(np.abs(values)) or np.abs(values).max() or 1.0)
        self.columns = np.arcsinh(values / SOFTENINGS) * np.hypot(1, SOFTENINGS)
        self.log_slopes = np.log(np.hypot(1, SOFTENINGS) / np.hypot(values, SOFTENINGS)).mean(axis=0)

    def undo(self, warped: Floats, column: int) -> Floats:
        return warped


class Kriging:
    """A quadratic trend plus a Matérn 5/2 process, on the likeliest transform of `values`.

    `offsets` are measured from the model's origin, nearest first. Fitting teaches `prior`.
    """

    def __init__(self, prior: Prior, offsets: Floats, values: Floats, is_constraint: bool) -> None:
        self._variances = np.exp(prior.log_variances)
        self._scales = np.exp(prior.log_scales)
        sites = self._sites = offsets * self._scales
        products = sites @ sites.T
        squares = self._squares = products.diagonal().copy()
        kernel, decline = self._kernel(products, squares)
        kernel.flat[:: len(kernel) + 1] += self._variances[3] + 1e-12 * kernel.diagonal()
        self._whitener = _inverse_of_lower(np.asarray(np.linalg.cholesky(kernel)))

        self._warps = _Violations(values) if is_constraint else _Heights(values)
        whitened = self._whitener @ (self._warps.columns - self._warps.columns[0])
        misfits = (whitened**2).mean(axis=0) + 1e-300
        self._warp = int(np.argmin(np.log(misfits) / 2 - self._warps.log_slopes))
        self._level, self._amplitude = self._warps.columns[0, self._warp], misfits[self._warp]
        self._weights = whitened[:, self._warp] @ self._whitener
        if not np.isfinite(self._weights).all():
            raise np.linalg.LinAlgError("the model's weights are not finite")
        self._teach(prior, products, decline)

    def predict(self, offsets: Floats, deviations: float = 0.0) -> Floats:
        """The forecasts, moved up by so many of their standard deviations."""
        points = offsets * self._scales
        squares = np.einsum("ij,ij->i", points, points)
        kernel = self._kernel(points @ self._sites.T, squares)[0]
        forecasts = kernel @ self._weights + self._level
        if deviations:
            slope, curvature, shared, _ = self._variances
            known = kernel @ self._whitener.T
            variances = LEVEL_VARIANCE + 1 + (slope + (curvature + shared) * squares) * squares
            variances -= np.einsum("ij,ij->i", known, known)
            forecasts += deviations * np.sqrt(self._amplitude * np.maximum(variances, 0))
        return self._warps.undo(forecasts, self._warp)

    def derivatives(self, axes: Ints) -> tuple[Floats, Floats]:
        """The gradient and Hessian of the transformed output at the origin, along some axes."""
        slope, curvature, shared, _ = self._variances
        scales, distances = self._scales[axes], np.sqrt(self._squares)
        sites, near = self._sites[:, axes] * scales, self._weights * np.exp(-distances) / 3
        pulls = near * (1 + distances)
        hessian = (sites.T * (2 * curvature * self._weights + near)) @ sites
        hessian += (2 * shared * self._weights @ self._squares - pulls.sum()) * np.diag(scales**2)
        return (slope * self._weights + pulls) @ sites, hessian

    def _kernel(self, products: Floats, squares: Floats) -> tuple[Floats, Floats]:
        """The covariances with the sites, and how fast the Matérn part falls with distance**2 / 6."""
        # In place, because these few lines take much of the optimizer's time.
        slope, curvature, shared, _ = self._variances
        matern = squares[:, None] + self._squares
        matern -= products
        matern -= products
        decline = np.sqrt(np.abs(matern, out=matern))
        decay = np.exp(-decline)
        decline += 1
        decline *= decay
        matern *= decay
        matern /= 3
        kernel = np.multiply(products, curvature, out=decay)
        kernel += slope
        kernel *= products
        kernel += matern
        kernel += decline
        kernel += np.multiply(shared * squares[:, None], self._squares, out=matern)
        kernel += LEVEL_VARIANCE
        return kernel, decline

    def _teach(self, prior: Prior, products: Floats, decline: Floats) -> None:
        """The slopes of the marginal likelihood (Rasmussen and Williams 2006, eq. 5.9)."""
        slope, curvature, shared, _ = self._variances
        surprise = (
            np.outer(self._weights, self._weights / self._amplitude) - self._whitener.T @ self._whitener
        )
        linear, radial = surprise * products, surprise @ self._squares
        by_variances = [linear.sum(), np.vdot(linear, products), radial @ self._squares, surprise.trace()]
        pulls = surprise * decline / 3
        by_sites = (pulls + slope * surprise + 2 * curvature * linear) @ self._sites
        by_sites += (2 * shared * radial - pulls.sum(axis=1))[:, None] * self._sites
        if np.isfinite(by_sites).all():
            prior.climb(self._variances * by_variances / 2, (self._sites * by_sites).sum(axis=0))


def _bounded(slopes: Floats, half: float) -> Floats:
    return slopes / (np.abs(slopes) + half)


def _inverse_of_lower(factor: Floats) -> Floats:
    """By halves, since numpy has no triangular solver, and its general one takes several times as long."""
    if len(factor) <= 32:
        return np.asarray(np.linalg.inv(factor))
    half, inverse = len(factor) // 2, np.zeros_like(factor)
    first = inverse[:half, :half] = _inverse_of_lower(factor[:half, :half])
    second = inverse[half:, half:] = _inverse_of_lower(factor[half:, half:])
    inverse[half:, :half] = -second @ (factor[half:, :half] @ first)
    return inverse
