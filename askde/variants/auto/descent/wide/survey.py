"""Keeps a descent's picture of the ground up to date."""

import numpy as np

from askde.arrays import Bools, Floats
from askde.variants.auto.box import Box
from askde.variants.auto.descent.wall import Wall, find_wall
from askde.variants.auto.descent.wide.local_model import LocalModel
from askde.variants.auto.descent.wide.probes import Probes, whole_points
from askde.variants.auto.descent.wide.terrain import Terrain
from askde.variants.auto.history import Samples
from askde.variants.auto.models.trust_region import norm

PROBE_LEAD = 0.68  # probes lie around this share of the step
SHARPEST_BEND = 3.0
# These count evaluations for each variable.
REWEIGH_EVERY = 1.5
YOUTH = 8  # until then, models expect the variables to differ in scale rather than to interact
BEND_AFTER = 16


class Survey:
    """The latest model and wall, the terrain that they correct, and the probes that feed them."""

    def __init__(self, terrain: Terrain) -> None:
        self.terrain = terrain
        self.model: LocalModel | None = None
        self.wall: Wall | None = None
        self._probes = Probes(len(terrain.metric.axes))
        self._reweigh_at = 0.0

    def find_wall(self, box: Box, centre: Samples, recent: Samples, good: Bools) -> None:
        self.wall = None
        if not good.all():
            origin, metric = centre.points[0, box.numeric], self.terrain.metric
            wall = find_wall(metric.whiten(recent.points[:, box.numeric] - origin), good)
            if wall is not None:
                normal = wall.normal @ metric.inverse
                self.wall = Wall(normal, normal @ origin + wall.limit)

    def fit(
        self,
        box: Box,
        centre: Samples,
        data: Samples,
        multipliers: Floats,
        *,
        size: int,
        spread: float,
        rates: list[float],
        told: int,
    ) -> None:
        """Once for each of `rates`, the power of the Hessian that a fit moves into the metric."""
        terrain, dimension = self.terrain, len(box.numeric)
        terrain.move_to(centre.points[0, box.numeric])
        is_young = told < YOUTH * dimension
        for rate in rates:
            if reweigh := told >= self._reweigh_at:
                self._reweigh_at = told + REWEIGH_EVERY * dimension
            try:
                self.model = model = LocalModel(
                    box,
                    centre,
                    data,
                    terrain,
                    multipliers,
                    size=size,
                    reweigh=reweigh,
                    is_young=is_young,
                )
            except np.linalg.LinAlgError:  # no data yet, or none of any use: probes alone go on
                self.model = None
                return
            terrain.remainder, terrain.warp_index = model.remainder, model.warp_index
            if model.is_curved:
                if terrain.stretch(model.directions, model.curvatures, rate):
                    self._probes.turn(model.directions)
                # A valley that would turn right round among the probes is an error of the fit.
                reach = spread * norm(terrain.bend.heading @ terrain.metric.axes)
                if told > BEND_AFTER * dimension and norm(model.missing_sag) * reach < SHARPEST_BEND:
                    terrain.bend = terrain.bend.corrected(model.missing_sag)

    def probes(
        self,
        box: Box,
        rng: np.random.Generator,
        n: int,
        centre: Samples,
        recent: Samples,
        good: Bools,
        *,
        lead: Floats,
        spread: float,
    ) -> Floats:
        model, metric = self.model, self.terrain.metric
        origin = centre.points[0, box.numeric] if model is None else model.origin
        middle = origin + PROBE_LEAD * lead
        probes = self._probes.draw(box, rng, n, middle, metric.scaled(spread), recent.points, good, self.wall)
        if model is not None and model.bend.sag.any():
            probes = origin + model.bend.curve(probes - origin)
        return whole_points(box, metric, centre.points, probes)
