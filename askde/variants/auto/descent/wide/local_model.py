"""The model that a descent steers by, and the steps that it suggests."""

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.box import Box
from askde.variants.auto.descent.wall import Wall
from askde.variants.auto.descent.wide.terrain import Terrain
from askde.variants.auto.descent.wide.warp import Warp, Warps
from askde.variants.auto.history import Samples
from askde.variants.auto.models.model import Model
from askde.variants.auto.models.rounding import rounding_step
from askde.variants.auto.models.trust_region import norm, solve_step, uncrossed

UNIT_QUANTILE = 0.4  # the distance of this share of a full model's points is its unit
# Variances of a value's own error: always; by distance; by height, against outliers; by the rounding step.
JITTER = 1e-9
ROUGHNESS = 2.5e-4
OUTLIER_VARIANCE = 1.2e-7
QUANTUM_VARIANCE = 0.1
MARGIN = 1e-3  # a step aims inside a constraint by this share of its length


class LocalModel:
    """A quadratic of the Lagrangian at the centre, fitted to the `size` nearest points.

    `frame` is the metric turned to the Hessian's eigenbasis, in which `curvatures` are its eigenvalues.
    Those and `quantum`, the objective's `rounding`, are in a unit of the model's own, so that the
    objective's unit does not matter.
    """

    def __init__(
        self,
        box: Box,
        centre: Samples,
        data: Samples,
        terrain: Terrain,
        multipliers: Floats,
        *,
        size: int,
        reweigh: bool,
        is_young: bool,
    ) -> None:
        self.origin, self.bend, metric = centre.points[0, box.numeric], terrain.bend, terrain.metric
        self._constraints, level = centre.outputs[0, 1:].copy(), centre.outputs[0, 0]
        sites = metric.whiten(self.bend.straighten(data.points[:, box.numeric] - self.origin))
        squares = np.einsum("ij,ij->i", sites, sites)
        values, order = data.outputs[:, 0], np.argsort(squares)
        ties = values == level
        self.rounding = rounding_step(values if np.count_nonzero(ties) > 2 else values[order[:size]], level)
        rows = order[squares[order] > 0][:size]
        if not len(rows):
            raise np.linalg.LinAlgError("no point but the centre")
        unit = float(squares[rows[min(int(UNIT_QUANTILE * size), len(rows) - 1)]]) ** 0.5

        along = self.bend.heading @ metric.axes
        rises, squares = data.outputs[rows] - centre.outputs[0], squares[rows] / unit**2
        spans = squares + np.sqrt(squares)
        growth = np.abs(rises[:, 0] + rises[:, 1:] @ multipliers) / spans
        self._scale = float(np.sort(growth)[len(growth) // 2]) or float(growth.max()) or 1.0
        self.quantum = self.rounding / self._scale
        rises[:, 0] = np.clip(rises[:, 0] / self._scale, -1e30, 1e30)
        mix = np.concatenate([[1], multipliers / self._scale])

        noise = JITTER + QUANTUM_VARIANCE * self.quantum**2
        roughness = ROUGHNESS * np.minimum(squares, 1e20) ** 4
        roughness += OUTLIER_VARIANCE * np.minimum(growth * squares / self._scale, 1e30) ** 2
        heading = along / norm(along) if terrain.can_bend else None
        axes = metric.axes / np.linalg.norm(metric.axes, axis=1, keepdims=True) if is_young else None
        self._model = model = Model(sites[rows], unit, noise, terrain.remainder, heading, axes)
        reweigh &= len(rows) > 3 * len(self.origin)
        self._warp, self.warp_index = Warp(), 0
        if len(multipliers) or self.quantum or len(rows) < 2 * len(self.origin) or rises.min() < 0:
            model.fit(rises, noise, roughness, rises @ mix if reweigh else None)
        else:
            warps = Warps(rises[:, 0], spans)
            model.fit(
                warps.values, noise, roughness, warps.values[:, terrain.warp_index] if reweigh else None
            )
            self.warp_index = warps.likeliest(model.misfits(warps.values))
            self._warp = warps.warp(self.warp_index)
            model.keep(self.warp_index)
        self.remainder = model.remainder

        self.curvatures, self.directions = np.linalg.eigh(model.hessian(mix))
        self.mean_curvature = float(np.abs(self.curvatures).mean())
        self._gradients = model.gradients() @ self.directions
        self.frame = metric.stretched(self.directions, np.ones(len(self.origin)))
        self.is_curved = self.mean_curvature * unit > 1e-3 * norm(self._gradients[0])
        # In a bowl, a valley that sags by s at t along it adds the term -curvature * t**2 * s @ x.
        self.missing_sag = -metric.colour(model.bending()) / (along @ along * self.mean_curvature + 1e-300)

    @property
    def slopes(self) -> Floats:
        """The lengths of the gradients, the objective's first, each in its function's own unit."""
        slopes = np.sqrt(np.einsum("ij,ij->i", self._gradients, self._gradients))
        slopes[0] *= self._scale
        return slopes

    def step(self, box: Box, radius: float, wall: Wall | None) -> tuple[Floats, Floats]:
        """A straightened offset from the origin that stays in the box, and the constraints' multipliers."""
        least, most = box.least[box.numeric], box.most[box.numeric]
        offset, multipliers = self._step_within(radius, wall, least, most)
        if (integers := box.discrete[box.numeric]).any():  # plan anew without moves that rounding would undo
            stays = integers & (np.abs(offset) * box.widths[box.numeric] < 0.5)
            return self._step_within(radius, wall, *np.where(stays, self.origin, [least, most]))
        return offset, multipliers

    def change(self, offset: Floats, penalties: Floats) -> float:
        """The predicted change of the objective plus the weighted violations, at a straightened offset."""
        step = self.frame.whiten(offset)
        if not len(penalties):
            return self._scale * self._warp.undo(
                float(self._gradients[0] @ step + self.curvatures @ step**2 / 2)
            )
        rises = self._rises(step)
        violations = np.maximum(self._constraints + rises[1:], 0) - np.maximum(self._constraints, 0)
        return float(self._scale * rises[0] + penalties @ violations)

    def _rises(self, step: Floats) -> Floats:
        end, origin = self._model.predict(np.outer([1, 0], self.directions @ step))
        return np.asarray(end - origin)

    def _step_within(
        self, radius: float, wall: Wall | None, least: Floats, most: Floats
    ) -> tuple[Floats, Floats]:
        gradient, jacobian, axes = self._gradients[0], self._gradients[1:], self.frame.axes
        rows = np.concatenate([jacobian, axes, -axes])
        limits = np.concatenate([-self._constraints, most - self.origin, self.origin - least])
        if wall is not None:
            rows = np.vstack([rows, wall.normal @ axes])
            limits = np.append(limits, max(0, wall.limit - wall.normal @ self.origin))
        step, multipliers = solve_step(gradient, self.curvatures, radius, rows, limits)
        for _ in range(2 if len(jacobian) else 0):
            # Allow for the constraints' curvature, and aim just inside them, so as to land feasible.
            margin = MARGIN * norm(step) * self.slopes[1:]
            margin += np.clip(self._constraints, 0, 30 * margin) / 2  # further, after a near miss
            ends = self._constraints + self._rises(step)[1:]
            limits[: len(jacobian)] = uncrossed(jacobian, jacobian @ step - ends - margin)
            step, multipliers = solve_step(gradient, self.curvatures, radius, rows, limits)
        return self.frame.colour(step), self._scale * multipliers[: len(jacobian)]
