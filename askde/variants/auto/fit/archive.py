"""The results that the residual models are fitted to, in bounded memory."""

import numpy as np

from askde.arrays import Bools, Floats, Ints
from askde.operators.regression import affordable_points
from askde.variants.auto.history import Samples, no_samples

POINTS_PER_DIMENSION = 6
LARGEST_MODEL = 300
LEAST_CAPACITY = 300
NEGLIGIBLE = 1e-3  # a change of the residuals, in shares of their sum of squares
GROWTH = 16  # vectors that a basis gains room for at once


def model_size(dimension: int) -> int:
    """Large residuals need their second derivatives, and so more points than a quadratic has coefficients."""
    wanted = max(POINTS_PER_DIMENSION * dimension + 4, dimension * (dimension + 8) // 2)
    return min(wanted, max(LARGEST_MODEL, 2 * dimension))


def capacity(dimension: int, n_residuals: int) -> int:
    return affordable_points(max(LEAST_CAPACITY, 2 * model_size(dimension)), dimension, n_residuals)


class Basis:
    """Orthonormal vectors that span the residuals seen.

    Coordinates in it have the lengths and angles of the residuals themselves, which is all that a sum of
    squares needs. So a model's cost does not depend on the number of residuals.
    """

    def __init__(self, length: int) -> None:
        self._vectors = np.empty((0, length))
        self.rank = 0

    def coordinates(self, vector: Floats) -> Floats:
        """By Gram-Schmidt, twice over (Giraud et al. 2005). What is left over joins the basis."""
        vectors, rest, found = self._vectors[: self.rank], vector, np.zeros(self.rank)
        whole = left = float(np.linalg.norm(vector))
        for _ in range(2):
            found += (shares := vectors @ rest)
            rest = rest - shares @ vectors
            if (left := float(np.linalg.norm(rest))) > 0.01 * whole:
                break
        if not left > 1e-14 * whole:
            return found
        if self.rank == len(self._vectors):
            self._vectors = np.concatenate([vectors, np.zeros((GROWTH, len(vector)))])
        self._vectors[self.rank] = rest / left
        self.rank += 1
        return np.append(found, left)

    def narrow(self, coordinates: Floats) -> Floats:
        """Span only these vectors from now on, and give their new coordinates."""
        if len(coordinates) >= self.rank:
            return coordinates
        turn, triangle = np.linalg.qr(coordinates.T)
        self._vectors, self.rank = turn.T @ self._vectors[: self.rank], len(coordinates)
        return np.ascontiguousarray(triangle.T)


class Archive:
    """Samples, the oldest first, and their `residuals`: as told, or as coordinates if there are many.

    A sample without residuals has a row that begins with NaN.
    """

    def __init__(self, dimension: int, n_residuals: int) -> None:
        self.capacity = capacity(dimension, n_residuals)
        self.n_residuals = n_residuals
        self.samples = no_samples(dimension)
        self._basis = Basis(n_residuals) if n_residuals > self.capacity else None
        self.residuals = np.empty((0, n_residuals if self._basis is None else 1))

    def append(self, new: Samples, residuals: Floats | None, focus: Floats) -> Bools:
        """Marks the samples that it keeps with residuals. Of very many at once, it takes the fittest.

        When full, it keeps the latest results, and those nearest to the best and to the `focus` points.
        """
        room = self.capacity // 3
        rows = np.sort(np.argsort(new.fitness, kind="stable")[:room])
        if len(self.residuals) + len(rows) > self.capacity:
            self._keep(self._most_useful(focus, self.capacity - room))
        is_kept, vectors = np.zeros(len(new.fitness), dtype=bool), {}
        if residuals is not None:
            is_kept[rows] = (new.finite() & (new.outputs[:, 0] < 1e200) & ~np.isnan(residuals[:, 0]))[rows]
            for row in np.flatnonzero(is_kept):
                vectors[row] = self._basis.coordinates(residuals[row]) if self._basis else residuals[row]
        old = self.residuals
        width = max(1, self._basis.rank) if self._basis else self.n_residuals
        self.residuals = np.zeros((len(old) + len(rows), width))
        self.residuals[: len(old), : old.shape[1]] = old
        for target, row in zip(self.residuals[len(old) :], rows, strict=True):
            vector = vectors.get(row, np.full(1, np.nan))
            target[: len(vector)] = vector
        self.samples = self.samples.join(new.take(rows))
        return is_kept

    def with_residuals(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.residuals[:, 0]))

    def best(self) -> Samples:
        """The fittest sample with residuals, if there is one."""
        rows = self.with_residuals()
        return self.samples.take(rows[np.argsort(self.samples.fitness[rows], kind="stable")[:1]])

    def promise(self, points: Floats) -> Floats:
        """How much of what the best point leaves unexplained each of `points` would explain, if scaled.

        Unlike the sum of squares, that does not favour points at which a part of the model has vanished.
        """
        rows = self.with_residuals()
        own = self.residuals[rows[self.samples.fitness[rows].argmin()]]
        nearest = np.linalg.norm(self.samples.points[rows] - points[:, None], axis=2).argmin(axis=1)
        changes = self.residuals[rows[nearest]] - own
        return np.nan_to_num(
            -(changes @ own) / np.sqrt(np.square(changes).sum(axis=1) + NEGLIGIBLE * own @ own)
        )

    def _most_useful(self, focus: Floats, n: int) -> Ints:
        points = self.samples.points
        ranks = [2 * np.arange(len(points))[::-1]]
        for origin in np.concatenate([focus, self.best().points]):
            ranks.append(np.argsort(np.argsort(np.linalg.norm(points - origin, axis=1), kind="stable")))
        return np.sort(np.argsort(np.min(ranks, axis=0), kind="stable")[:n])

    def _keep(self, rows: Ints) -> None:
        self.samples, self.residuals = self.samples.take(rows), self.residuals[rows]
        if self._basis is not None and len(known := self.with_residuals()):
            narrow = self._basis.narrow(self.residuals[known, : self._basis.rank])
            self.residuals = np.full((len(rows), max(1, narrow.shape[1])), np.nan)
            self.residuals[known] = narrow if narrow.size else 0
