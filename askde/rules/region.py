"""The part of a space that the rules allow."""

import time
from functools import cached_property

import numpy as np

from askde.arrays import Bools, Floats
from askde.rules.coordinates import Coordinates
from askde.rules.projection import Projection
from askde.rules.rules import Rules

_BISECTIONS = 36
ANCHORS = 24
PROJECTIONS = 60  # of random points, in a search for allowed ones
ENOUGH_DRAWS, MOST_DRAWS = 20_000, 400_000  # once one point is found, and while none is
SECONDS_TO_REFUSE = 3.0
MOST_LISTED = 300_000  # a finite space up to this size is looked through whole


class Region:
    """It knows some allowed points, its anchors, which depend on the space and the rules alone."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self._space = rules, rules.space
        self.coordinates, self._projection = Coordinates(rules), Projection(rules)
        self._all = np.ones(self._space.domain.dimension, dtype=bool)
        self._anchors = np.empty((0, self._space.dimension))

    def survey(self, known: Floats) -> None:
        """Find anchors to join the `known` ones. Raises ValueError, naming the rules, if there are none."""
        rng = np.random.default_rng(0)
        x = np.concatenate([self.draw(rng, ANCHORS)[:ANCHORS], known[:ANCHORS]])
        anchors = self._projection.to_unit(x)
        if not len(anchors):
            raise ValueError(f"require: found no point within the bounds that keeps {self._conflict()}")
        # Projections lie on the edge. Their mixtures lie inside, if the region is convex.
        mixtures = rng.dirichlet(np.full(len(anchors), 3 / len(anchors)), ANCHORS) @ anchors
        mixtures += 0.2 * (anchors.mean(axis=0) - mixtures)
        if len(self._allowed(mixtures)) == ANCHORS:
            x = self._projection.to_x(mixtures)
        self._anchors = x

    def draw(self, rng: np.random.Generator, n: int, seconds: float = SECONDS_TO_REFUSE) -> Floats:
        """About n random allowed points; fewer if they are rare, and every one if the space is small."""
        if (listed := self._listed) is not None:
            return listed[rng.permutation(len(listed))]
        found = [self._allowed(rng.random((4 * n, len(self._all))))]
        deadline, draws = time.monotonic() + seconds, 0
        for _ in range(max(PROJECTIONS, n) if self.rules.formulas else 0):
            if (
                sum(map(len, found)) < n
                and (point := self._settled(rng.random(len(self._all)), rng)) is not None
            ):
                found.append(self._projection.to_x(point))
        # Only a refusal depends on the clock, so that a seed still decides the run.
        while (count := sum(map(len, found))) < n and draws < (ENOUGH_DRAWS if count else MOST_DRAWS):
            if not count and time.monotonic() > deadline:
                break
            found.append(self._allowed(rng.random((500, len(self._all)))))
            draws += 500
        return np.concatenate(found)[:n]

    def enter(self, x: Floats, rng: np.random.Generator, to_edge: bool = True) -> Floats:
        """An allowed point near `x`: on the edge, or else up to as far inside as `x` lay outside."""
        projection = self._projection
        start = projection.to_unit(x[None])[0]
        point = self._settled(start, rng)
        anchors = projection.to_unit(self._anchors)
        if point is None:
            nearest = np.linalg.norm(anchors - start, axis=1).argmin()
            if (point := self._first_on_the_way(start, anchors[nearest], rng)) is None:
                return np.asarray(self._anchors[nearest])
        if not to_edge:  # or a population would end up in the edge's fewer dimensions
            way = anchors[rng.integers(len(anchors))] - point
            outside = np.linalg.norm(projection.along_equalities(point, point - start))
            share = rng.random() * min(1.0, float(outside) / (float(np.linalg.norm(way)) + 1e-300))
            deeper = self._settled(point + share * way, rng)
            point = point if deeper is None else deeper
        return projection.to_x(point)[0]

    def complete(self, x: Floats, left_out: Bools) -> Floats:
        """`x` with other values for the variables that are `left_out`, if that makes it allowed."""
        rng, start = np.random.default_rng(0), self._projection.to_unit(x[None])[0]
        movable = left_out[self._space.free] if self._space.free.any() else ~self._all
        draws = np.vstack([start, np.where(movable, rng.random((ENOUGH_DRAWS, len(start))), start)])
        settled = [self._projection.settle(point, rng, movable) for point in draws[: ANCHORS // 2]]
        points = np.array([point for point in settled if point is not None]).reshape(-1, len(start))
        for trials in (points.mean(axis=0) if len(points) else points, points, draws):
            trials = np.where(left_out, self._projection.to_x(trials), x)
            for allowed in trials[self.rules.allow(trials)][:1]:
                return np.asarray(allowed)
        return x

    def limits(self, x: Floats) -> Floats:
        """The rules as constraints, which allowed points meet: they show a model where the edge runs."""
        depths = [[self._depth(rule, point) for point in x] for rule in self.rules.each() if rule.functions]
        return np.column_stack([self.coordinates.limits(x), *depths])

    def _depth(self, rule: Rules, x: Floats) -> float:
        """From -1 in the middle to 0 where the ray through `x` breaks `rule`: Minkowski's gauge, less 1."""
        middle = np.where(self._space.discrete, x, self._anchors.mean(axis=0))
        inside, outside = 1.0, 0.0  # as shares of the way to the edge, at which x may lie
        for _ in range(_BISECTIONS):
            share = (inside + outside) / 2
            trial = np.clip(middle + (x - middle) / share, self._space.low, self._space.high)
            inside, outside = (share, outside) if rule.allow(trial[None])[0] else (inside, share)
        return inside - 1

    @cached_property
    def _listed(self) -> Floats | None:
        size, grid = self._space.size, self._space.grid
        if size is None or size > MOST_LISTED:
            return None
        counts = np.rint(grid.upper - grid.lower).astype(int)
        x = self._space.from_grid(grid.lower + 0.5 + np.indices(tuple(counts)).reshape(len(counts), -1).T)
        return x[self.rules.allow(x)]

    def _allowed(self, points: Floats) -> Floats:
        x = self._projection.to_x(points)
        return x[self.rules.allow(x)]

    def _settled(self, point: Floats, rng: np.random.Generator) -> Floats | None:
        settled = self._projection.settle(point, rng, self._all)
        is_lost = settled is None or (self.rules.functions and not len(self._allowed(settled)))
        return None if is_lost else settled

    def _first_on_the_way(self, start: Floats, anchor: Floats, rng: np.random.Generator) -> Floats | None:
        """By bisection, since a function gives no better hint."""
        found = None
        near, far = -40.0, 0.0  # logarithms of shares of the way
        for _ in range(12):
            middle = (near + far) / 2
            if (point := self._settled(start + 2**middle * (anchor - start), rng)) is None:
                near = middle
            else:
                found, far = point, middle
        return found

    def _conflict(self) -> str:
        """The fewest rules that seem to allow nothing."""
        kept, rng = list(range(len(self.rules))), np.random.default_rng(0)
        deadline = time.monotonic() + SECONDS_TO_REFUSE
        for position in reversed(range(len(kept))):
            others = [each for each in kept if each != position]
            if (
                others
                and time.monotonic() < deadline
                and not len(Region(self.rules.only(others)).draw(rng, 1, 0.2))
            ):
                kept = others
        return (
            f"the rule {self.rules.only(kept)}"
            if len(kept) == 1
            else f"the rules {self.rules.only(kept)} together"
        )
