"""A noisy value: the answer is the point that is best in expectation, and an unbiased estimate there."""

import math
from typing import Any

import numpy as np

from askde.arrays import Floats, Ints
from askde.goals.base import Goal, Standing
from askde.goals.fit import BestFit
from askde.goals.value import is_real_gain
from askde.operators.noise.draws import LARGEST, Draws, Estimates
from askde.space import Space
from askde.told import Told
from askde.variants.base import REPEAT, Scores

REPEAT_EVERY = 40  # candidates, for each pair of repeats while the search runs
FEWEST_FRESH, MOST_FRESH = 4, 30
# Standard errors by which a rival may be better than it looks; and if repeats are all that is left to do.
HOPE, LASTING_HOPE = 1.5, 4.0
_ID, _IS_FRESH, _VALUE, _X = 0, 1, 2, slice(3, None)  # the tags of a draw


class BestMean(Goal):
    """Repeats show the noise, and decide between the best points. At the close, one point is chosen for good.

    Only its fresh draws, made after the choice, go into `fun`. So luck in the choice cannot bias that.
    """

    def __init__(self, space: Space, maximize: bool) -> None:
        self._space, self._as_told = space, BestFit(space, maximize)
        domain = space.domain
        self._widths = domain.upper - domain.lower
        self._draws = Draws(domain.unordered)
        self._cached: Estimates | None = None
        self._is_exact = False  # so far
        self._next_pair, self._owed = max(6, domain.dimension + 2), 0
        self._out: list[bytes] = []  # the points of the latest repeats that are not told yet
        self._last_gain = math.inf, math.inf
        self._reopen()

    def _reopen(self) -> None:
        self._end: int | None = None  # how many candidates will have been handed out when the close ends
        self._chosen: Floats | None = None
        self._first_fresh = self._fresh_to_come = 0  # an id, and a count
        self._residuals: tuple[Floats, int] | None = None  # the sum of the fresh ones, and their number

    def take(self, x: Floats, told: Told, ids: Ints | None) -> Scores:
        scores = self._as_told.take(x, told, ids)
        is_fresh = np.zeros(len(x), dtype=bool) if self._chosen is None else (x == self._chosen).all(axis=1)
        if ids is not None:
            is_fresh &= ids >= self._first_fresh
            self._fresh_to_come -= int(np.count_nonzero(is_fresh))
        values = self._as_told.sign * told.values
        outputs = values[:, None] if told.constraints is None else np.column_stack([values, told.constraints])
        tags = np.column_stack([np.full(len(x), -1) if ids is None else ids, is_fresh, values, x])
        self._draws.add(self._space.encode(x) / self._widths, outputs, tags)
        self._cached = None
        for point in x if self._out else ():
            if point.tobytes() in self._out:
                self._out.remove(point.tobytes())
        for residuals in () if told.residuals is None else told.residuals[is_fresh]:
            if not np.isnan(residuals[0]):
                total, count = self._residuals or (0.0, 0)
                self._residuals = total + residuals, count + 1
        if self._end is None:
            self.note_gain(len(x) - 1 if self.is_watched and self._has_gained() else None, ids)
        return scores

    def answer(self) -> dict[str, Any]:
        if not len(self._draws):
            return {}
        estimates, (row, fresh) = self._estimates, self._recommended()
        tags, noise = self._draws.tags[estimates.draws[row]], float(estimates.noise[0])
        answer = {
            "x": tags[_X].copy(),
            "feasible": bool(estimates.violations(1.0)[row] == 0),
            "constraints": estimates.means[row, 1:].copy() if estimates.means.shape[1] > 1 else None,
            "id": None if tags[_ID] < 0 else int(tags[_ID]),
        }
        if len(fresh):
            fun, own = float(fresh.mean()), float(fresh.std(ddof=1)) if len(fresh) > 1 else 0.0
            error = (own if len(fresh) > 6 else max(own, noise)) / math.sqrt(len(fresh))
            answer["remark"] = (
                f"The value is the mean of {len(fresh)} repeats made after the point was chosen."
            )
            if self._residuals is not None:
                answer |= self._as_told.fit_at(answer["x"], self._residuals[0] / self._residuals[1])
        else:
            fun, error = float(estimates.means[row, 0]), float(estimates.errors[row, 0])
            error = math.inf if math.isnan(noise) else math.hypot(error, 0.4 * noise)  # for the choice's luck
            answer["remark"] = _UNKNOWN_NOISE if math.isnan(noise) else _UNCONFIRMED
        fun = fun if abs(tags[_VALUE]) < LARGEST else float(tags[_VALUE])
        return answer | {"fun": self._as_told.sign * fun, "fun_error": error}

    def reaches(self, target: float) -> bool:
        if self._chosen is None or self._fresh_to_come > 0:
            return False
        row, fresh = self._recommended()
        is_feasible = self._estimates.violations(1.0)[row] == 0
        return bool(len(fresh) and is_feasible and fresh.mean() <= self._as_told.sign * target)

    @property
    def is_settled(self) -> bool:
        return not len(self._draws) or (self._chosen is not None and self._fresh_to_come <= 0)

    def plan(self, limit: int, standing: Standing) -> tuple[Floats | None, int]:
        asked, budget = standing.asked, standing.budget or math.inf
        n_fresh = self._fresh_repeats(standing.budget or asked)
        room = budget - asked - 2 * n_fresh
        if not len(self._draws):  # nothing to repeat yet
            return None, int(min(limit, room)) if room > 0 else limit
        if room > 0 and not self._must_close(standing):
            self._reopen()
            if standing.is_used_up:
                return self._contenders(int(min(limit, room, 4)), LASTING_HOPE), 0
            return self._pair_if_due(limit, asked), int(min(limit, room))
        if self._end is None or (
            room <= 0 and self._end != budget
        ):  # a small raise of the budget closes anew
            self._reopen()
            self._end = int(min(budget, asked + 2 * n_fresh))
        if self._chosen is None and (to_race := self._end - asked - n_fresh) > 0:
            return self._contenders(min(limit, to_race, 2)), 0
        if self._chosen is None:
            self._chosen, self._first_fresh = self._x(self._estimates.favourite), standing.next_id
            self._fresh_to_come = self._end - asked
        return np.tile(self._chosen, (min(limit, max(1, self._end - asked)), 1)), 0

    def resume(self, ids: Ints, x: Floats, kinds: Ints) -> None:
        """A run that ends in many repeats of one point had chosen it."""
        is_other = (kinds != REPEAT) | (x != x[-1]).any(axis=1)
        n = min(len(x) - 1 - int(np.flatnonzero(is_other).max(initial=-1)), self._fresh_repeats(len(x)))
        if n > 2:
            self._end, self._chosen, self._first_fresh, self._fresh_to_come = (
                len(x),
                x[-1].copy(),
                int(ids[-n]),
                n,
            )

    @property
    def _estimates(self) -> Estimates:
        if self._cached is None:
            self._cached = self._draws.estimates()
        return self._cached

    def _x(self, row: int) -> Floats:
        return np.array(self._draws.tags[self._estimates.draws[row], _X])

    def _fresh_repeats(self, budget: int) -> int:
        wanted = 0 if self._is_exact else min(math.sqrt(budget) / 2, MOST_FRESH)
        return int(max(1, min(max(wanted, FEWEST_FRESH), budget // 5)))

    def _must_close(self, standing: Standing) -> bool:
        """Before the budget ends: the search is over, or the target looks reached."""
        if standing.is_over or (self._end is not None and self._end > standing.asked):
            return True
        if standing.target is None:
            return False
        if self._chosen is not None:
            return self._fresh_to_come > 0 or self.reaches(standing.target)
        estimates, row = self._estimates, self._estimates.favourite
        bound = estimates.means[row, 0] + 2 * estimates.errors[row, 0]
        return bool(estimates.violations()[row] == 0 and bound <= self._as_told.sign * standing.target)

    def _pair_if_due(self, limit: int, asked: int) -> Floats | None:
        if asked >= self._next_pair:
            self._is_exact = not self._draws.noise().any()
            self._next_pair, self._owed = asked + max(REPEAT_EVERY, asked * self._is_exact), 2
        n = min(limit, self._owed)
        self._owed -= n
        return np.repeat(self._contenders(1), n, axis=0) if n else None

    def _contenders(self, n: int, hope: float = HOPE) -> Floats:
        """The favourite and its most hopeful rivals. Each repeat goes to the one that is least known."""
        estimates = self._estimates
        leader, noise = estimates.favourite, np.nan_to_num(estimates.noise)
        is_hopeful = estimates.means[:, 0] - hope * estimates.errors[:, 0] < estimates.means[leader, 0]
        violations = estimates.violations(-1.0)
        is_hopeful &= violations <= violations[leader]
        rivals = [row for row in estimates.ranking(-hope, -1.0).tolist() if is_hopeful[row] and row != leader]
        rows = [leader, *rivals[: 1 + len(self._out) // 2]]
        points = [self._x(row) for row in rows]
        # In draws: what is known of a point's least known output, with the repeats that are out.
        doubts = np.where(noise > 0, estimates.errors[rows] / np.where(noise > 0, noise, 1), 0).max(axis=1)
        known = 1 / (doubts**2 + 1e-9) + [self._out.count(point.tobytes()) for point in points]
        chosen = []
        for _ in range(n):
            known[least := int(known.argmin())] += 1
            chosen.append(points[least])
        self._out = [*self._out, *(point.tobytes() for point in chosen)][-4 * MOST_FRESH :]
        return np.array(chosen)

    def _recommended(self) -> tuple[int, Floats]:
        """A row of the estimates, and its fresh values. A choice falls if it no longer looks feasible."""
        estimates, tags = self._estimates, self._draws.tags
        if self._chosen is not None:
            violations, is_chosen = estimates.violations(1.0), (tags[:, _X] == self._chosen).all(axis=1)
            for row in np.flatnonzero(is_chosen[estimates.draws]):
                if not violations[row] or violations[estimates.favourite]:
                    is_fresh = is_chosen & (tags[:, _IS_FRESH] > 0)
                    is_fresh &= (tags[:, _ID] < 0) | (tags[:, _ID] >= self._first_fresh)
                    return int(row), self._draws.outputs[is_fresh, 0]
        return estimates.favourite, np.empty(0)

    def _has_gained(self) -> bool:
        if not len(self._draws):
            return False
        estimates, row = self._estimates, self._estimates.favourite
        violation, mean = float(estimates.violations()[row]), float(estimates.means[row, 0])
        margin = float(np.nan_to_num(max(estimates.errors[row, 0], estimates.noise[0] / 4)))
        if has_gained := is_real_gain(self._last_gain, (violation, mean + margin)):
            self._last_gain = violation, mean
        return has_gained


_UNKNOWN_NOISE = "No point has been repeated yet, so the value is a single lucky draw of unknown error."
_UNCONFIRMED = (
    "The value is an estimate from the results that chose the point; no fresh repeats confirm it yet."
)
