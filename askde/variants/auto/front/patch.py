"""Models of every output around one result."""

import math

import numpy as np

from askde.arrays import Bools, Floats, Ints
from askde.variants.auto.box import Box
from askde.variants.auto.front.archive import Archive
from askde.variants.auto.front.kriging import Kriging, Prior
from askde.variants.auto.history import likely_to_fail
from askde.variants.auto.models.trust_region import solve_step

SIZE = 20, 10, 140  # a model has a + b D points, up to c
NEAREST_SHARE = 0.5
MOST_CONSTRAINTS = 12  # the most often violated get a model each, and the worst of the others gets one
CODE_LENGTH = 8  # numbers for a choice, however many options it has
MOST_LESSONS = 12  # fits in a row that teach a new prior
LARGEST_STEP = 40  # variables that one Newton step moves


def features(box: Box, points: Floats) -> Floats:
    """What the models see: the numeric coordinates, then codes that set all options about as far apart."""
    columns = [points[:, box.numeric]] if len(box.choices) else [points]
    for axis in box.choices:
        count = round(box.widths[axis])
        options = np.rint((points[:, axis, None] - box.least[axis]) * box.widths[axis])
        places = np.arange(min(count, CODE_LENGTH))
        if count <= CODE_LENGTH:
            columns.append(0.5 * (options == places))
        else:
            columns.append(0.25 * np.sin((options + 1) ** 2 * np.sqrt(places + math.pi)))
    return np.hstack(columns)


class Patch:
    """Fitted to the results nearest to `anchor`, and to ever fewer of those beyond, out to the `reach`-th.

    The far ones show the trend, and the ground beside a front whose own points lie along a line.
    """

    def __init__(
        self,
        box: Box,
        rng: np.random.Generator,
        archive: Archive,
        priors: dict[int, Prior],
        anchor: int,
        reach: float,
    ) -> None:
        self._box, self.origin = box, archive.points[anchor]
        self._centre = features(box, self.origin[None])
        offsets = features(box, archive.points) - self._centre
        squares = np.einsum("ij,ij->i", offsets, offsets)
        order = np.argsort(squares, kind="stable")
        self.radius = math.sqrt(squares[order[min(len(order) - 1, 2 * box.dimension)]]) + 1e-9
        size = max(min(SIZE[0] + SIZE[1] * box.dimension, SIZE[2]), min(2 * box.dimension, 400))
        self.rows = order[_thinning(rng, int(min(len(order), reach * size)), size)]
        self._sites, self._good = offsets[self.rows], archive.informative()[self.rows]
        outputs = archive.outputs[self.rows]
        objectives = dict(enumerate(outputs.T[: archive.k])) if len(archive.front) else {}
        self.objectives = self._fit(priors, objectives, is_constraint=False)
        self.constraints = self._fit(priors, _violated(outputs, archive.k), is_constraint=True)

    def forecast(self, points: Floats, optimism: float, caution: float) -> tuple[Floats, Floats]:
        """The objectives, and the total violation, which is infinite where evaluations seem to fail.

        Objectives are lowered by `optimism` standard deviations, and constraints raised by `caution`.
        """
        offsets = features(self._box, points) - self._centre
        values, violations = np.empty((len(points), len(self.objectives))), np.zeros(len(points))
        for column, model in enumerate(self.objectives):
            values[:, column] = model.predict(offsets, -optimism)
        for model in self.constraints:
            violations += np.maximum(model.predict(offsets, caution), 0)
        violations[likely_to_fail(offsets, self._sites, self._good)] = np.inf
        return values, violations

    def gaps(self, points: Floats) -> Floats:
        """The squared distance of each point from the nearest result."""
        offsets = features(self._box, points) - self._centre
        squares = (self._sites**2).sum(axis=1) - 2 * offsets @ self._sites.T
        return np.asarray(squares.min(axis=1) + (offsets**2).sum(axis=1))

    def steps(self, rng: np.random.Generator, n: int) -> Floats:
        """Trust-region steps, each on a random mix of the objectives, within the linearized constraints."""
        box, steps = self._box, np.zeros((n, self._box.dimension))
        free = np.sort(rng.permutation(len(box.numeric))[:LARGEST_STEP])
        if not len(free) or not self.objectives:
            return steps
        axes = box.numeric[free]
        slopes, hessians = map(np.array, zip(*(m.derivatives(free) for m in self.objectives), strict=True))
        identity, here = np.eye(len(free)), np.zeros_like(self._centre)
        rows = np.vstack([identity, -identity, *(m.derivatives(free)[0] for m in self.constraints)])
        room = [(box.most - self.origin)[axes], (self.origin - box.least)[axes]]
        limits = np.concatenate([*room, *(-model.predict(here) for model in self.constraints)])
        for step in steps:
            mix = rng.dirichlet(np.full(len(slopes), rng.choice([0.5, 10])))
            mix /= np.linalg.norm(slopes, axis=1) + 1e-100
            curvatures, turn = np.linalg.eigh(np.tensordot(mix, hessians, 1))
            radius = self.radius * 10 ** rng.uniform(-0.7, 0.4)
            step[axes] = turn @ solve_step(mix @ slopes @ turn, curvatures, radius, rows @ turn, limits)[0]
        return np.nan_to_num(steps)

    def _fit(
        self, priors: dict[int, Prior], outputs: dict[int, Floats], is_constraint: bool
    ) -> list[Kriging]:
        models = []
        for column, values in outputs.items():
            known: Bools = ~np.isnan(values)
            lessons = 1 + (len(values) < 10 * self._box.dimension <= 200)  # small fits cost little
            if column not in priors:  # it may have many results to catch up with
                lessons = max(lessons, min(len(values) // 4, MOST_LESSONS))
            # A prior that defeats the solver is not put back.
            prior = priors.pop(column, None) or Prior(self._centre.size)
            for _ in range(lessons):
                model = Kriging(prior, self._sites[known], values[known], is_constraint)
            priors[column] = prior
            models.append(model)
        return models


def _thinning(rng: np.random.Generator, n: int, size: int) -> Ints:
    """`size` of the first n numbers: the lowest, and then others at geometrically growing gaps."""
    if n <= size:
        return np.arange(n, dtype=np.int64)
    near = int(NEAREST_SHARE * size)
    shares = np.maximum(np.arange(size) - near + rng.random(), 0) / (size - near)
    return np.arange(size) + ((n - size + 1) ** shares - 1).astype(np.int64)


def _violated(outputs: Floats, k: int) -> dict[int, Floats]:
    """The constraints that some of these results violate, by their column."""
    counts = np.count_nonzero(outputs[:, k:] > 0, axis=0)
    columns = k + np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    chosen = {int(column): outputs[:, column] for column in columns[:MOST_CONSTRAINTS]}
    if len(others := columns[MOST_CONSTRAINTS:]):
        chosen[-1] = np.fmax.reduce(outputs[:, others] / np.fmax.reduce(np.abs(outputs[:, others])), axis=1)
    return chosen
