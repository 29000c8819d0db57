"""The search along one step's direction."""

import math

NEAR = 0.3  # a parabola's vertex this close to the best length, as a share of it, is not worth a look
STRAIGHT = 0.8  # up to a point that gains this share of what the slope promises, the ground has not turned
KEPT = 0.5  # of the gain, at a point beyond a kink
MOST_LOOKS = 14
MOST_CROSSINGS = 8


class Ray:
    """The rises at multiples of a step, whose `slope` at 0 is known.

    It ends beyond a kink rather than just before it, as Goldstein's condition demands. The gradient there
    shows the far side, from which BFGS learns to move along the kink (Lewis and Overton 2013).
    """

    def __init__(self, slope: float, longest: float, noise: float) -> None:
        self.rises = {0.0: 0.0}
        self._slope, self._longest, self._noise = slope, longest, noise
        self._crossing_until = 0

    @property
    def best(self) -> float:
        return min(self.rises, key=self.rises.__getitem__)

    def advise(self) -> tuple[float, bool]:
        """A length, and whether to stop at it rather than try it. To stop at 0 is to fail."""
        lengths, best = sorted(self.rises), self.best
        if len(lengths) == 1:
            return min(1.0, self._longest), False
        if not best:
            shortest = lengths[1]
            if len(lengths) > MOST_LOOKS or -self._slope * shortest < self._noise:
                return 0.0, True
            return min(max(self._tangent_vertex(shortest), 0.1 * shortest), 0.5 * shortest), False
        if not self._crossing_until:
            vertex = self._vertex(lengths, lengths.index(best))
            if abs(vertex - best) > NEAR * best and len(lengths) <= MOST_LOOKS:
                return vertex, False
            self._crossing_until = len(lengths) + MOST_CROSSINGS
        turned = [t for t in lengths if t >= best and self.rises[t] > STRAIGHT * self._slope * t]
        if turned and self.rises[turned[0]] <= KEPT * self.rises[best]:
            return turned[0], True
        if not turned or len(lengths) >= self._crossing_until:
            return best, True
        return self._beyond_kink(lengths[lengths.index(turned[0]) - 1], turned), False

    def _tangent_vertex(self, length: float) -> float:
        excess = self.rises[length] - self._slope * length
        return -self._slope * length**2 / (2 * excess) if excess > 0 else math.inf

    def _vertex(self, lengths: list[float], i: int) -> float:
        best = lengths[i]
        if len(lengths) == 2:
            vertex = self._tangent_vertex(best)
        else:
            a, b, c = lengths[min(i - 1, len(lengths) - 3) :][:3]
            slope = (self.rises[b] - self.rises[a]) / (b - a)
            curvature = ((self.rises[c] - self.rises[b]) / (c - b) - slope) / (c - a)
            vertex = (a + b - slope / curvature) / 2 if 0 < curvature < math.inf else math.inf
        if best == lengths[-1]:
            return min(max(vertex, 0.3 * best), 4 * best, max(best, self._longest))
        return min(max(vertex, 0.3 * best + 0.7 * lengths[i - 1]), (best + lengths[i + 1]) / 2)

    def _beyond_kink(self, before: float, turned: list[float]) -> float:
        """Where the line through the first two points beyond it would keep most of the slope's promise."""
        a, b = turned[0], turned[min(1, len(turned) - 1)]
        above_a, above_b = (self.rises[t] - (STRAIGHT - 0.1) * self._slope * t for t in (a, b))
        if above_b > above_a and before < (length := a - above_a * (b - a) / (above_b - above_a)) < a:
            return length
        return (before + a) / 2
