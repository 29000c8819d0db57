"""Hands out candidates that should widen or deepen the front."""

import contextlib

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.box import Box
from askde.variants.auto.front import trials
from askde.variants.auto.front.archive import Archive
from askde.variants.auto.front.gain import gains
from askde.variants.auto.front.kriging import Prior
from askde.variants.auto.front.patch import Patch
from askde.variants.auto.front.prospect import Prospect
from askde.variants.auto.front.scout import Scout
from askde.variants.base import INITIAL, MODEL, TRIAL, Proposals, Scores, Search, Setup

NEAR, WIDE, BLIND = SOURCES = range(3)
REACH = {NEAR: 3.0, WIDE: np.inf}  # in model sizes
LEAST_SHARES = np.array([0.15, 0.15, 0.05])
MEMORY = 0.15  # the share of the run over which a source's gains are remembered
END_SHARE = 0.15  # of the anchors, at the best point for one objective
BATCH = 2, 0.035, 16  # a fit gives a + b candidates for each result a variable, up to c
FORECASTS_KEPT = 128
SCOUT_SHARE, SCOUTS_AFTER = 0.35, 40  # of the candidates, after so many for each variable


class FrontSearch(Search):
    """Each batch comes from one source, around one anchor on the front. Sources that gain more run more.

    A memo holds the source, if it is one of those, and the candidate's number.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.box = Box(setup.domain)
        self.archive = Archive(self.box.dimension, setup.n_objectives)
        self._priors: dict[int, Prior] = {}
        self._queue: Proposals | None = None
        self._forecasts: dict[int, Floats] = {}
        self._scout: Scout | None = None
        self._made = self._scouted = 0
        self._gains, self._tries = np.zeros(len(SOURCES)), np.zeros(len(SOURCES))

    def propose(self, limit: int, natural: bool) -> Proposals:
        if self._queue is None:
            self._queue = self._opening()
        if not len(self._queue.points):
            least, growth, most = BATCH
            size = int(min(least + growth * len(self.archive) / self.box.dimension, most))
            # Extreme values may overflow. Such forecasts promise nothing, so they are never picked.
            with np.errstate(all="ignore"):
                self._queue = self._batch(size if natural else max(size, min(limit // 4, 2 * most)))
            first, self._made = self._made, self._made + len(self._queue.points)
            self._queue.memo[:, 1] = np.arange(first, self._made)
            self._forecasts = {i: f for i, f in self._forecasts.items() if i >= self._made - FORECASTS_KEPT}
        taken, self._queue = self._queue.take(slice(limit)), self._queue.take(slice(limit, None))
        return taken._replace(points=taken.points * self.box.widths)

    def tell(self, proposals: Proposals, scores: Scores) -> None:
        archive, n = self.archive, len(proposals.points)
        objectives = np.full((n, archive.k), np.nan) if scores.objectives is None else scores.objectives
        sources, numbers = proposals.memo[:, :2].astype(int).T
        for number in numbers.tolist():
            self._forecasts.pop(number, None)
        if self._scout is not None:
            self._scout.tell(proposals, numbers.tolist(), objectives, scores.constraints)
        before, added = archive.front_values, np.zeros(n)
        entered = archive.append(
            self.box.snap(proposals.points / self.box.widths), objectives, scores.constraints
        )
        if entered.any() and len(before):
            frame = archive.frame()
            added[entered] = np.clip(
                gains(frame.scaled(objectives[entered]), frame.scaled(before), 1.1), 0, 1
            )
        own = sources >= 0
        fading = np.exp(-np.count_nonzero(own) / (20 + MEMORY * self.spent))
        self._gains = fading * self._gains + np.bincount(sources[own], added[own], len(SOURCES))
        self._tries = fading * self._tries + np.bincount(sources[own], minlength=len(SOURCES))
        self.generation = self.spent // max(8, 2 * self.box.dimension)

    def _opening(self) -> Proposals:
        """The start points or else the middle of the box, and then random points, unless enough are known."""
        box, given = self.box, self.start_points / self.box.widths
        size = min(max(6, box.dimension + 3), max(2, (self.budget or 10**9) // 3))
        points = box.latin_hypercube(self.rng, max(0, size - len(given) - len(self.archive)))
        if not len(given) and not len(self.archive):
            points[:1, box.numeric] = box.lower[box.numeric] + 0.5
        return Proposals.of(np.concatenate([given, box.snap(points)]))

    def _batch(self, n: int) -> Proposals:
        box, rng, archive = self.box, self.rng, self.archive
        if np.count_nonzero(archive.informative()) < 4:
            return Proposals.of(box.snap(box.latin_hypercube(rng, max(n, 4))), INITIAL)
        if len(archive.front) and self._scouted < SCOUT_SHARE * (self._made - SCOUTS_AFTER * box.dimension):
            return self._scouting()
        source = self._draw_source()
        if source != BLIND:
            with contextlib.suppress(np.linalg.LinAlgError):
                points, forecasts = self._prospect(REACH[source]).pick(n)
                if forecasts.size:
                    self._forecasts.update(enumerate(forecasts, self._made))
                if len(points):
                    return Proposals.of(points, MODEL, source)
            self._tries[source] += 1
        donors = archive.points[np.append(archive.front[-100:], np.arange(-min(len(archive), 30), 0))]
        return Proposals.of(trials.crossed(box, rng, archive.points[self._anchors(n)], donors), TRIAL, BLIND)

    def _scouting(self) -> Proposals:
        if self._scout is None or not self._scout.left:
            self._scout = Scout(self.domain, self.rng, self.archive, self._anchors(1)[0])
        points, kinds, _ = self._scout.propose(self._made)
        self._scouted += len(points)
        return Proposals.of(points / self.box.widths, kinds)

    def _draw_source(self) -> int:
        rates = self._gains / (self._tries + 1)
        earned = rates / rates.sum() if rates.any() else LEAST_SHARES / LEAST_SHARES.sum()
        return int(self.rng.choice(len(SOURCES), p=LEAST_SHARES + (1 - LEAST_SHARES.sum()) * earned))

    def _anchors(self, n: int) -> list[int]:
        """Where random rays from the reference point meet the front: evenly, however its points crowd."""
        archive, rng = self.archive, self.rng
        if not len(archive.front):
            return [archive.least_violating()] * n
        values, rows = archive.frame().scaled(archive.front_values), []
        for _ in range(n):
            if rng.random() < END_SHARE:
                rows.append(np.argmin(values[:, rng.integers(archive.k)] + 1e-3 * values.sum(axis=1)))
            else:
                rows.append(((1.1 - values) / np.abs(rng.standard_normal(archive.k))).min(axis=1).argmax())
        return archive.front[rows].tolist()

    def _prospect(self, reach: float) -> Prospect:
        archive, (anchor,) = self.archive, self._anchors(1)
        patch = Patch(self.box, self.rng, archive, self._priors, anchor, reach)
        frame = archive.frame() if len(archive.front) else None
        prospect = Prospect(
            self.box, self.rng, patch, frame, np.vstack([archive.front_values, *self._forecasts.values()])
        )
        parents = patch.rows[np.isin(patch.rows, archive.front)] if len(archive.front) else patch.rows[:1]
        prospect.search(archive.points[parents], archive.points[patch.rows])
        return prospect
