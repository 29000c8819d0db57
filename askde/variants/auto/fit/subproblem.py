"""The least modelled sum of squares within a radius, the bounds and the modelled constraints."""

import numpy as np

from askde.arrays import Bools, Floats
from askde.variants.auto.descent.merit import Merit
from askde.variants.auto.descent.wall import Wall
from askde.variants.auto.fit.model import FitModel, subspace
from askde.variants.auto.models.trust_region import norm, solve_step

ITERATIONS = 7
SHARES = np.array([[0], [1], [0.6], [0.35], [0.15], [0.04]])  # of an iteration's move, which it chooses from
BENDS = 3
MARGIN = 1e-3  # a step aims inside a constraint by this share of its length


class Subproblem:
    """The `free` variables move from the whitened offset `start`. A move has one coordinate for each."""

    def __init__(self, model: FitModel, start: Floats, free: Bools, radius: float, wall: Wall | None) -> None:
        self._model, self._start, self._radius = model, start, radius
        self._span = subspace(model.metric, free)
        box, axes = model.box, model.metric.axes
        origin = model.centre.points[0, box.numeric] + axes @ start
        rows = [axes[free], -axes[free]]
        limits = [(box.most[box.numeric] - origin)[free], (origin - box.least[box.numeric])[free]]
        if wall is not None:
            rows.append(wall.normal[None] @ axes)
            limits.append(np.full(1, wall.limit - wall.normal @ origin))
        self._rows, self._limits = np.concatenate(rows) @ self._span, np.maximum(np.concatenate(limits), 0)

    def solve(self, merit: Merit) -> Floats:
        """The offset. Gauss-Newton iterations follow a curved valley; where they gain little, the residuals
        are large, and Newton's take over (Fletcher and Xu 1987).
        """
        model, span, move = self._model, self._span, np.zeros(self._span.shape[1])
        is_newton, gained, multipliers = False, 0.0, merit.multipliers
        for iteration in range(ITERATIONS if len(move) else 0):
            offset = self._offsets(move)
            slopes = span.T @ model.regression.slopes(offset)
            residuals, jacobian = model.residuals(offset), slopes @ model.regression.weights
            gradient, hessian = 2 * jacobian @ residuals, 2 * jacobian @ jacobian.T
            if is_newton:
                mix = 2 * model.regression.weights @ residuals + model.constraint_weights @ multipliers
                hessian += span.T @ model.regression.hessian(offset, mix) @ span
            normals = (slopes @ model.constraint_weights).T
            end, multipliers = self._quadratic_step(move, gradient, hessian, normals)
            if len(normals) and not iteration:
                merit.weigh(multipliers, np.linalg.norm(np.vstack([gradient, normals]), axis=1))
            options = self._line(move, end - move, residuals, jacobian)
            merits = merit.of(model.forecast(self._offsets(options)))
            best = int(np.argmin(np.where(merits < np.inf, merits, np.inf)))
            move, gain, left = options[best], merits[0] - merits[best], merits[best]
            gained += gain
            if (is_newton and gain <= 0.02 * min(gained, left)) or left < 1e-6 * gained:
                break
            is_newton = gain < 0.2 * merits[0]
        return self._offsets(move)

    def _offsets(self, moves: Floats) -> Floats:
        return self._start + moves @ self._span.T

    def _quadratic_step(
        self, move: Floats, gradient: Floats, hessian: Floats, normals: Floats
    ) -> tuple[Floats, Floats]:
        """The next move and the constraints' multipliers, from the derivatives at this one."""
        rows, limits = self._rows, self._limits
        if len(normals):
            offset = self._offsets(move)
            margin = MARGIN * norm(offset) * np.linalg.norm(normals, axis=1)
            margin += (
                np.clip(self._model.centre.outputs[0, 1:], 0, 30 * margin) / 2
            )  # more, after a near miss
            room = normals @ move - self._model.forecast(offset[None])[0, 1:] - margin
            rows, limits = np.concatenate([normals, rows]), np.concatenate([room, limits])
        curvatures, axes = np.linalg.eigh(hessian)
        slopes = (gradient - hessian @ move) @ axes
        end, multipliers = solve_step(slopes, curvatures, self._radius, rows @ axes, limits, caution=1e-11)
        return axes @ end, multipliers[: len(normals)]

    def _line(self, move: Floats, change: Floats, residuals: Floats, jacobian: Floats) -> Floats:
        """Moves along a change: straight, and bent back into the valley (Transtrum and Sethna 2012)."""
        gram = jacobian @ jacobian.T
        gram.flat[:: len(move) + 1] += 1e-6 * gram.trace() + 1e-300
        undo = np.linalg.solve(gram, jacobian).T
        straight = bent = SHARES * change
        for _ in range(BENDS):
            reached = self._model.residuals(self._offsets(move + bent))
            bent = straight + (residuals + bent @ jacobian - reached) @ undo
        is_near = np.square(bent - straight).sum(axis=1) < 0.5 * np.square(straight).sum(axis=1)
        options = move + np.concatenate([straight, bent[is_near]])
        is_inside = (options @ self._rows.T <= self._limits + 1e-6 * self._radius).all(axis=1)
        is_inside[0] = True
        return np.asarray(options[is_inside])
