"""Response surfaces around the best point, each judged by how it predicts results that it was not shown.

A search leaves its points crowded near the best and sparse afar, so no one model serves every distance.
Polynomials of several degrees are fitted to neighbourhoods of many sizes, and each question goes to the one
that answers it with the least error. The errors are leave-one-out errors (Allen 1974).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from askde.arrays import Floats
from askde.report.analysis import ranges
from askde.variables import Choice, Variable

MOST_POINTS = 400  # in one fit
_MOST_TERMS = 280
_GROWTH = 1.6  # from one neighbourhood's number of points to the next
_SPACING = 0.08  # of a neighbourhood's radius: a point with a twin is too easy to predict
_INNERMOST = 0.05  # of that radius: growing errors shrink no further
_WORST_ERROR = 0.5  # held out, as a share of the deviation of the values
_FARTHEST = 6.0  # a question may be this many times less determined than a typical point of the fit
_LEAST_NOISE = 0.3  # of the held-out error: so much of it may be the shape's, and never average out
_REACH = 1.05  # of the farthest point, as hardly any lies right on a bound
_DEGREES = ((1, 1), (1, 2), (2, 2), (2, 4), (3, 3), (4, 4))  # of products of variables, and of one alone

# How a fit's errors go with the distance from the best point. Those of a Taylor series grow with it.
_Errors = Literal["even", "growing", "noise"]
Term = tuple[int, ...]  # the coordinates that it multiplies


@dataclass(frozen=True)
class _Coordinates:
    """Offsets from the best point, within -1 and 1 in one neighbourhood."""

    variables: list[Variable]
    centre: Floats
    logs: NDArray[np.bool_]  # power laws, which are common, are plain in the logarithms
    options: list[Floats]  # of a choice, the others that occur: one coordinate each
    radii: Floats

    @classmethod
    def of(cls, variables: list[Variable], x: Floats, logs: NDArray[np.bool_]) -> "_Coordinates":
        options = [np.setdiff1d(column, column[:1]) for column in x.T]
        unscaled = cls(variables, x[0], logs, options, np.ones(len(variables)))
        radii = [np.abs(unscaled.along(j, column)).max(initial=0) for j, column in enumerate(x.T)]
        return cls(variables, x[0], logs, options, np.array(radii))

    def along(self, j: int, values: Floats) -> Floats:
        """A row for each value, and a column for each of the variable's coordinates."""
        if isinstance(self.variables[j], Choice):
            return (values[:, None] == self.options[j]).astype(float)
        offsets = np.log(values / self.centre[j]) if self.logs[j] else values - self.centre[j]
        return offsets[:, None] / self.radii[j] if self.radii[j] else np.empty((len(values), 0))

    def per_unit(self, j: int) -> float:
        return float(1 / self.radii[j] / (self.centre[j] if self.logs[j] else 1))


