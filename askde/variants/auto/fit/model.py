"""The models of a fit's residuals and constraints around one result."""

import numpy as np

from askde.arrays import Bools, Floats
from askde.operators.regression import Regression
from askde.variants.auto.box import Box
from askde.variants.auto.fit.archive import Archive, model_size
from askde.variants.auto.history import Samples, usable
from askde.variants.auto.models.metric import Metric

# The powers of the Jacobian's column lengths and of its correlations that the metric moves towards.
SCALING, SHEARING = 0.65, 0.2
METRIC_RATE = 0.3


def subspace(metric: Metric, free: Bools) -> Floats:
    """Orthonormal columns that span the whitened moves of the `free` variables."""
    return np.eye(len(free)) if free.all() else np.linalg.qr(metric.inverse[:, free])[0]


class FitModel:
    """Each residual and each constraint as a function of the whitened offset from `centre`.

    Raises LinAlgError if no other result with the centre's choices is known.
    """

    def __init__(self, box: Box, archive: Archive, centre: Samples, metric: Metric, shape: Floats) -> None:
        self.box, self.centre, self.metric = box, centre, metric
        rows, samples = archive.with_residuals(), archive.samples
        offsets = samples.points[rows] - centre.points
        own = rows[~offsets.any(axis=1)]
        sites = metric.whiten(offsets[:, box.numeric])
        squares = np.einsum("ij,ij->i", sites, sites)
        is_other = (squares > 0) & ~offsets[:, box.choices].any(axis=1)
        if len(rows) > 2 * box.dimension:
            is_other &= usable(samples)[rows]
        order = np.argsort(squares, kind="stable")
        order = order[is_other[order]][: model_size(len(box.numeric))]
        if not len(order) or not len(own):
            raise np.linalg.LinAlgError("too few results")
        self._residuals = archive.residuals[own[-1]].copy()
        rises = archive.residuals[rows[order]] - self._residuals
        self.regression = Regression(sites[order], rises, float(centre.outputs[0, 0]), shape)
        self._output_weights = self.regression.solver @ (samples.outputs[rows[order]] - centre.outputs)

    @property
    def constraint_weights(self) -> Floats:
        return self._output_weights[:, 1:]

    def whiten(self, points: Floats) -> Floats:
        return self.metric.whiten((points - self.centre.points)[:, self.box.numeric])

    def point(self, offset: Floats) -> Floats:
        """Where an offset leads, in one row. What ends a hair's breadth from a bound ends on it."""
        box, point = self.box, self.centre.points.copy()
        point[0, box.numeric] += self.metric.colour(offset)
        hair = 1e-7 * np.abs(point - self.centre.points).max()
        point = np.where(
            point < box.least + hair, box.least, np.where(point > box.most - hair, box.most, point)
        )
        return box.snap(point)

    def residuals(self, offsets: Floats) -> Floats:
        return self._residuals + self.regression.terms(offsets) @ self.regression.weights

    def forecast(self, offsets: Floats) -> Floats:
        """The sum of squares and the constraints, in a row for each offset."""
        outputs = self.centre.outputs + self.regression.terms(offsets) @ self._output_weights
        outputs[:, 0] = np.square(self.residuals(offsets)).sum(axis=1)
        return outputs

    def advantage(self, samples: Samples) -> Floats:
        """By how much, in logarithms, it forecast each sample better than a model of the sums alone did."""
        offsets, rises = self.whiten(samples.points), samples.outputs[:, 0] - self.centre.outputs[0, 0]
        plain_error = self.regression.terms(offsets) @ self._output_weights[:, 0] - rises
        error = self.forecast(offsets)[:, 0] - samples.outputs[:, 0]
        return np.asarray(np.clip(np.nan_to_num(np.log(np.abs(plain_error / error))), -2, 2))

    @property
    def jacobian(self) -> Floats:
        """In the box's coordinates, with a row for each variable."""
        return self.metric.inverse.T @ self.regression.jacobian

    def next_metric(self) -> Metric:
        """Shorter where the residuals change faster (Moré 1978), at the same volume."""
        jacobian = self.jacobian
        gram = jacobian @ jacobian.T
        if not gram.any():
            return self.metric
        lengths = np.sqrt(gram.diagonal() + 1e-6 * gram.diagonal().mean())
        values, vectors = np.linalg.eigh(gram / lengths / lengths[:, None])
        root = vectors * (np.abs(values) + 1e-3) ** (SHEARING / 2) * lengths[:, None] ** (SCALING / 2)
        root /= np.exp(np.linalg.slogdet(root)[1] / len(root))
        present = self.metric.inverse.T @ self.metric.inverse
        values, vectors = np.linalg.eigh((1 - METRIC_RATE) * present + METRIC_RATE * root @ root.T)
        factors = np.sqrt(np.exp(np.log(values).mean()) / values)
        return Metric.identity(len(root)).stretched(vectors, factors)
