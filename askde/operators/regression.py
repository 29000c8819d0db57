"""A model of every residual of a fit around one point, from a single factorization."""

import numpy as np

from askde.arrays import Floats

# A shape holds the logarithms of four variances: of the quadratic terms over the linear ones; of each
# higher order over the last; of kinks; and of rounding, as a share of the sum of squares.
USUAL_SHAPE = np.log([0.3, 0.3, 1e-5, 1e-11])
SHAPE_PULL = np.array([0.3, 0.3, 0.1, 0.05])  # towards the usual shape, in points' worth of evidence
LEARNING_RATE = 1.8
QUARTIC, REMAINDER = 0.4, 0.2  # the variances of the fourth order and of all beyond, as shares of the trend's
OUTLIER = 120.0  # a squared rise of this many times the usual is half ignored
JITTER = 1e-11
# Beyond these a fit is taken as a plain sum, as its models would cost too much time or memory.
MOST_VARIABLES, LARGEST_JACOBIAN = 200, 2e7
MEMORY = 1.4e7  # in numbers


def affordable_points(wanted: int, dimension: int, n_residuals: int) -> int:
    """How many results to keep with their residuals: enough for a model, or none."""
    if not 0 < dimension <= MOST_VARIABLES or dimension * n_residuals > LARGEST_JACOBIAN:
        return 0
    return min(wanted, max(int(MEMORY / n_residuals), 2 * (dimension + 1)))


class Regression:
    """A Gaussian process that passes through the centre, with the kernel of a quartic polynomial.

    `sites` are the other points' offsets, the nearest first, and `rises` their residuals less the centre's.
    `level` is the centre's sum of squares. A point's own error grows with its distance and with the size of
    its rise, so far and wild points only speak where near ones are silent. Rises up to `steepness`, which is
    a squared slope, are never wild.
    """

    def __init__(
        self, sites: Floats, rises: Floats, level: float, shape: Floats, steepness: float = 0
    ) -> None:
        self.sites, self.shape = sites, shape
        self._quadratic, self._growth, kinks, rounding = np.exp(shape)
        products = sites @ sites.T
        squares, ratios = products.diagonal(), self._growth * products
        second = self._quadratic * products**2
        third = second * ratios
        fourth = QUARTIC * third * ratios
        self._orders = second, third, fourth
        kernel = second + third + fourth
        remainder = REMAINDER * fourth.diagonal() * ratios.diagonal()
        roughness = kinks * squares**1.5
        bent = kernel.diagonal() + remainder + roughness
        sizes = np.einsum("ij,ij->i", rises, rises)
        nearest = np.sort((sizes / (squares + bent))[: 2 * sites.shape[1]])
        usual = max(float(nearest[len(nearest) // 2] or nearest[-1]), steepness / OUTLIER) or 1.0
        floor = rounding * level / usual
        self._errors = remainder, roughness, floor
        excess = np.minimum(sizes / (OUTLIER * usual * (squares + bent + floor)), 1e20)
        wildness = bent * (JITTER + excess**2) + squares * (1e-24 + np.maximum(excess / 10 - 1, 0) ** 2)
        kernel += floor  # the centre's own rounding is in every rise
        kernel.flat[:: len(sites) + 1] += remainder + roughness + floor + wildness
        self._factor(kernel)
        self.weights = self.solver @ rises
        self._bend_weights = self.weights[sites.shape[1] :]
        # Of a slope, summed over the residuals.
        self.variance = float(np.square(self._whitener @ rises).sum()) / len(sites)
        if not self.variance < np.inf:
            raise np.linalg.LinAlgError("the residuals defeat the model")

    def _factor(self, kernel: Floats) -> None:
        """The linear terms stay out of `kernel`, where they would swamp the digits of the others."""
        scales = 1 / np.sqrt(kernel.diagonal())
        root = np.linalg.inv(np.linalg.cholesky(kernel * scales * scales[:, None])) * scales
        n, dimension = self.sites.shape
        turn, triangle = np.linalg.qr(np.concatenate([root @ self.sites, np.eye(dimension)]), mode="complete")
        doubt_root = turn[n:, :dimension]  # the inverse of the triangle
        self._whitener = turn[:n, dimension:].T @ root
        self._inverse = self._whitener.T @ self._whitener
        self._log_determinant = (
            2 * np.log(np.abs(triangle.diagonal())).sum() - 2 * np.log(root.diagonal()).sum()
        )
        # The covariance of the slopes at the centre, as a share of `variance`: 1 where nothing is known.
        self.doubt: Floats = doubt_root @ doubt_root.T
        # From any rises to their weights: first the slopes at the centre, and then one for each site.
        self.solver: Floats = np.concatenate([doubt_root @ (turn[:n, :dimension].T @ root), self._inverse])

    @property
    def jacobian(self) -> Floats:
        """At the centre, with a row for each variable."""
        return self.weights[: self.sites.shape[1]]

    def terms(self, offsets: Floats) -> Floats:
        """What the weights are multiplied by, to give the rises at `offsets`."""
        products = offsets @ self.sites.T
        ratios = self._growth * products
        bends = self._quadratic * products**2 * (1 + ratios * (1 + QUARTIC * ratios))
        return np.concatenate([offsets, bends], axis=-1)

    def slopes(self, offset: Floats) -> Floats:
        """The gradients of the terms, one in each column."""
        products = self.sites @ offset
        ratios = self._growth * products
        bends = self._quadratic * products * (2 + ratios * (3 + 4 * QUARTIC * ratios))
        return np.concatenate([np.eye(len(offset)), self.sites.T * bends], axis=1)

    def hessian(self, offset: Floats, weights: Floats) -> Floats:
        """The second derivatives of one mix of the terms."""
        ratios = self._growth * (self.sites @ offset)
        bends = self._quadratic * (2 + ratios * (6 + 12 * QUARTIC * ratios))
        return (self.sites.T * (bends * weights[len(offset) :])) @ self.sites

    def misfit(self) -> float:
        """Minus twice the log-likelihood of the shape, up to a constant."""
        return float(len(self.sites) * np.log(self.variance) + self._log_determinant)

    def likelier_shape(self) -> Floats:
        """One damped step of Fisher scoring on the likelihood."""
        if len(self.sites) <= self.sites.shape[1] or not self.variance:
            return self.shape
        seen = self._shares(self._bend_weights @ self._bend_weights.T / self.variance)
        expected = self._shares(self._inverse)
        slope = seen - expected - SHAPE_PULL * (self.shape - USUAL_SHAPE)
        step = LEARNING_RATE * slope / (np.maximum(expected, 0) * [1, 2, 1, 1] + 0.8)
        return np.asarray(self.shape + np.clip(np.nan_to_num(step), -1, 1))

    def _shares(self, matrix: Floats) -> Floats:
        """The trace of `matrix` times the kernel's derivative, for each entry of the shape."""
        second, third, fourth = (np.vdot(matrix, order) for order in self._orders)
        remainder, roughness, floor = self._errors
        diagonal = matrix.diagonal()
        fifth = diagonal @ remainder
        return np.array([
            second + third + fourth + fifth,
            third + 2 * fourth + 3 * fifth,
            diagonal @ roughness,
            floor * (diagonal.sum() + matrix.sum()),
        ])  # fmt: skip
