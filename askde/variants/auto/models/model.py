"""A polynomial model of the objective and the constraints around a point."""

import math

import numpy as np
from numpy.typing import NDArray

from askde.arrays import Floats

# Prior variances, as multiples of that of one direction's own curvature.
SLOPE_VARIANCE = 88.0
SHARED_CURVATURE_VARIANCE = 3.8
CUBIC_VARIANCE = 0.084
SHARED_CUBIC_VARIANCE = 0.13
REMAINDER_VARIANCE = 0.085
REMAINDER_DECAY = 1.3
SHARED_QUARTIC_VARIANCE = 0.088
BEND_VARIANCE = 1.2
AXIS_VARIANCE = 16.0
# The weight of all higher terms moves by factors of the first, between the other two.
WEIGHT_STEP = 4.0
LEAST_WEIGHT = 1e-7
MOST_WEIGHT = 5.0
WEIGHT_SHARE = 0.2  # of the likeliest weight, which gives better steps than the whole


class Model:
    """Bayesian regression on a quadratic, in its kernel form.

    The prior expects the same curvature in every direction, and the data correct that as far as they
    reach. So the model is of use with any number of points, and at its best in a metric that already
    resembles the Hessian. Terms of higher order, weighted by `remainder`, absorb what distant points add.

    `sites` are offsets from the model's origin, and `unit` is the length at which the priors are meant.
    A `heading` adds the cubic terms that a valley in that direction has if it bends. `axes` are the
    user's own variables as unit rows: each is expected to have a curvature of its own.
    """

    def __init__(
        self,
        sites: Floats,
        unit: float,
        level_variance: float,
        remainder: float = 0.0,
        heading: Floats | None = None,
        axes: Floats | None = None,
    ) -> None:
        self._heading, self._axes = heading, axes
        self.remainder = remainder
        self._unit = unit
        self._level_variance = level_variance
        self._sites = sites / unit
        self._squares = np.einsum("ij,ij->i", self._sites, self._sites)
        self._weights: NDArray[np.floating] = np.empty((len(sites), 0))

    def fit(
        self, outputs: Floats, noise: float, roughness: float | Floats = 0.0, weigh: Floats | None = None
    ) -> None:
        """`outputs` has a column for each function.

        Each site has the variance `noise + remainder * roughness`.
        With `weigh`, `remainder` first moves to where these values are most likely.
        """
        kernel, higher = self._kernels(self._sites)
        kernel.flat[:: len(kernel) + 1] += noise
        if higher is not None:
            higher.flat[:: len(kernel) + 1] += roughness
            if weigh is not None:
                self.remainder = _likeliest_weight(kernel, higher, weigh, self.remainder)
            higher *= self.remainder * WEIGHT_SHARE
            kernel += higher
        self._weights = np.linalg.solve(kernel, outputs)
        if not np.isfinite(self._weights).all():
            raise np.linalg.LinAlgError("the model's weights are not finite")

    def misfits(self, outputs: Floats) -> Floats:
        """For each column that was fitted, its squared length in the prior's metric."""
        return np.abs(np.einsum("ij,ij->j", self._weights, outputs))

    def keep(self, column: int) -> None:
        self._weights = self._weights[:, [column]]

    def predict(self, offsets: Floats) -> Floats:
        """Shape (n, functions)."""
        kernel, higher = self._kernels(offsets / self._unit)
        return (kernel if higher is None else kernel + self.remainder * WEIGHT_SHARE * higher) @ self._weights

    def gradients(self) -> Floats:
        """At the origin. Shape (functions, D)."""
        return (SLOPE_VARIANCE / self._unit) * (self._weights.T @ self._sites)

    def bending(self) -> Floats:
        """The vector b of the first function's term ``(heading @ x)**2 * (b @ x)``."""
        if self._heading is None:
            return np.zeros(self._sites.shape[1])
        weights = self._weights[:, 0] * (self._sites @ self._heading) ** 2
        return (BEND_VARIANCE / self._unit**3) * (weights @ self._sites)

    def hessian(self, mix: Floats) -> Floats:
        """At the origin, of the sum of the functions weighted by `mix`."""
        weights = self._weights @ mix
        hessian = (self._sites.T * weights) @ self._sites
        hessian.flat[:: len(hessian) + 1] += SHARED_CURVATURE_VARIANCE * (weights @ self._squares)
        if (axes := self._axes) is not None:
            hessian += AXIS_VARIANCE * (axes.T * (weights @ (self._sites @ axes.T) ** 2)) @ axes
        return (2 / self._unit**2) * hessian

    def _kernels(self, points: Floats) -> tuple[Floats, Floats | None]:
        """The covariances with the sites: of the quadratic, and of the higher terms if there are any."""
        # In place, because these few lines take much of the optimizer's time.
        products = points @ self._sites.T
        squares = np.einsum("ij,ij->i", points, points)[:, None]
        radial = squares * self._squares
        quadratic = products + SLOPE_VARIANCE
        if (heading := self._heading) is not None:
            quadratic += np.outer(BEND_VARIANCE * (points @ heading) ** 2, (self._sites @ heading) ** 2)
        quadratic *= products
        quadratic += SHARED_CURVATURE_VARIANCE * radial + self._level_variance
        if (axes := self._axes) is not None:
            quadratic += AXIS_VARIANCE * (points @ axes.T) ** 2 @ (axes @ self._sites.T) ** 2
        if not self.remainder:
            return quadratic, None
        # What lies beyond the cubic grows with the fourth power of distance, and is alike for nearby points.
        higher = (squares + 1e-300) + self._squares
        np.divide(products, higher, out=higher)
        higher *= 2 * REMAINDER_DECAY
        higher += math.log(REMAINDER_VARIANCE) - REMAINDER_DECAY
        np.exp(higher, out=higher)
        higher += SHARED_QUARTIC_VARIANCE
        higher *= radial
        higher += SHARED_CUBIC_VARIANCE * products
        higher *= radial
        np.multiply(products, products, out=radial)
        products *= CUBIC_VARIANCE
        radial *= products
        higher += radial
        return quadratic, higher


def _likeliest_weight(base: Floats, extra: Floats, values: Floats, weight: float) -> float:
    """Climb the marginal likelihood of `values` under the covariance ``c * (base + weight * extra)``."""
    n = len(values)
    bordered = np.empty((n + 1, n + 1))
    bordered[n, :n] = bordered[:n, n] = values
    bordered[n, n] = 1e300

    def surprise(weight: float) -> float:
        bordered[:n, :n] = base + weight * extra
        try:
            factor = np.linalg.cholesky(bordered)  # its last row is the whitened values
        except np.linalg.LinAlgError:
            return math.inf
        return float(n * np.log(factor[n, :n] @ factor[n, :n]) + 2 * np.log(factor.diagonal()[:n]).sum())

    least, start = surprise(weight), weight
    for factor in (1 / WEIGHT_STEP, WEIGHT_STEP):
        while (
            LEAST_WEIGHT <= weight * factor <= MOST_WEIGHT
            and (other := surprise(weight * factor)) < least - 1
        ):
            least, weight = other, weight * factor
        if weight != start:
            break
    return weight
