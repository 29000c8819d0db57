"""What a search sees of a space that has rules."""

import numpy as np

from askde.arrays import Floats
from askde.rules.rules import Rules
from askde.variants.base import Domain

_TEST_POINTS = 8


class Coordinates:
    """The space's own, less a variable for each equality that can be solved for one, as in ``a + b == 1``.

    No search could learn such an equality from points that all lie on it. The bounds of a variable that is
    solved for become limits on the others.
    """

    def __init__(self, rules: Rules) -> None:
        self._rules, self._space = rules, rules.space
        space, domain = rules.space, rules.space.domain
        self._solved: list[int] = []
        self._equalities: list[int] = []
        points = np.random.default_rng(0).uniform(
            domain.lower, domain.upper, (_TEST_POINTS, domain.dimension)
        )
        x = space.decode(points)
        for equality in np.flatnonzero(rules.margins(x).is_equality)[: domain.dimension - 1].tolist():
            for column in np.flatnonzero(space.free & ~space.discrete)[::-1].tolist():
                if column not in self._solved and self._can_solve(x, equality, column):
                    self._equalities.append(equality)
                    self._solved.append(column)
                    break
        self._kept = np.ones(domain.dimension, dtype=bool)
        self._kept[np.cumsum(space.free)[self._solved] - 1] = False
        self._filler = points[0]
        self.domain = Domain._make(column[self._kept] for column in domain)

    def encode(self, x: Floats) -> Floats:
        return np.ascontiguousarray(self._space.encode(x)[:, self._kept])

    def decode(self, points: Floats) -> Floats:
        """Inside the bounds, even if an equality is broken for it."""
        whole = np.tile(self._filler, (len(points), 1))
        whole[:, self._kept] = points
        x = self._solve(self._space.decode(whole), self._equalities, self._solved)
        return np.clip(np.nan_to_num(x), self._space.low, self._space.high)

    def limits(self, x: Floats) -> Floats:
        """The formulas' inequalities and the solved variables' bounds, as constraints."""
        margins, low, high = (
            self._rules.margins(x),
            self._space.low[self._solved],
            self._space.high[self._solved],
        )
        places = (x[:, self._solved] - low) / (high - low)
        return np.hstack([margins.values[:, margins.is_limit], -places, places - 1])

    def _can_solve(self, x: Floats, equality: int, column: int) -> bool:
        equalities = [*self._equalities, equality]
        solved = self._solve(x, equalities, [*self._solved, column])
        return bool(self._rules.margins(solved).holds[:, equalities].all())

    def _solve(self, x: Floats, equalities: list[int], columns: list[int]) -> Floats:
        """Exact if the equalities are linear in these variables. The second round takes out rounding."""
        x, widths = x.copy(), (self._space.high - self._space.low)[columns]
        moves = np.eye(x.shape[1])[columns] * widths[:, None]
        for _ in range(2 if columns else 0):
            trials = np.concatenate([x[None], x + moves[:, None]]).reshape(-1, x.shape[1])
            values = self._rules.margins(trials).values[:, equalities].reshape(len(moves) + 1, len(x), -1)
            values = np.nan_to_num(values, posinf=0, neginf=0)
            slopes = (values[1:] - values[0]).transpose(1, 2, 0)
            x[:, columns] -= widths * (np.linalg.pinv(slopes) @ values[0, :, :, None])[:, :, 0]
        return x
