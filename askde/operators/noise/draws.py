"""The results of a noisy run, and what they say of each point's mean."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from askde.arrays import Bools, Floats, Ints
from askde.operators.noise.surface import Surface, shape_of

CAPACITY, KEPT_POINTS = 1000, 12
LARGEST = 1e150  # beyond it outputs are clipped, so that their squares stay finite
LARGEST_SURFACE = 500  # in draws
MOST_SURFACES = 12  # for the value and for the constraints that are nearest to their limits
NOISE_DRAWS = 14  # the latest repeats, which show the noise where the search is now
SAFETY = 1.65  # standard errors by which a constraint is met where a point is probably feasible
OUTLIER = 4.0  # deviations
CLEAR_GROWTH = 2.0  # in log-likelihood


class Estimates(NamedTuple):
    """A row for each point that was evaluated, and a column for the value and for each constraint."""

    draws: Ints  # the position of each point's first draw
    counts: Ints
    means: Floats
    errors: Floats
    noise: Floats  # the deviation of one draw, for each column; NaN while unknown

    def violations(self, safety: float = SAFETY) -> Floats:
        return np.asarray(
            np.maximum(self.means[:, 1:] + safety * np.nan_to_num(self.errors[:, 1:]), 0).sum(axis=1)
        )

    def ranking(self, caution: float, safety: float = SAFETY) -> Ints:
        """The best first, by the mean plus so many standard errors."""
        values = self.means[:, 0] + caution * np.nan_to_num(self.errors[:, 0])
        return np.lexsort((values, self.violations(safety)))

    @property
    def favourite(self) -> int:
        return int(self.ranking(1.0, SAFETY + 0.5)[0])


class Draws:
    """The latest results that did not fail, and all those of the best points. Values are minimized.

    Points are in units of the box's widths. Any two that differ in an `unordered` coordinate lie far apart.
    """

    def __init__(self, unordered: Bools) -> None:
        self.unordered = unordered
        self.points = np.empty((0, len(unordered)))
        self.outputs = np.empty((0, 1))
        self.tags = np.empty((0, 0))  # the owner's own numbers

    def __len__(self) -> int:
        return len(self.points)

    def add(self, points: Floats, outputs: Floats, tags: Floats | None = None) -> None:
        real = ~np.isnan(outputs).any(axis=1)
        if not real.any():
            return
        new = (
            points + 0.0,
            np.clip(outputs, -LARGEST, LARGEST),
            np.empty((len(points), 0)) if tags is None else tags,
        )
        old = (self.points, self.outputs, self.tags) if len(self) else (part[:0] for part in new)
        self.points, self.outputs, self.tags = (
            np.vstack([a, b[real]]) for a, b in zip(old, new, strict=True)
        )
        if len(self) > CAPACITY:
            is_best = np.isin(self._groups()[1], self.estimates().ranking(0.0)[:KEPT_POINTS])
            kept = np.sort(np.argsort(is_best, kind="stable")[-CAPACITY * 4 // 5 :])
            self.points, self.outputs, self.tags = self.points[kept], self.outputs[kept], self.tags[kept]

    def at(self, point: Floats) -> Bools:
        return np.asarray((self.points == point).all(axis=1))

    def noise(self) -> Floats:
        """The deviation of a draw for each output, from the latest repeats. NaN without any."""
        return self._noise(*self._groups())

    def estimates(self) -> Estimates:
        """From each point's own draws, less its luck, and from a surface where the search has lately been."""
        firsts, groups = self._groups()
        counts, noise = np.bincount(groups), self._noise(firsts, groups)
        sums = np.zeros((len(firsts), self.outputs.shape[1]))
        np.add.at(sums, groups, self._without_outliers(groups, noise))
        means = sums / counts[:, None]
        variances = noise**2 / counts[:, None]
        # Of many points that are about as good, the one that looks best was lucky by their expected extreme.
        known = np.nan_to_num(noise)
        rivals = np.count_nonzero(means[:, 0] < means[:, 0].min() + 4 * known[0])
        luck = 0.85 * math.sqrt(2 * math.log(max(int(rivals), 1))) * known / counts[:, None]
        estimates = Estimates(firsts, counts, means + luck, np.sqrt(variances), noise)
        if (noise > 0).any():
            with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                self._smooth(estimates, means, variances)
        return estimates

    def surfaces(self, centre: Floats, inverse: Floats, noise: Floats, columns: Ints) -> list[Surface]:
        """Fitted to the draws near `centre`. `inverse` takes ordered coordinates to those of the surfaces."""
        sites, distances = self.sites(centre, inverse)
        rows = np.argsort(distances, kind="stable")[:LARGEST_SURFACE]
        rows = rows[distances[rows] < 6]
        if len(rows) < 2:
            raise np.linalg.LinAlgError("no draws lie near")
        return [Surface(sites[rows], self.outputs[rows, column], noise[column]) for column in columns]

    def sites(self, centre: Floats, inverse: Floats) -> tuple[Floats, Floats]:
        offsets = self.points - centre
        sites = offsets[:, ~self.unordered] @ inverse.T
        return sites, np.where(offsets[:, self.unordered].any(axis=1), np.inf, np.linalg.norm(sites, axis=1))

    def tightest(self, rows: Ints) -> Ints:
        """The value's column, and those of the constraints that are nearest their limits in these draws."""
        limits = self.outputs[rows, 1:]
        slack = -limits.mean(axis=0) / (limits.std(axis=0) + 1e-150)
        return np.concatenate([[0], 1 + np.argsort(slack, kind="stable")[: MOST_SURFACES - 1]])

    def _groups(self) -> tuple[Ints, Ints]:
        """The first draw of each point, in order, and each draw's position among those."""
        seen: dict[bytes, int] = {}
        groups = np.array(
            [seen.setdefault(point.tobytes(), len(seen)) for point in self.points], dtype=np.int64
        )
        return np.unique(groups, return_index=True)[1], groups

    def _noise(self, firsts: Ints, groups: Ints) -> Floats:
        order = np.argsort(groups, kind="stable")
        follows = groups[order[1:]] == groups[order[:-1]]
        earlier, later = order[:-1][follows], order[1:][follows]
        # A point was repeated because its first draw looked good, so that draw lies further off than most.
        is_fair = ~np.isin(earlier, firsts)
        pairs = np.flatnonzero(is_fair if np.count_nonzero(is_fair) >= 3 else np.ones_like(is_fair))
        pairs = pairs[np.argsort(later[pairs])][-NOISE_DRAWS:]
        if not len(pairs):
            return np.full(self.outputs.shape[1], np.nan)
        draws = self.outputs[np.stack([earlier[pairs], later[pairs]])]
        gaps = np.abs(draws[0] - draws[1])
        gaps[:, 0] /= _growth(gaps[:, 0], draws[:, :, 0].min(axis=0))
        usual = np.median(gaps, axis=0)
        return np.sqrt(np.mean(np.where(usual > 0, np.minimum(gaps, OUTLIER * usual), gaps) ** 2, axis=0) / 2)

    def _without_outliers(self, groups: Ints, noise: Floats) -> Floats:
        outputs = self.outputs.copy()
        for group in np.flatnonzero(np.bincount(groups) > 1):
            own = outputs[groups == group]
            middle = np.sort(own, axis=0)[len(own) // 2]  # of two, the worse
            reach = OUTLIER * np.maximum(
                noise, 1.5 * np.median(np.abs(own - middle), axis=0) * (len(own) > 3)
            )
            outputs[groups == group] = np.where(reach > 0, np.clip(own, middle - reach, middle + reach), own)
        return outputs

    def _smooth(self, estimates: Estimates, means: Floats, variances: Floats) -> None:
        """Where a surface through the latest points reaches, it is the prior of a point's mean."""
        firsts, noise, dimension = estimates.draws, estimates.noise, np.count_nonzero(~self.unordered)
        latest = firsts[-(6 * dimension + 12) :]
        if not dimension or len(latest) < 3 * dimension + 6:
            return
        centre = np.where(self.unordered, self.points[latest[-1]], np.median(self.points[latest], axis=0))
        inverse = np.linalg.inv(shape_of((self.points[latest] - centre)[:, ~self.unordered])).astype(float)
        sites, distances = (part[firsts] for part in self.sites(centre, inverse))
        near, columns = distances < 2, self.tightest(latest)
        columns = columns[noise[columns] > 0]
        for column, surface in zip(columns, self.surfaces(centre, inverse, noise, columns), strict=True):
            prior, doubt = surface.predict(sites[near])
            doubt += max(
                0, surface.scatter**2 - 2.5 * noise[column] ** 2
            )  # ripples, if they are beyond doubt
            own = doubt / (doubt + variances[near, column])
            estimates.means[near, column] = prior + own * (means[near, column] - prior)
            estimates.errors[near, column] = np.sqrt(own * variances[near, column])


def _growth(gaps: Floats, levels: Floats) -> Floats:
    """By what factor each pair's noise exceeds the latest pair's, if noise clearly grows with the value."""
    heights = np.maximum(levels - levels[-1], 0)
    if not heights.any() or not gaps.all():
        return np.ones(len(gaps))
    slopes = np.append(0, np.logspace(0, 8, 17)) / heights.max()
    factors = 1 + slopes[:, None] * heights
    scaled = gaps / factors
    scales = np.median(scaled, axis=1, keepdims=True)
    surprise = (np.log(factors * scales) + 2 * np.log1p((scaled / scales) ** 2 / 5)).sum(axis=1)
    return np.asarray(factors[np.argmin(surprise + CLEAR_GROWTH * (slopes > 0))])
