"""A small Differential Evolution on the models, for the points that promise the most."""

import numpy as np

from askde.arrays import Bools, Fitness, Floats
from askde.operators import selection
from askde.operators.dominance import Frame
from askde.variants.auto.box import Box
from askde.variants.auto.front import trials
from askde.variants.auto.front.gain import gains
from askde.variants.auto.front.patch import Patch

POPULATION = 40
GENERATIONS = 4
STEPS = 3
OPTIMISM = 1.0  # in standard deviations. Each prospect draws its own, so that some exploit and some explore
CAUTION = 0.5
REFERENCE = -1.3, 0.7  # the powers of ten between which the reference point lies beyond the front
APART = 0.1  # two picks lie at least this share of the first one's squared gap apart


class Prospect:
    """Options around a patch's origin, ranked by forecast violation and then by gain.

    `front` holds the values of the front and the forecasts of the candidates that are out. It is empty, and
    `frame` None, while nothing is feasible.
    """

    def __init__(
        self, box: Box, rng: np.random.Generator, patch: Patch, frame: Frame | None, front: Floats
    ) -> None:
        self._box, self._rng, self._patch, self._frame = box, rng, patch, frame
        self._front = front if frame is None else frame.scaled(front)
        self._reference = 1 + 10 ** rng.uniform(*REFERENCE)
        self._optimism = OPTIMISM * abs(rng.standard_normal())
        self._caution = CAUTION * rng.random()
        self._points = np.empty((0, box.dimension))
        self._values = np.empty((0, len(patch.objectives)))
        self._ranks: Fitness = np.empty(0, dtype=complex)

    def search(self, parents: Floats, neighbours: Floats) -> None:
        """Begin with changes of `parents`, which come nearest first, and with the models' own steps."""
        box, rng, patch = self._box, self._rng, self._patch
        steps = patch.steps(rng, STEPS)
        first = [
            trials.varied(box, rng, self._draw(parents), parents, patch.radius),
            trials.varied(box, rng, self._draw(parents), neighbours, patch.radius),
            *(patch.origin + share * steps for share in (1, 0.5, 0.2)),
            parents[rng.integers(len(parents), size=STEPS)] + steps,
            box.latin_hypercube(rng, POPULATION // 4),
        ]
        self._consider(box.snap(np.concatenate(first)))
        for _ in range(GENERATIONS):
            best = self._points[np.argsort(self._ranks, kind="stable")[: POPULATION // 2]]
            self._consider(trials.varied(box, rng, self._draw(best), best, patch.radius))

    def pick(self, n: int) -> tuple[Floats, Floats]:
        """Up to n options that promise a gain, each beyond the ones before it, and their forecasts."""
        rows: list[int] = []
        gaps = self._patch.gaps(self._points)
        tiny = 1e-10 * self._patch.radius**2 + 1e-15
        left = np.flatnonzero((gaps > tiny) & self._promises(self._ranks))
        ranks = self._ranks[left]
        while len(left) and len(rows) < n:
            rows.append(row := left[ranks.argmin()])
            if self._frame is not None:
                self._front = np.vstack([self._front, self._frame.scaled(self._values[row])])
                ranks = self._ranked(self._values[left], ranks.real)
            is_apart = ((self._points[left] - self._points[row]) ** 2).sum(axis=1) > APART * gaps[row]
            stays = is_apart & self._promises(ranks)
            left, ranks = left[stays], ranks[stays]
        return self._points[rows], self._values[rows]

    def _promises(self, ranks: Fitness) -> Bools:
        return np.asarray(ranks < (selection.FAILED if self._frame is None else -1e-20j))

    def _draw(self, points: Floats) -> Floats:
        """A population of them, the first ones most often."""
        return points[(len(points) * self._rng.random(POPULATION) ** 2).astype(int)]

    def _consider(self, points: Floats) -> None:
        values, violations = self._patch.forecast(points, self._optimism, self._caution)
        self._points, self._values = (
            np.concatenate([self._points, points]),
            np.concatenate([self._values, values]),
        )
        self._ranks = np.append(self._ranks, self._ranked(values, violations))

    def _ranked(self, values: Floats, violations: Floats) -> Fitness:
        if self._frame is None:
            return selection.fitness(np.zeros(len(values)), violations[:, None])
        losses = -gains(self._frame.scaled(values), self._front, self._reference)
        return selection.fitness(losses, violations[:, None])
