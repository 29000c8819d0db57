"""The points at which a descent tries the advice of its residual models."""

from typing import NamedTuple

import numpy as np

from askde.arrays import Bools, Floats
from askde.variants.auto.descent.merit import Merit
from askde.variants.auto.descent.wall import Wall
from askde.variants.auto.fit.model import FitModel
from askde.variants.auto.fit.subproblem import Subproblem
from askde.variants.auto.models.trust_region import norm

EXTRA_RADII = (
    2.5,
    0.5,
    6.0,
    0.25,
    1.6,
    0.72,
)  # of the steps that spare workers get, in lengths of the main one
GAP = 0.15  # a step differs from the candidates that are out by this share of its length


class Step(NamedTuple):
    """Where it ends, in one row. The numbers are its memo."""

    point: Floats
    before: float  # the centre's merit
    promise: float  # the gain that the model expects
    length: float
    radius: float


class Steps(NamedTuple):
    model: FitModel
    merit: Merit
    wall: Wall | None
    free: Bools  # the variables that may move

    def within(self, radius: float, start: Floats | None = None) -> Step:
        """To the model's minimiser. The other variables make up for the rounding of integers."""
        model, reals = self.model, self.free & ~self.model.box.discrete[self.model.box.numeric]
        start = np.zeros(len(reals)) if start is None else start
        point = model.point(Subproblem(model, start, self.free, radius, self.wall).solve(self.merit))
        if (self.free != reals).any():
            rounded = model.whiten(point)[0]
            point = model.point(Subproblem(model, rounded, reals, radius, self.wall).solve(self.merit))
        offset = model.whiten(point)
        before, after = self.merit.of(np.concatenate([model.centre.outputs, model.forecast(offset)]))
        return Step(point, before, before - after, norm(offset[0]), radius)

    def around(self, main: Step, out: Floats, n: int) -> list[Step]:
        """Up to n: the main step, and longer and shorter ones for spare workers, unless such are `out`."""
        steps: list[Step] = []
        for factor in (1, *EXTRA_RADII[: n + len(out) - 1]):
            step = main if factor == 1 else self.within(factor * main.length)
            others = self.model.whiten(np.concatenate([out, *(other.point for other in steps)]))
            gaps = np.linalg.norm(others - self.model.whiten(step.point), axis=1)
            if step.promise > 0 and step.length > 0.01 * main.length and (gaps > GAP * step.length).all():
                steps.append(step)
            if len(steps) == n:
                break
        return steps

    def next_door(self, cells: Floats, known: Floats) -> Step | None:
        """The most promising new step that moves one variable on a grid by a cell."""
        model, reals = self.model, self._replace(free=cells == 0)
        moves = np.eye(model.box.dimension)[model.box.numeric[cells > 0]] * cells[cells > 0, None]
        starts = model.whiten(model.box.snap(model.centre.points + np.concatenate([moves, -moves])))
        steps = [reals.within(3 * norm(start), start) for start in starts if start.any()]
        steps = [step for step in steps if not (known == step.point).all(axis=1).any()]
        return max(steps, key=lambda step: step.promise, default=None)
