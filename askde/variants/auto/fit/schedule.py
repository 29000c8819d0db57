"""Where the descents on the residuals' models start, and how far each is taken."""

import math

import numpy as np

from askde.arrays import Floats
from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.fit.archive import Archive
from askde.variants.auto.fit.descent import FitDescent
from askde.variants.auto.history import Samples
from askde.variants.base import INITIAL, Proposals

FIRST_SOURCE = -10  # the memos of the descents count down from here; the search on the sum counts up
ROUGH, FINE = 1e-3, 1e-11  # the tolerances of a descent that explores, and of one that finishes
SAME_LEVEL = 1e-3  # sums of squares that differ by less than this share are taken for one minimum
# These count evaluations for each variable.
FIRST_SCOUTS = 0.6
RESTART_SCOUTS = 0.8
HOP_SCOUTS = 0.4
FINISH_AHEAD = 10  # with less than this left, finishing comes before another restart
INNER = 0.4  # the share of each range, around its middle, that the first scouts keep to
HOP_SHARE = 0.35  # of the variables, which a hop draws anew
HOP_EVERY = 2
RESTART_REACH = 1.0


class FitSchedule:
    """One descent at a time: from the best of a few scouts, which are random points or hops from the best.

    A new best point is finished to full precision after one more restart has failed to beat it.
    """

    def __init__(self, box: Box, n_residuals: int, has_start: bool) -> None:
        self.box, self.archive = box, Archive(box.dimension, n_residuals)
        self.descent: FitDescent | None = None
        self.source = FIRST_SOURCE
        self.out = np.empty((0, box.dimension))  # the present descent's
        self.restarts = self._vain = 0
        self._has_start = has_start
        self._scouts: Floats | None = None
        self._start = self.archive.samples  # the best scout so far
        self._from_best = True  # then any better result becomes the centre
        self._unfinished: FitDescent | None = None  # the one that found the best
        self._explored = self._finished = selection.UNKNOWN  # the best, when each last happened
        self._silence = 0  # results since one of those that are out came back

    def propose(self, rng: np.random.Generator, n: int, remaining: float) -> Proposals:
        if self._scouts is None:
            self._scouts = self._first_scouts(rng)
        for _ in range(3):
            if (proposals := self._propose(rng, n, remaining)) is not None:
                break
            self._choose_next(rng, remaining)
        else:
            proposals = Proposals.of(self._random(rng, 1), INITIAL)
        proposals.memo[:, -1] = self.source
        self.out = np.concatenate([self.out, proposals.points])
        return proposals

    def tell(self, samples: Samples, residuals: Floats | None, memo: Floats) -> None:
        focus = self._start.points if self.descent is None else self.descent.centre.points
        self.archive.append(samples, residuals, focus)
        is_own = memo[:, -1] == self.source
        for point in samples.points[is_own][: len(self.out)]:  # it may have been moved
            self.out = np.delete(self.out, np.linalg.norm(self.out - point, axis=1).argmin(), axis=0)
        self._silence = 0 if is_own.any() else self._silence + len(memo)
        if self._silence > 20 * len(self.out):  # candidates that never return must not hold their places
            self.out = self.out[:0]
        rows = is_own | self._from_best
        has_residuals = np.zeros(len(memo), dtype=bool) if residuals is None else ~np.isnan(residuals[:, 0])
        samples = samples._replace(outputs=np.where(has_residuals[:, None], samples.outputs, np.nan)).take(
            rows
        )
        if self.descent is None:
            self._start = self._start.join(samples.take(samples.finite())).fittest(1)
        elif rows.any():
            self.descent.tell(samples, np.where(is_own[:, None], memo, -1)[rows])

    def _propose(self, rng: np.random.Generator, n: int, remaining: float) -> Proposals | None:
        assert self._scouts is not None
        best = self.archive.best()
        if len(self._scouts):
            scouts, self._scouts = self._scouts[:n], self._scouts[n:]
            return Proposals.of(scouts, INITIAL)
        if self.descent is None:
            if not len(self._start.points):
                return Proposals.of(self._random(rng, n), INITIAL)
            is_last = self._from_best and (
                self._has_start or remaining < 2 * FINISH_AHEAD * self.box.dimension
            )
            self.descent = FitDescent(self.box, self._start, FINE if is_last else ROUGH)
        rival = math.inf if self._from_best or best.fitness[0].real else float(best.outputs[0, 0])
        must_finish = self._unfinished is not None and remaining < 0.3 * FINISH_AHEAD * self.box.dimension
        if must_finish and not self._from_best and self.descent.centre.fitness[0] > best.fitness[0]:
            return None
        return self.descent.propose(self.box, self.archive, self.out, rival, rng, n)

    def _choose_next(self, rng: np.random.Generator, remaining: float) -> None:
        ended, best = self.descent, self.archive.best()
        fitness = complex(best.fitness[0])
        assert ended is not None
        is_record = is_clearly_better(fitness, self._explored)
        holds_best = self._from_best or not is_clearly_better(fitness, ended.centre.fitness[0])
        if holds_best and (is_record or ended.tolerance == FINE):
            self._explored, self._unfinished = fitness, None if ended.tolerance == FINE else ended
        self.source -= 1
        self._vain = 0 if is_record else self._vain + 1
        self.out, self.descent, self._start = self.out[:0], None, best.take([])
        self._from_best = True
        if is_clearly_better(fitness, self._explored):  # found by another search, or added
            self._start = best
        elif self._unfinished is not None and (
            self._vain >= VAIN or remaining < FINISH_AHEAD * self.box.dimension
        ):
            self.descent, self._unfinished = self._unfinished, None
            self.descent.resume(best, FINE)
        else:
            self._from_best = False
            self.restarts += 1
            self._scouts = self._restart_scouts(rng, best.points)

    def _first_scouts(self, rng: np.random.Generator) -> Floats:
        """Bounds are usually drawn around a guess, so the middle of the box comes first."""
        box, known = self.box, len(self.archive.has_residuals())
        if self._has_start or known > 4 * box.dimension + 8:
            return self.out[:0]
        middle, scouts = (
            (box.lower + box.upper) / 2,
            box.latin_hypercube(rng, max(1, round(FIRST_SCOUTS * box.dimension) + 1 - known)),
        )
        scouts[:, box.numeric] = (middle + INNER * (scouts - middle))[:, box.numeric]
        scouts[0, box.numeric] = middle[box.numeric]
        return box.snap(scouts)

    def _restart_scouts(self, rng: np.random.Generator, best: Floats) -> Floats:
        dimension = self.box.dimension
        if self.restarts % HOP_EVERY != HOP_PHASE:
            return self._random(rng, math.ceil(RESTART_SCOUTS * dimension))
        scouts = self._random(rng, math.ceil(HOP_SCOUTS * dimension))
        is_drawn = rng.permutation(dimension) < max(1, round(HOP_SHARE * dimension))
        return np.where(is_drawn, scouts, best)

    def _random(self, rng: np.random.Generator, n: int) -> Floats:
        middle = (self.box.lower + self.box.upper) / 2
        return self.box.snap(middle + RINNER * (self.box.latin_hypercube(rng, n) - middle))


HOP_PHASE = 0
VAIN = 2
RINNER = 1.0


def is_clearly_better(fitness: complex, other: complex) -> bool:
    if fitness.real != other.real:
        return bool(fitness.real < other.real)
    return bool(fitness.imag < (1 - SAME_LEVEL) * other.imag)
