"""Shares a noisy run between the search for exact values and the polish, which smooths over the noise."""

import numpy as np

from askde.arrays import Floats
from askde.operators import selection
from askde.operators.noise.draws import Draws
from askde.variants.auto.box import Box
from askde.variants.auto.fit.search import FitSearch
from askde.variants.auto.history import Samples, samples_of
from askde.variants.auto.noise.polish import Polish
from askde.variants.base import FOREIGN, Proposals, Scores, Search, Setup

POLISH = -2  # the last column of the memo of the polish's points
EXPLORING_SHARE = 0.3  # of the budget, which the exact search gets even while it gains nothing
PATIENCE = 8  # evaluations for each variable, in which a search must gain more than the noise
GAIN = 1.0  # in deviations of the noise
LAST_POLISH = 0.8


class NoisySearch(Search):
    """The exact search finds a basin, and goes down it for as long as its gains stand out from the noise."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.exact = FitSearch(setup)
        self._box = Box(setup.domain)
        self._draws = Draws(setup.domain.unordered)
        self._noise = np.full(1, np.nan)
        self._polish: Polish | None = None
        self._is_polishing = False
        self._mark = selection.UNKNOWN  # the exact search's best when it last gained, and the results since
        self._idle = self._exact_asked = 0

    def propose(self, limit: int, natural: bool) -> Proposals:
        with np.errstate(all="ignore"):
            try:
                if (polish := self._polish_that_is_due()) is not None:
                    n = min(limit, polish.batch_size) if natural else limit
                    proposals = polish.propose(self._box, self._draws, self._noise, self.rng, n)
                    proposals.memo[:, -1] = POLISH
                    if np.isfinite(proposals.points).all():
                        return proposals._replace(points=proposals.points * self._box.widths)
            except np.linalg.LinAlgError:
                pass
        if self._is_polishing:  # and its numbers have gone wrong
            self._polish, self._is_polishing, self._idle = None, False, 0
        if self.budget is not None:
            share = EXPLORING_SHARE if self._noise.any() else 0.95
            left = self.budget - self.spent
            self.exact.set_budget(
                round(max(share * self.budget, self._exact_asked + min(left, 0.2 * self.budget)))
            )
        proposals = self.exact.propose(limit, natural)
        self._exact_asked += len(proposals.points)
        return proposals

    def tell(self, proposals: Proposals, scores: Scores) -> None:
        samples, is_polish = self._keep(proposals.points, scores), proposals.memo[:, -1] == POLISH
        if self._polish is not None:
            self._polish.note(samples.take(is_polish))
        if not is_polish.all():
            others = scores.take(~is_polish)
            self.exact.spent += int(np.count_nonzero(~is_polish & (proposals.memo[:, -1] != FOREIGN)))
            self.exact.tell(proposals.take(~is_polish), others)
            self._note_gain(complex(others.fitness.min()), len(others.fitness))
        self.generation = self.spent // max(8, 2 * self._box.dimension)

    def tell_repeats(self, points: Floats, scores: Scores) -> None:
        self._keep(points, scores)
        self._noise = self._draws.noise()

    def set_budget(self, budget: int | None) -> None:
        super().set_budget(budget)
        self.exact.set_budget(budget)

    def _keep(self, points: Floats, scores: Scores) -> Samples:
        samples = samples_of(self._box, points, scores, self._draws.outputs.shape[1])
        self._draws.add(samples.points, samples.outputs)
        return samples

    def _note_gain(self, best: complex, results: int) -> None:
        noise, mark = np.nan_to_num(self._noise), self._mark
        self._idle += results
        less_violation = best.real < mark.real - GAIN * noise[1:].sum() or best.real == 0 < mark.real
        if less_violation or (best.real <= mark.real and best.imag < mark.imag - GAIN * noise[0]):
            self._mark, self._idle = best, 0

    def _polish_that_is_due(self) -> Polish | None:
        box, polish, was_polishing = self._box, self._polish, self._is_polishing
        self._is_polishing = False
        if not (self._noise > 0).any() or not len(box.numeric):
            return None
        if self._idle < PATIENCE * box.dimension + 10 and self.progress < LAST_POLISH:
            return None
        horizon = self.budget or self.spent
        if (
            polish is not None
            and self._exact_asked < EXPLORING_SHARE * horizon
            and self.progress < LAST_POLISH
        ):
            levels = polish.levels[-PATIENCE - 1 :]
            if len(levels) > PATIENCE and levels[0] - levels[-1] < GAIN * self._noise[0]:
                return None
        self._is_polishing = True
        if polish is None or not was_polishing:
            estimates = self._draws.estimates()
            best = int(estimates.ranking(0.0, 0.0)[0])
            if polish is None or estimates.means[best, 0] < polish.levels[-1] - 0.5 * self._noise[0]:
                self._polish = Polish(box, self._draws, int(estimates.draws[best]), self._noise)
        return self._polish
