"""The latest evaluations, which every model is fitted to."""

import math
from typing import NamedTuple

import numpy as np

from askde.arrays import Bools, Fitness, Floats, Ints
from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.models.metric import Metric
from askde.variants.base import Scores

LARGEST_MODEL = 400
MODELS_KEPT = 3
SHORTEST_HISTORY = 400


class Samples(NamedTuple):
    """Evaluated points. `outputs` holds the value and then the constraints, and is NaN for a failure."""

    points: Floats
    fitness: Fitness
    outputs: Floats

    def take(self, rows: Ints | Bools | list[int]) -> "Samples":
        return Samples(self.points[rows], self.fitness[rows], self.outputs[rows])

    def join(self, other: "Samples") -> "Samples":
        width = max(self.outputs.shape[1], other.outputs.shape[1])
        return Samples(
            np.concatenate([self.points, other.points]),
            np.concatenate([self.fitness, other.fitness]),
            np.concatenate([widen(self.outputs, width), widen(other.outputs, width)]),
        )

    def fittest(self, n: int) -> "Samples":
        """The best n, the best first, without repeats."""
        ordered = self.take(np.argsort(self.fitness, kind="stable"))
        is_new = np.ones(len(ordered.fitness), dtype=bool)
        is_new[1:] = (ordered.points[1:] != ordered.points[:-1]).any(axis=1)
        return ordered.take(np.flatnonzero(is_new)[:n])

    def finite(self) -> Bools:
        return np.asarray(np.isfinite(self.outputs).all(axis=1))


def no_samples(dimension: int) -> Samples:
    return Samples(np.empty((0, dimension)), np.empty(0, dtype=complex), np.empty((0, 1)))


def samples_of(box: Box, points: Floats, scores: Scores, width: int) -> Samples:
    """Told results in the box's units. `width` is the number of outputs that earlier results had."""
    outputs = np.where(scores.fitness < selection.FAILED, scores.fitness.imag, np.nan)[:, None]
    if scores.constraints is not None:
        # Minus infinity is a constraint that is met, and must not keep the point from the models.
        constraints = np.where(scores.constraints == -np.inf, -1.0, scores.constraints)
        outputs = np.concatenate([outputs, constraints], axis=1)
    return Samples(box.snap(points / box.widths), scores.fitness, widen(outputs, width))


def widen(outputs: Floats, width: int) -> Floats:
    """The number of constraints is unknown while everything fails."""
    return outputs if outputs.shape[1] >= width else np.full((len(outputs), width), np.nan)


def model_size(dimension: int, surplus: float = 1.0) -> int:
    """How many points a model uses: somewhat more than a quadratic has coefficients, while that is cheap."""
    return min(round(surplus * (dimension * (dimension + 8) // 2)), max(LARGEST_MODEL, 2 * dimension))


class History:
    """A ring of fixed size, so that neither time nor memory grows with the run."""

    def __init__(self, dimension: int) -> None:
        size = max(SHORTEST_HISTORY, MODELS_KEPT * model_size(dimension))
        self._ring = Samples(
            np.zeros((size, dimension)), np.full(size, selection.UNKNOWN), np.full((size, 1), np.nan)
        )
        self._keys = np.full(size, np.nan)
        self._key_weights = np.sqrt(np.arange(2, dimension + 2) * math.pi)  # one number stands for a point
        self.count = 0

    @property
    def width(self) -> int:
        return int(self._ring.outputs.shape[1])

    def append(self, new: Samples) -> Bools:
        """Keep the results that are news, and mark them. A repeat would look like a tie from rounding."""
        is_news = self._is_news(new)
        size, new = len(self._keys), new.take(is_news)
        if len(new.fitness) > size:
            # The best of a whole run all lie in one spot, so a sample of the others stays too.
            sample = np.linspace(0, len(new.fitness) - 1, size // 2).astype(int)
            new = new.take(np.union1d(np.argsort(new.fitness, kind="stable")[: size // 2], sample))
        ring = self._ring = self._ring._replace(outputs=widen(self._ring.outputs, new.outputs.shape[1]))
        rows = np.arange(self.count, self.count + len(new.fitness)) % size
        ring.points[rows], ring.fitness[rows], ring.outputs[rows] = new
        self._keys[rows] = self._keys_of(new.points)
        self.count += len(rows)
        return is_news

    def thinned(self, box: Box, metric: Metric) -> "History":
        """Without the results that lie within one unit of a better one. Failures thin only each other."""
        known, kept = self.latest().fittest(len(self._keys)), []
        sites = np.column_stack(
            [
                metric.whiten(known.points[:, box.numeric]),
                1e6 * known.points[:, box.choices],
                2 * known.finite(),
            ]
        )
        is_free = np.ones(len(sites), dtype=bool)
        while is_free.any():
            kept.append(row := int(is_free.argmax()))
            is_free &= np.linalg.norm(sites - sites[row], axis=1) > 1
        history = History(known.points.shape[1])
        history.append(known.take(kept[::-1]))
        return history

    def holds(self, points: Floats) -> Bools:
        """Which of `points` were evaluated lately."""
        return np.isin(self._keys_of(points), self._keys)

    def latest(self, n: float = math.inf) -> Samples:
        size = len(self._ring.fitness)
        if min(n, self.count) >= size:
            return self._ring  # not a copy, and not in order
        return self._ring.take(np.arange(self.count - int(min(n, self.count)), self.count) % size)

    def _keys_of(self, points: Floats) -> Floats:
        return np.asarray((points * self._key_weights).sum(axis=1))

    def _is_news(self, new: Samples) -> Bools:
        keys = np.concatenate([self._keys, self._keys_of(new.points)])
        fitness = np.concatenate([self._ring.fitness, new.fitness])
        order = np.argsort(keys, kind="stable")
        keys, fitness, is_news = keys[order], fitness[order], np.ones(len(keys), dtype=bool)
        is_news[order[1:]] = (keys[1:] != keys[:-1]) | (fitness[1:] != fitness[:-1])
        return is_news[len(self._keys) :]


def usable(samples: Samples) -> Bools:
    """Which samples a model can learn from: not failures, infinities or a penalty such as 1e20."""
    good = samples.finite()
    if good.any():
        values = samples.outputs[good, 0] / 2  # halved, so that differences cannot overflow
        heights = (values - values.min()) / (values.max() - values.min())
        penalized = heights > 1 - 1e-6
        if (penalized | (heights < 1e-6)).all():
            good[good] = ~penalized
    return good


def likely_to_fail(candidates: Floats, points: Floats, good: Bools) -> Bools:
    """True where most of the three nearest evaluations were not good. Scattered failures rarely do that."""
    if len(points) <= 3 or np.count_nonzero(~good) < 2:
        return np.zeros(len(candidates), dtype=bool)
    distances = np.einsum("ij,ij->i", points, points) - 2 * candidates @ points.T
    failing: Bools = np.count_nonzero(good[np.argpartition(distances, 3, axis=1)[:, :3]], axis=1) < 2
    return failing
