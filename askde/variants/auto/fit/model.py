"""The residuals' models around one result, and the step that they suggest."""

import numpy as np

from askde.arrays import Bools, Floats
from askde.operators.regression import Regression
from askde.variants.auto.box import Box
from askde.variants.auto.descent.merit import Merit
from askde.variants.auto.descent.wall import Wall
from askde.variants.auto.fit.archive import Archive, model_size
from askde.variants.auto.history import Samples, usable
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm, solve_step

ITERATIONS = 7
BENDS = 3
DAMP = 1e-6
SHARES = np.array([[0], [1], [0.6], [0.35], [0.15], [0.04]])
MARGIN = 1e-3  # a step aims inside a constraint by this share of its length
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
        rows, samples = archive.has_residuals(), archive.samples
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
        self._residuals, outputs = archive.residuals[own[-1]], samples.outputs[own[-1]]
        self._level, self._constraints = float(self._residuals @ self._residuals), outputs[1:]
        rises = archive.residuals[rows[order]] - self._residuals
        self.regression = Regression(sites[order], rises, self._level, shape)
        weights = self.regression.solver @ (samples.outputs[rows[order]] - outputs)
        self._sum_weights, self._constraint_weights = weights[:, 0], weights[:, 1:]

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

    def forecast(self, offsets: Floats) -> Floats:
        """The sum of squares and the constraints, in a row for each offset."""
        terms = self.regression.terms(offsets)
        sums = np.square(self._residuals + terms @ self.regression.weights).sum(axis=1, keepdims=True)
        return np.concatenate([sums, self._constraints + terms @ self._constraint_weights], axis=1)

    def plain_forecast(self, offsets: Floats) -> Floats:
        """The sum of squares by a model of the sums alone."""
        return self._level + self.regression.terms(offsets) @ self._sum_weights

    def next_metric(self) -> Metric:
        """Shorter where the residuals change faster (Moré 1978), at the same volume."""
        jacobian = self.metric.inverse.T @ self.regression.jacobian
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

    def minimize(self, start: Floats, free: Bools, radius: float, merit: Merit, wall: Wall | None) -> Floats:
        """The offset of least modelled merit, by moving the `free` variables within `radius` of `start`.

        Gauss-Newton iterations follow a curved valley; where they gain little, the residuals are large, and
        Newton's take over (Fletcher and Xu 1987).
        """
        if not free.any():
            return start
        regression, span = self.regression, subspace(self.metric, free)
        rows, limits = self._edges(start, free, wall)
        rows, n_constraints = rows @ span, len(self._constraints)
        move, is_newton, gained, multipliers = np.zeros(span.shape[1]), False, 0.0, merit.multipliers
        for iteration in range(ITERATIONS):
            offset = start + span @ move
            terms, slopes = regression.terms(offset), span.T @ regression.slopes(offset)
            residuals, jacobian = self._residuals + terms @ regression.weights, slopes @ regression.weights
            gradient, hessian = 2 * jacobian @ residuals, 2 * jacobian @ jacobian.T
            if is_newton:
                mix = 2 * regression.weights @ residuals + self._constraint_weights @ multipliers
                hessian += span.T @ regression.hessian(offset, mix) @ span
            all_rows, all_limits = rows, limits
            if n_constraints:
                normals = (slopes @ self._constraint_weights).T
                steepness = np.linalg.norm(normals, axis=1)
                margin = MARGIN * norm(offset) * steepness
                margin += np.clip(self._constraints, 0, 30 * margin) / 2  # further, after a near miss
                room = normals @ move - self._constraints - terms @ self._constraint_weights - margin
                all_rows, all_limits = np.concatenate([normals, rows]), np.concatenate([room, limits])
            curvatures, axes = np.linalg.eigh(hessian)
            end, multipliers = solve_step(
                (gradient - hessian @ move) @ axes, curvatures, radius, all_rows @ axes, all_limits, 1e-11
            )
            multipliers = multipliers[:n_constraints]
            if n_constraints and not iteration:
                merit.weigh(multipliers, np.append(norm(gradient), steepness))
            options = self._line(offset, span, axes @ end - move, residuals, jacobian)
            merits = merit.of(self.forecast(offset + options @ span.T))
            merits[((move + options) @ rows.T > np.maximum(limits, 0) + 1e-6 * radius).any(axis=1)] = np.inf
            best = int(np.argmin(np.nan_to_num(merits, nan=np.inf)))
            move, gain = move + options[best], merits[0] - merits[best]
            gained += gain
            if (is_newton and gain <= 0.02 * min(gained, merits[best])) or merits[best] < 1e-6 * self._level:
                break
            is_newton = gain < 0.2 * merits[0]
        return start + span @ move

    def _edges(self, start: Floats, free: Bools, wall: Wall | None) -> tuple[Floats, Floats]:
        """The bounds and the wall, as ``rows @ move <= limits``."""
        box, axes = self.box, self.metric.axes
        origin = self.centre.points[0, box.numeric] + axes @ start
        rows = np.concatenate([axes[free], -axes[free]])
        limits = np.concatenate(
            [(box.most[box.numeric] - origin)[free], (origin - box.least[box.numeric])[free]]
        )
        if wall is None:
            return rows, limits
        return np.vstack([rows, wall.normal @ axes]), np.append(
            limits, max(0, wall.limit - wall.normal @ origin)
        )

    def _line(
        self, offset: Floats, span: Floats, move: Floats, residuals: Floats, jacobian: Floats
    ) -> Floats:
        """Shares of a move, straight and bent back into the valley (Transtrum and Sethna 2012)."""
        regression, gram = self.regression, jacobian @ jacobian.T
        gram.flat[:: len(move) + 1] += DAMP * gram.trace() + 1e-300
        undo = np.linalg.solve(gram, jacobian).T
        straight = bent = SHARES * move
        for _ in range(BENDS):
            reached = self._residuals + regression.terms(offset + bent @ span.T) @ regression.weights
            bent = straight + (residuals + bent @ jacobian - reached) @ undo
        is_near = np.square(bent - straight).sum(axis=1) < 0.5 * np.square(straight).sum(axis=1)
        return np.concatenate([straight, bent[is_near]])