class _Surface:
    """One polynomial for each quantity and for its logarithm. The first point is the best."""

    def __init__(
        self, coordinates: _Coordinates, terms: Floats, own: list[list[int]], y: Floats, errors: _Errors
    ) -> None:
        self._coordinates, self._own, self._kind = coordinates, own, errors
        linear = [column for columns in own for column in columns]
        allowance = self._allowance(np.abs(terms[:, linear]).max(axis=1))[:, None]
        n, p = terms.shape
        self._typical_leverage = p / n
        left, singular, right = np.linalg.svd(terms / allowance, full_matrices=False)
        seen = singular > 1e-10 * singular[0]
        # What the points leave open gets a vast variance, and so no answer.
        self._root = right.T / np.where(seen, singular, 1e-14 * singular[0])
        left = left * seen
        self._at_best = y[0]
        # Noise would hide that a logarithm has the wrong shape.
        one_sign = (y * np.sign(y[0]) > 0).all(axis=0) & (errors != "noise")
        ratios = np.divide(y, y[0], out=np.ones_like(y), where=one_sign)
        values = np.hstack([y - y[0], np.log(ratios)]) / allowance
        self._coefficients = self._root @ (left.T @ values)
        misses = (values - left @ (left.T @ values)) / np.maximum(1 - (left**2).sum(axis=1), 1e-12)[:, None]
        deviation = values.std(axis=0)
        # Of many fits with few points to spare, one does well by luck.
        error = np.sqrt((misses**2).mean(axis=0)) * (1 + 6 / (n - p))
        if errors != "noise":  # a kink at the best point shows there, and hardly in the mean
            error = np.maximum(error, np.abs(misses[0]))
        varied = (np.diff(np.sort(values, axis=0), axis=0) > 0).sum(axis=0) >= min(5, n // 2)
        valid = varied & (error <= _WORST_ERROR * deviation)
        self.errors = np.where(valid, np.maximum(error, 1e-9 * deviation), np.inf)

    def changes(self, j: int, values: Floats) -> Iterator[tuple[Floats, Floats]]:
        """The quantities' changes and their errors: by their own polynomials, then by the logarithms'."""
        if not (own := self._own[j]):
            return
        z = self._coordinates.along(j, values)
        if isinstance(self._coordinates.variables[j], Choice):
            terms, covered = z, z.any(axis=1)
        else:
            terms, covered = np.clip(z, -2, 2) ** np.arange(1, len(own) + 1), np.abs(z[:, 0]) <= _REACH
        allowance = self._allowance(np.abs(terms).max(axis=1))
        leverage = ((terms @ self._root[own]) ** 2).sum(axis=1) / allowance**2
        remoteness = np.sqrt(leverage / self._typical_leverage)
        # Noise averages out over the points. The error of a polynomial's shape does not.
        factor = np.maximum(remoteness, 1)
        if self._kind == "noise":
            factor = np.maximum(2 * np.sqrt(leverage), _LEAST_NOISE)
        errors = (
            np.where(covered & (remoteness <= _FARTHEST), factor * allowance, np.inf)[:, None] * self.errors
        )
        (plain, logarithm), (plain_error, log_error) = (
            np.hsplit(both, 2) for both in (terms @ self._coefficients[own], errors)
        )
        yield plain, plain_error
        growth = np.expm1(np.clip(logarithm, -30, 30))
        yield self._at_best * growth, np.abs(self._at_best) * np.maximum(1 + growth, 1) * log_error

    def slopes(self, j: int) -> Iterator[tuple[Floats, Floats]]:
        """The derivatives at the best point, and their errors, likewise."""
        if not self._own[j] or isinstance(self._coordinates.variables[j], Choice):
            return
        linear, unit = self._own[j][0], self._coordinates.per_unit(j)
        remoteness = np.linalg.norm(self._root[linear]) / np.sqrt(self._typical_leverage)
        factor = max(remoteness, _INNERMOST if self._kind == "growing" else 1)
        if self._kind == "noise":
            factor = max(2 * np.linalg.norm(self._root[linear]), _LEAST_NOISE)
        plain, logarithm = np.split(self._coefficients[linear] * unit, 2)
        plain_error, log_error = np.split(self.errors * factor * unit, 2)
        yield plain, plain_error
        yield self._at_best * logarithm, np.abs(self._at_best) * log_error

    def _allowance(self, distances: Floats) -> Floats:
        return np.maximum(distances, _INNERMOST) ** (2 if self._kind == "growing" else 0)


class Surfaces:
    """Models of the quantities `y`, a column each, near the first point of `x`. Better points come first."""

    def __init__(self, variables: list[Variable], x: Floats, y: Floats, noisy: bool = False) -> None:
        self.variables, self.centre, self._width = variables, x[0], y.shape[1]
        usable = np.abs(y).max(axis=1) < 1e150
        self._surfaces: list[_Surface] = []
        if usable[0]:
            x, y = x[usable], y[usable]
            kinds: list[_Errors] = ["noise"] if noisy else ["even", "growing"]
            for kind, rows in _neighbourhoods(ranges.differences(variables, x, x[0]), kinds):
                fitted = _fits(variables, x[rows], y[rows], kind)
                self._surfaces += [surface for surface in fitted if np.isfinite(surface.errors).any()]

    def changes(self, j: int, values: Floats) -> tuple[Floats, Floats]:
        """How each quantity changes as variable `j` alone takes these values, and the errors of that.

        An error is infinite where no model that passed its test reaches.
        """
        answers = (answer for surface in self._surfaces for answer in surface.changes(j, values))
        return _least_error(answers, (len(values), self._width))

    def slopes(self, j: int) -> tuple[Floats, Floats]:
        """Each quantity's derivative by variable `j` in the user's units, and its error."""
        answers = (answer for surface in self._surfaces for answer in surface.slopes(j))
        return _least_error(answers, (self._width,))


def _least_error(answers: Iterator[tuple[Floats, Floats]], shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    values, errors = np.full(shape, np.nan), np.full(shape, np.inf)
    with np.errstate(invalid="ignore", over="ignore"):  # zero times an infinite error is no answer either
        for value, error in answers:
            better = error < errors
            values[better], errors[better] = value[better], error[better]
    return values, errors


def _neighbourhoods(offsets: Floats, kinds: list[_Errors]) -> Iterator[tuple[_Errors, list[int]]]:
    """The points nearest the best, ever more of them, in the proportions of as many of the best points."""
    n, size = len(offsets), 6.0
    latest: dict[_Errors, list[int]] = {}
    while size < n * _GROWTH:
        count, size = min(int(size), n), size * _GROWTH
        # A variable that hardly matters stays spread out among the best, and must not decide what is near.
        scaled = offsets / np.maximum(np.sqrt((offsets[:count] ** 2).mean(axis=0)), 1e-13)
        distances = np.linalg.norm(scaled, axis=1)
        nearest = np.argsort(distances, kind="stable")[:count]
        nearest = nearest[distances[nearest] < 1e6]
        nearest = nearest[:: 1 + len(nearest) // (4 * MOST_POINTS)]
        for kind in kinds:
            if (rows := nearest[_spread_out(offsets[nearest], kind)].tolist()) != latest.get(kind):
                latest[kind] = rows
                yield kind, rows


def _spread_out(points: Floats, kind: _Errors) -> list[int]:
    """The first point, and then always the one farthest from those taken."""
    points = points / np.maximum(np.abs(points).max(axis=0), 1e-300)
    taken, gaps = [0], ((points - points[0]) ** 2).sum(axis=1)
    least = _SPACING**2 * min(1, points.shape[1] / 4) * gaps.max(initial=1e-300)
    if kind == "growing":  # nearer the best, points may be nearer each other
        least = least * np.clip(9 * gaps / gaps.max(initial=1e-300), 9 * _INNERMOST**2, 1)
    while len(taken) < MOST_POINTS and (room := gaps / least).max() > 1:
        taken.append(int(room.argmax()))
        np.minimum(gaps, ((points - points[taken[-1]]) ** 2).sum(axis=1), out=gaps)
    return taken


def _fits(variables: list[Variable], x: Floats, y: Floats, kind: _Errors) -> Iterator[_Surface]:
    declared = np.array([ranges.is_log(variable) for variable in variables])
    positive = np.array([variable.low > 0 for variable in variables])
    wide = positive & ~declared & (x.max(axis=0) > 1.05 * x.min(axis=0))
    levels = [len(np.unique(column)) for column in x.T]
    for logs in [declared, positive][: 1 + wide.any()]:
        coordinates = _Coordinates.of(variables, x, logs)
        z = [coordinates.along(j, column) for j, column in enumerate(x.T)]
        ordered = [j for j, v in enumerate(variables) if not isinstance(v, Choice) and levels[j] > 1]
        most = min(_MOST_TERMS, len(x) - 4, int(0.8 * len(x)))
        tried = set()
        for mixed, pure in _DEGREES:
            if comb(len(ordered) + mixed, mixed) > most:
                break
            columns, own = [np.ones(len(x))], []
            for j in range(len(variables)):
                powers = np.arange(1, min(pure, levels[j] - 1) + 1)
                block = z[j] ** powers if j in ordered else z[j]
                own.append(list(range(len(columns), len(columns) + block.shape[1])))
                columns += list(block.T)
            columns += [
                np.prod([z[j][:, 0] for j in term], axis=0) for term in _products(ordered, mixed, levels)
            ]
            if 1 < len(columns) <= most and len(columns) not in tried:
                tried.add(len(columns))
                yield _Surface(coordinates, np.column_stack(columns), own, y, kind)


def _products(ordered: list[int], degree: int, levels: list[int]) -> Iterator[Term]:
    for size in range(2, degree + 1):
        for term in combinations_with_replacement(ordered, size):
            if len(set(term)) > 1 and all(term.count(j) < levels[j] for j in term):
                yield term
