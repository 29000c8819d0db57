"""Global search in one variable."""

import bisect
import math

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.box import Box

AMBITION = 0.02  # how far below the best a split hopes to land, as a share of the line's typical rise
# Every so many points is a split: on a line with one minimum so far, and on one with more.
SMOOTH_PERIOD = 5
ROUGH_PERIOD = 2


class Line:
    """What is known of the objective along one axis, up to a constant.

    Parabolas refine the minima, and STEP (Langerman, Seront and Bersini 1994) splits the interval in which
    a lower value needs the least curvature. Baudiš and Pošík (2015) combine the two in a like manner.
    """

    def __init__(self, box: Box, axis: int, start: float) -> None:
        self.values = {start: 0.0}  # by position; NaN while it is out
        self._failed: set[float] = set()
        self._ends = float(box.least[axis]), float(box.most[axis])
        self._cells = float(box.widths[axis]) if box.discrete[axis] else 0.0
        self._unordered = axis in box.choices

    def best(self) -> float:
        return min((value, position) for position, value in self.values.items() if not math.isnan(value))[1]

    def width(self) -> float:
        """How far from the best the value rises by 1, if it goes on as it begins. NaN if it does not rise."""
        best = self.best()
        rises = np.array(list(self.values.values())) - self.values[best]
        (clear,) = np.nonzero(rises > 1e-6 * np.nanmedian(rises) + 1e-12 * np.nanmax(rises))
        if not len(clear):
            return math.nan
        lowest = clear[np.argsort(rises[clear])[:5]]
        return float(np.median(np.abs(np.array(list(self.values))[lowest] - best) / np.sqrt(rises[lowest])))

    def record(self, position: float, value: float) -> None:
        """A position may fail once by chance. The second time, it counts as worse than any other."""
        value = value if math.isfinite(value) else math.nan
        if math.isnan(value) and position not in self._failed:
            self._failed.add(position)
            del self.values[position]
        elif math.isnan(value):
            known = [known for known in self.values.values() if not math.isnan(known)]
            self.values[position] = math.nextafter(max(known), math.inf)
        else:
            self.values[position] = value

    def demote(self, position: float, kept: float) -> None:
        """`position` proved no better than `kept` after all."""
        if self.values.get(position, math.inf) < self.values[kept]:
            self.values[position] = 2 * self.values[kept] - self.values[position]

    def locate(self, position: float) -> float:
        """The taken position that this one stands for: a change of units may have moved its last digit."""
        close = (position, math.nextafter(position, math.inf), math.nextafter(position, -math.inf))
        return next((known for known in close if known in self.values), position)

    def next_position(self, rng: np.random.Generator, ends_first: bool) -> float | None:
        """Where to look next, or None if every position is taken."""
        if self._cells and len(self.values) >= self._cells:
            return None
        position: float | None = None
        if not self._unordered:
            untried_ends = [end for end in self._ends if end not in self.values]
            position = untried_ends[0] if ends_first and untried_ends else self._promising_position()
        while position is None or position in self.values:
            margin = 0.5 / self._cells if self._cells else 0
            position = self._on_grid(rng.uniform(self._ends[0] - margin, self._ends[1] + margin))
            if not self._cells and position in self.values:  # the bounds are only a few floats apart
                return None
        self.values[position] = math.nan
        return position

    def _on_grid(self, position: float) -> float:
        position = round(position * self._cells) / self._cells if self._cells else float(position)
        return min(max(position, self._ends[0]), self._ends[1])

    def _promising_position(self) -> float | None:
        taken = sorted(self.values)
        known = [position for position in taken if not math.isnan(self.values[position])]
        if len(known) < 3:
            return self._beside_best() if self._cells else None
        x, y = np.array(known), np.array([self.values[position] for position in known])
        y -= y.min()
        walled = np.concatenate([[np.inf], y, [np.inf]])
        minima = np.flatnonzero((y < walled[:-2]) & (y <= walled[2:])).tolist()
        is_rough = len(minima) > 1
        if len(taken) % (ROUGH_PERIOD if is_rough else SMOOTH_PERIOD) or len(taken) < 5:
            position = self._vertex(x, y, minima, taken)
            if position is None and self._cells:
                position = self._beside_best()
            if position is not None:
                return position
        edges = np.array(sorted({*taken, *self._ends}))
        heights = np.sqrt(np.interp(edges, x, y) + AMBITION * (np.sort(y)[len(y) // 2] or 1.0))
        widths = np.diff(edges)
        difficulty = (heights[1:] + heights[:-1]) / widths
        difficulty[widths * self._cells < 1.5 * bool(self._cells)] = np.inf
        easiest = difficulty.argmin()
        return self._on_grid((edges[easiest] + edges[easiest + 1]) / 2)

    def _beside_best(self) -> float | None:
        beside = (self._on_grid(self.best() + side / self._cells) for side in (1, -1))
        return next((position for position in beside if position not in self.values), None)

    def _vertex(self, x: Floats, y: Floats, minima: list[int], taken: list[float]) -> float | None:
        """The lowest vertex of the parabolas through the minima, if it promises a gain."""
        chosen, lowest = None, 0.0
        for i in minima:
            # The three closest points follow the minimum better than a bracket with one far end.
            left, right = x[max(i - 1, 0)], x[min(i + 1, len(x) - 1)]
            firsts = [j for j in (i - 2, i - 1, i) if 0 <= j < len(x) - 2]
            for j in (min(firsts, key=lambda j: x[j + 2] - x[j]), min(max(i - 1, 0), len(x) - 3)):
                (a, b, c), (ya, yb, yc) = x[j : j + 3].tolist(), y[j : j + 3].tolist()
                slope = (yb - ya) / (b - a)
                curvature = ((yc - yb) / (c - b) - slope) / (c - a)
                if curvature > 0 and left < (vertex := (a + b - slope / curvature) / 2) < right:
                    height, vertex = yb - curvature * (b - vertex) ** 2, self._on_grid(vertex)
                    after = bisect.bisect(taken, vertex)
                    neighbours = taken[max(0, after - 1) : after + 1]
                    is_taken = any(math.isnan(self.values[p]) or abs(p - vertex) < 1e-13 for p in neighbours)
                    if height < lowest and not is_taken:
                        chosen, lowest = vertex, height
                    break
        return chosen
