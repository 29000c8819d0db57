"""Which descent on the residuals' models comes next, and how far it is taken."""

import math

import numpy as np

from askde.arrays import Floats
from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.fit.archive import Archive
from askde.variants.auto.fit.descent import FitDescent
from askde.variants.auto.fit.scouts import first_scouts, restart_scouts
from askde.variants.auto.history import Samples
from askde.variants.base import FOREIGN, INITIAL, Proposals

FIRST_SOURCE = -10  # the descents' memos end in numbers from here down; those of the search on the sum go up
ROUGH, FINE = 1e-3, 1e-11  # the tolerances of a descent that explores, and of one that finishes
VAIN_RESTARTS = 4  # before a new best point is finished
# These count evaluations for each variable.
AMPLE = 20  # with less left than this, a descent from the best goes straight on to finish
FINISH = 6  # and with less than this, finishing it comes before a restart
MEMORY = 20  # in results, of `advantage`


class FitSchedule:
    """One descent at a time: from the best point, or else from the most promising of a few scouts.

    The last digits of a minimum wait until restarts have failed to find a better one.
    """

    def __init__(self, box: Box, n_residuals: int, has_start: bool) -> None:
        self.box, self.archive = box, Archive(box.dimension, n_residuals)
        self.descent: FitDescent | None = None
        self.out = np.empty((0, box.dimension))  # the present descent's candidates
        self.restarts = 0
        self.advantage = self.evidence = 0.0  # see `FitModel.advantage`: a fading mean, and its weight
        self._source, self._has_start = FIRST_SOURCE, has_start
        self._scouts: Floats | None = None
        self._start = self.archive.samples  # the scouts so far, the best first
        self._from_best = True  # then any better result becomes the centre
        self._explored = selection.UNKNOWN  # the best that a descent has ended at
        self._unfinished: FitDescent | None = None  # that descent, if it was rough
        self._influence = np.full(box.dimension, np.inf)  # of each variable on the residuals there
        self._vain = 0  # descents since then
        self._silence = 0  # results since one of those that are out came back

    def propose(self, rng: np.random.Generator, n: int, remaining: float) -> Proposals:
        remaining /= self.box.dimension
        proposals = self._propose(rng, n, remaining)
        while proposals is None:  # at most until a restart, which has scouts
            self._choose_next(rng, remaining)
            proposals = self._propose(rng, n, remaining)
        proposals.memo[:, -1] = self._source
        self.out = np.concatenate([self.out, proposals.points])
        return proposals

    def tell(self, samples: Samples, residuals: Floats | None, memo: Floats) -> None:
        descent, is_own = self.descent, memo[:, -1] == self._source
        has_residuals = self.archive.append(
            samples, residuals, (descent.centre if descent else self._start).points
        )
        self._take_back(samples.points[is_own], len(memo))
        self._weigh(np.full(np.count_nonzero(is_own & samples.finite() & ~has_residuals), -2.0))
        samples = samples._replace(outputs=np.where(has_residuals[:, None], samples.outputs, np.nan))
        rows = is_own | self._from_best
        if descent is None:
            scouts = self._start.join(samples.take(rows & has_residuals))
            self._start = scouts.fittest(self.box.dimension)
        elif rows.any():
            if descent.model is not None and not descent.is_blind:
                self._weigh(descent.model.advantage(samples.take(is_own & has_residuals)))
            descent.tell(samples.take(rows), np.where(is_own[:, None], memo, FOREIGN)[rows])

    def _take_back(self, points: Floats, n_told: int) -> None:
        for point in points[: len(self.out)]:  # it may have been moved
            row = np.linalg.norm(self.out - point, axis=1).argmin()
            if self.descent is not None:
                self.descent.note_move(self.box, self.out[row], point)
            self.out = np.delete(self.out, row, axis=0)
        self._silence = 0 if len(points) else self._silence + n_told
        if self._silence > 20 * len(self.out):  # candidates that never return must not hold their places
            self.out = self.out[:0]

    def _weigh(self, advantages: Floats) -> None:
        for advantage in advantages.tolist():
            self.evidence = min(self.evidence + 1, MEMORY)
            self.advantage += (advantage - self.advantage) / self.evidence

    def _propose(self, rng: np.random.Generator, n: int, remaining: float) -> Proposals | None:
        """None if the descent is through."""
        box = self.box
        if self._scouts is None:
            known = len(self.archive.with_residuals())
            is_needless = self._has_start or known > 4 * box.dimension + 8
            self._scouts = self.out[:0] if is_needless else first_scouts(box, rng)
        if len(self._scouts):
            scouts, self._scouts = self._scouts[:n], self._scouts[n:]
            return Proposals.of(scouts, INITIAL)
        if self.descent is None:
            if not len(self._start.points):
                return Proposals.of(box.snap(box.latin_hypercube(rng, n)), INITIAL)
            goes_on = self._from_best and (self._has_start or remaining < AMPLE)
            row = 0 if self._from_best else int(self.archive.promise(self._start.points).argmax())
            self.descent = FitDescent(box, self._start.take([row]), FINE if goes_on else ROUGH)
        best, rival = self.archive.best().fitness[0], math.inf
        if not self._from_best:
            if self._unfinished and remaining < FINISH / 2 and self.descent.centre.fitness[0] > best:
                return None
            rival = math.inf if best.real else best.imag
        try:
            proposals = self.descent.propose(box, self.archive, self.out, rival, rng, n)
        except np.linalg.LinAlgError:  # extreme values may defeat a solver
            return None
        return proposals if proposals is not None and np.isfinite(proposals.points).all() else None

    def _choose_next(self, rng: np.random.Generator, remaining: float) -> None:
        ended, best = self.descent, self.archive.best()
        assert ended is not None
        fitness = complex(best.fitness[0])
        self._vain += 1
        if self._from_best or not is_clearly_better(fitness, ended.centre.fitness[0]):
            if is_clearly_better(fitness, self._explored):
                self._explored, self._unfinished, self._vain = fitness, ended, 0
                if ended.model is not None:
                    self._influence[self.box.numeric] = np.linalg.norm(ended.model.jacobian, axis=1)
            if ended.tolerance == FINE:
                self._unfinished = None
        self._source -= 1
        self.out, self.descent, self._start, self._from_best = self.out[:0], None, best.take([]), True
        if is_clearly_better(fitness, self._explored):  # it was found by another search, or added
            self._start = best
        elif self._unfinished is not None and (self._vain >= VAIN_RESTARTS or remaining < FINISH):
            self.descent, self._unfinished = self._unfinished, None
            self.descent.resume(best, FINE)
        else:
            self._from_best = False
            self.restarts += 1
            self._scouts = restart_scouts(self.box, rng, best.points, self._influence, self.restarts)


def is_clearly_better(fitness: complex, other: complex) -> bool:
    """By more than two rough descents into one minimum may differ."""
    if fitness.real != other.real:
        return bool(fitness.real < other.real)
    return bool(fitness.imag < (1 - ROUGH) * other.imag)
