"""Hands out candidates that should widen or deepen the front."""

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.box import Box
from askde.variants.auto.front import holes, trials
from askde.variants.auto.front.archive import Archive
from askde.variants.auto.front.gain import REFERENCE
from askde.variants.auto.front.kriging import Prior
from askde.variants.auto.front.patch import Patch
from askde.variants.auto.front.prospect import Prospect
from askde.variants.auto.front.scout import Restart, Scout, Sweep
from askde.variants.auto.run import is_faint
from askde.variants.base import INITIAL, MODEL, TRIAL, Proposals, Scores, Search, Setup

# Models of the nearer or of all results, trials with no model, blends around holes, and two kinds of scout.
NEAR, WIDE, BLIND, BLEND, SWEEP, RESTART = SOURCES = range(6)
REACH = {NEAR: 3.0, WIDE: np.inf}  # in model sizes
SCOUTS: dict[int, type[Sweep | Restart]] = {SWEEP: Sweep, RESTART: Restart}
LEAST_SHARES = np.array([0.11, 0.11, 0.03, 0.03, 0.08, 0.24])  # of the candidates; gains earn the rest
OPENS_AFTER = np.array([0, 0, 0, 20, 20, 40])  # results for each variable
MEMORY = 0.15  # the share of the run over which a source's gains are remembered
END_SHARE = 0.15  # of the anchors, at the best point for one objective
FOLLOW_SHARE = 0.35  # of the fits, around a result that gained much of late
FOLLOWED = 0.3  # what is left of that gain afterwards
BATCH = 0.006, 16  # a fit gives a candidate for each objective, and a more for each result, up to b
FORECASTS_KEPT = 128
GIVEN_REACH, FAR_POINTS = 0.05, 2  # the opening stays so near to start points, but for so many


class FrontSearch(Search):
    """Each batch comes from one source. Sources that add more to the hypervolume run more.

    A memo begins with the source, if it is one of those, and the candidate's number. The rest is a scout's.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.box = Box(setup.domain)
        self.archive = Archive(self.box.dimension, setup.n_objectives)
        self._priors: dict[int, Prior] = {}
        self._queue: Proposals | None = None
        self._forecasts: dict[int, Floats] = {}
        self._scouts: dict[int, Scout] = {}
        self._made = 0
        self._gains, self._tries = np.zeros(len(SOURCES)), np.zeros(len(SOURCES))
        self._owed = np.zeros(len(SOURCES))  # candidates that each source has yet to get of its share

    def propose(self, limit: int, natural: bool) -> Proposals:
        if self._queue is None:
            self._queue = self._opening()
        if not len(self._queue.points):
            growth, most = BATCH
            size = int(min(self.archive.k + growth * len(self.archive), most))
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
        with np.errstate(all="ignore"):
            for scout in self._scouts.values():
                scout.tell(proposals, numbers.tolist(), objectives, scores.constraints)
            clear, added = ~is_faint(proposals.memo), np.zeros(n)
            points = self.box.snap(proposals.points[clear] / self.box.widths)
            added[clear] = archive.append(points, objectives[clear], scores.take(clear).constraints)
        own = sources >= 0
        fading = np.exp(-np.count_nonzero(own) / (20 + MEMORY * self.spent))
        archive.gains *= fading
        self._gains = fading * self._gains + np.bincount(sources[own], added[own], len(SOURCES))
        self._tries = fading * self._tries + np.bincount(sources[own], minlength=len(SOURCES))
        self.generation = self.spent // max(8, 2 * self.box.dimension)

    def _opening(self) -> Proposals:
        """The start points or else the middle of the box, and then random points, unless enough are known."""
        box, given = self.box, self.start_points / self.box.widths
        size = min(max(6, box.dimension + 3), max(2, (self.budget or 10**9) // 3))
        points = box.latin_hypercube(self.rng, max(0, size - len(given) - len(self.archive)))
        if len(given):  # a design of the user's is worth a closer look
            near = points[:-FAR_POINTS]
            near[:] = np.resize(given, near.shape) + GIVEN_REACH * (2 * (near - box.lower) - 1)
        elif not len(self.archive):
            points[:1, box.numeric] = box.lower[box.numeric] + 0.5
        return Proposals.of(np.concatenate([given, box.snap(points)]))

    def _batch(self, n: int) -> Proposals:
        box, rng, archive = self.box, self.rng, self.archive
        if np.count_nonzero(archive.informative()) < 4:
            return Proposals.of(box.snap(box.latin_hypercube(rng, max(n, 4))), INITIAL)
        shares = self._shares()
        source = int(np.where(shares > 0, self._owed + n * shares, -np.inf).argmax())
        proposals = self._scouting(source) if source in SCOUTS else self._modelled(source, n)
        if proposals is None:
            self._tries[source] += 1
            donors = archive.points[np.append(archive.front[-100:], np.arange(-min(len(archive), 30), 0))]
            points = trials.crossed(box, rng, archive.points[self._anchors(n)], donors)
            proposals = Proposals.of(points, TRIAL, BLIND)
        self._owed += len(proposals.points) * (shares - np.equal(SOURCES, source))
        return proposals

    def _shares(self) -> Floats:
        is_open = OPENS_AFTER * self.box.dimension <= (self._made if len(self.archive.front) else 0)
        least, rates = LEAST_SHARES * is_open, self._gains / (self._tries + 1) * is_open
        earned = rates if rates.any() else least
        return np.asarray(least + (1 - least.sum()) * earned / earned.sum())

    def _modelled(self, source: int, n: int) -> Proposals | None:
        if source == BLIND:
            return None
        out = np.reshape(list(self._forecasts.values()), (-1, self.archive.k))
        try:
            if source == BLEND:
                points, forecasts = holes.fill(self.box, self.rng, self.archive, out, n)
            else:
                points, forecasts = self._prospect(REACH[source], out).pick(n)
        except np.linalg.LinAlgError:
            return None
        if forecasts.size:
            self._forecasts.update(enumerate(forecasts, self._made))
        return Proposals.of(points, MODEL, source) if len(points) else None

    def _scouting(self, source: int) -> Proposals | None:
        proposals = self._scouts[source].propose(self.rng, self._made) if source in self._scouts else None
        if proposals is None:
            self._scouts[source] = SCOUTS[source](self.domain, self.rng, self.archive)
            proposals = self._scouts[source].propose(self.rng, self._made)
        if proposals is None:
            return None
        proposals.memo[:, 0] = source
        return proposals._replace(points=proposals.points / self.box.widths)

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
                rows.append(
                    ((REFERENCE - values) / np.abs(rng.standard_normal(archive.k))).min(axis=1).argmax()
                )
        return archive.front[rows].tolist()

    def _prospect(self, reach: float, out: Floats) -> Prospect:
        archive, news = self.archive, self.archive.gains[self.archive.front]
        if self.rng.random() < FOLLOW_SHARE and news.any():
            anchor = self.rng.choice(archive.front, p=news / news.sum())
        else:
            (anchor,) = self._anchors(1)
        archive.gains[anchor] *= FOLLOWED
        patch = Patch(self.box, self.rng, archive, self._priors, anchor, reach)
        frame = archive.frame() if len(archive.front) else None
        prospect = Prospect(self.box, self.rng, patch, frame, np.vstack([archive.front_values, out]))
        parents = patch.rows[np.isin(patch.rows, archive.front)] if len(archive.front) else patch.rows[:1]
        prospect.search(archive.points[parents], archive.points[patch.rows])
        return prospect
