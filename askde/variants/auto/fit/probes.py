"""The points that show a fit's models the directions in which they are blind."""

from typing import NamedTuple

import numpy as np

from askde.arrays import Bools, Floats
from askde.variants.auto.box import Box
from askde.variants.auto.descent.wall import Wall
from askde.variants.auto.fit.model import FitModel, subspace
from askde.variants.auto.models.metric import Metric

# In radii: how far a probe lies from the middle, and where a point counts half.
DISTANCE, NEAR = 0.4, 2.5
SPARSE = 0.015  # a direction with less than this many near points' worth is not covered
TILTS = 4  # other directions to choose from, around the sparsest


class Probes(NamedTuple):
    """Around the point `middle`, in the `free` variables."""

    box: Box
    metric: Metric
    middle: Floats
    free: Bools
    radius: float

    def are_needed(self, known: Floats) -> bool:
        return bool(self.free.any()) and self._sparsest(self._sites(known))[0] < SPARSE

    def draw(
        self,
        rng: np.random.Generator,
        n: int,
        known: Floats,
        failed: Floats,
        model: FitModel | None,
        wall: Wall | None,
    ) -> Floats:
        """Each lies in the direction that the `known` points and the earlier probes cover least."""
        if not self.free.any():
            return self._replace(free=~self.free).draw(rng, n, known, failed, model, wall)
        sites, taken, probes = self._sites(known), self._sites(failed), []
        distance = DISTANCE * self.radius
        for _ in range(n):
            direction = self._sparsest(sites)[1]
            tilts = rng.standard_normal((TILTS, len(direction))) / np.sqrt(self.free.sum())
            span = subspace(self.metric, self.free)
            moves = distance * np.vstack([direction, direction + 0.7 * tilts @ span @ span.T])
            options = self._points(np.concatenate([moves, -moves]))
            offsets = self._sites(options)
            # In falling weight: likely to work, and new; not cut short by a bound; straight; downhill.
            gaps = np.linalg.norm(offsets[:, None] - np.concatenate([sites, taken]), axis=2)
            costs = (gaps < 0.4 * distance).any(axis=1) - np.minimum(
                np.abs(offsets @ direction) / distance, 0.7
            )
            costs += 0.1 * (np.arange(len(options)) % len(moves) > 0)
            if wall is not None:
                costs += options[:, self.box.numeric] @ wall.normal > wall.limit
            if model is not None:
                costs += (
                    0.05 * np.argsort(np.argsort(model.forecast(model.whiten(options))[:, 0])) / len(options)
                )
            row = int(costs.argmin())
            probes.append(options[row])
            sites = np.vstack([sites, offsets[row]])
        return np.array(probes)

    def _sites(self, points: Floats) -> Floats:
        offsets = points - self.middle
        return self.metric.whiten(offsets[~offsets[:, self.box.choices].any(axis=1)][:, self.box.numeric])

    def _sparsest(self, sites: Floats) -> tuple[float, Floats]:
        """How many near points' worth the least sampled direction has, and that direction."""
        span, squares = subspace(self.metric, self.free), np.einsum("ij,ij->i", sites, sites) / self.radius**2
        weights = 1 / (1 + (squares / NEAR**2) ** 2) / (squares + 1e-6) / self.radius**2
        values, vectors = np.linalg.eigh(span.T @ (sites.T * weights) @ sites @ span)
        return float(values[0]), span @ vectors[:, 0]

    def _points(self, whitened: Floats) -> Floats:
        """An integer that makes up most of a move goes a whole cell, rather than be rounded back."""
        box, moves = self.box, self.metric.colour(whitened)
        sizes = np.abs(moves)
        cells = sizes * box.widths[box.numeric] * box.discrete[box.numeric]
        is_stretched = (sizes >= 0.7 * sizes.max(axis=1, keepdims=True)) & (cells > 0) & (cells < 1)
        points = self.middle.repeat(len(moves), axis=0)
        points[:, box.numeric] += np.where(is_stretched, moves / cells, moves)
        return box.snap(points)
