"""Moves a proposed point that is not worth an evaluation: it breaks a rule, or was handed out before."""

import sys
from collections.abc import Callable

import numpy as np

from askde.arrays import Floats
from askde.problem import Problem
from askde.seen import GridPoints, RecentPoints, Seen
from askde.variants.base import MODEL, Proposals

_SPARES = 64


class Admission:
    """A finite space repeats no point under any variant. Other spaces do not if the variant avoids it."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._seen: Seen | None = None
        if (size := problem.space.size) is not None:
            self._seen = GridPoints(problem.space, size)
        elif problem.variant.avoids_repeats:
            self._seen = RecentPoints(problem.space)
        # Rules make a grid's size unknown. Allowed, unseen points in store show that it is not used up.
        self._spares = np.empty((0, problem.space.dimension)) if size and problem.region else None
        self._restock()

    @property
    def left(self) -> int:
        """At most how many points it can still admit."""
        if self._spares is not None and not len(self._spares):
            return 0
        return sys.maxsize if self._seen is None else self._seen.left

    def forget_oldest(self, budget: int | None) -> None:
        if self._seen is not None:
            self._seen.forget_oldest(budget)

    def remember(self, x: Floats) -> None:
        if self._seen is not None:
            for key in self._seen.keys(x):
                self._seen.add(key)
            self._restock()

    def admit(self, x: Floats, proposals: Proposals, pending: Callable[[], Floats]) -> Floats:
        """`x` itself if no row has to move. It comes back short if the rules leave no more points."""
        region, seen, admitted = self._problem.region, self._seen, x
        if region is not None:
            admitted = x.copy()
            for row in np.flatnonzero(~region.rules.allow(x)).tolist():
                admitted[row] = region.enter(x[row], self._rng, to_edge=proposals.kinds[row] == MODEL)
        if seen is None:
            return admitted
        out = set(seen.keys(pending()) if seen.has_forgotten else ())
        for row, key in enumerate(seen.keys(admitted)):
            if not self.left:
                return admitted[:row]
            if key in seen or key in out:
                admitted = admitted.copy() if admitted is x else admitted
                aim = self._problem.space.encode(admitted[[row]])[0] if region else proposals.points[row]
                admitted[row] = self._unseen_near(seen, admitted[row], aim, out)
                (key,) = seen.keys(admitted[[row]])
            seen.add(key)
            self._restock()
        return admitted

    def _unseen_near(self, seen: Seen, x: Floats, aim: Floats, out: set[int]) -> Floats:
        """Or `x` itself, if a continuous space seems to have no other."""
        region = self._problem.region
        for points in seen.neighbours(aim, self._rng):
            if region is not None:
                allowed = points[region.rules.allow(points)]
                points = allowed if len(allowed) else region.enter(points[0], self._rng, to_edge=False)[None]
            for point, key in zip(points, seen.keys(points), strict=True):
                if key not in seen and key not in out:
                    return np.asarray(point)
        found = seen.any_unseen(self._rng) if self._spares is None else self._spares[0]
        return x if found is None else found

    def _restock(self) -> None:
        region, seen = self._problem.region, self._seen
        if self._spares is None or region is None or seen is None:
            return
        spares = self._spares
        for wanted in (0, 8, 4 * _SPARES):
            spares = region.draw(self._rng, wanted) if wanted else spares
            spares = (
                spares[[key not in seen for key in seen.keys(spares)]][:_SPARES] if len(spares) else spares
            )
            if len(spares):
                break
        self._spares = spares
