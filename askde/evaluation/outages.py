"""Tells a fault of the world, such as a licence server that is down, from a fault of the points."""

import math
import time
from collections.abc import Mapping

from askde.evaluation.entries import Entry, error_of, has_failed
from askde.evaluation.failures import PATIENCE, EvaluationError

# A streak is checked when chance would hardly give it, at the rate at which the run has failed so far.
_STREAKS, _CHANCE = (5, 40), 1e-3
_LAST_STREAKS, _LAST_CHANCE = (2, 10), 0.05  # at the end of the run, where it can grow no longer
_CHECKS, _CHANCE_OF_CHECKS = (3, 12), 1e-4
_BRIEF = 12  # failures in a row, checks included, that never stop a run


class Watch:
    """Follows the streak of failures. A long one is checked by evaluating a point that has worked.

    Attributes
    ----------
    suspects : dict
        By id, the time and the error of each failure since which no evaluation has begun and succeeded.
    """

    def __init__(self, nfev: int, n_failed: int, has_worked: bool, first_streak: int) -> None:
        self.suspects: dict[int, tuple[float, str | None]] = {}
        self.failed_checks = 0
        self._nfev, self._n_failed, self._has_worked = nfev, n_failed, has_worked
        self._first_streak = first_streak
        self._streak = 0
        self._cause: str | None = None
        self._is_over = False

    def arrived(self, results: Mapping[int, Entry], last_sound: float) -> None:
        """`last_sound` is when the latest evaluation that has succeeded was begun."""
        failed = [i for i, entry in results.items() if has_failed(entry)]
        self._nfev += len(results)
        if not failed and self._has_worked and not self.suspects and not self._streak:
            return
        self._n_failed += len(failed)
        self._has_worked |= len(failed) < len(results)
        if self.suspects and len(failed) < len(results):
            self.suspects = {i: each for i, each in self.suspects.items() if each[0] > last_sound}
        errors = [error_of(results[i]) for i in failed]
        self.suspects.update((i, (time.monotonic(), error)) for i, error in zip(failed, errors, strict=True))
        # Until something has worked, a NaN with no error is the function's own answer.
        if len(failed) < len(results) or not (self._has_worked or all(errors)):
            self._streak = 0
            self._cause = self._cause if self.failed_checks else None
        else:
            self._streak += len(failed)
            self._cause = self._cause or next(filter(None, errors), None)

    def checked(self, entry: Entry) -> None:
        if has_failed(entry):
            self.failed_checks += 1
            self._cause = error_of(entry) or self._cause
        else:
            self.suspects, self.failed_checks, self._streak, self._cause = {}, 0, 0, None

    def run_is_over(self) -> None:
        self._is_over = True

    @property
    def wants_check(self) -> bool:
        if self.failed_checks or not (self._has_worked and self.suspects):
            return self.failed_checks > 0
        if self._is_over:  # the last to arrive may be slow successes, from before the outage
            errors = sum(bool(error) for _, error in self.suspects.values())
            return errors >= self._unlikely(errors, _LAST_CHANCE, *_LAST_STREAKS)
        return self._streak >= self._unlikely(self._streak, _CHANCE, *_STREAKS)

    def holds_back(self, workers: int, running: int) -> bool:
        """Whether new candidates must wait: for a check, or for the slow ones among the first."""
        if self._has_worked:
            return self.wants_check
        return running > 0 and self._streak >= min(self._first_streak, PATIENCE + 2 * workers)

    def is_outage(self, running: int) -> bool:
        if self._has_worked and not self.failed_checks:
            return False
        if self._has_worked:
            least = max(_CHECKS[0], _BRIEF - self._streak)
            return self.failed_checks >= self._unlikely(self._streak, _CHANCE_OF_CHECKS, least, _CHECKS[1])
        if self._is_over and self._streak:
            return self._streak >= PATIENCE or (self._cause or "").startswith("Traceback")
        return not running and self._streak >= self._first_streak

    def error(self) -> EvaluationError:
        n = self._streak
        if self._has_worked:
            what = "Evaluations keep failing, also at a point that worked before"
        elif n > PATIENCE:
            what = f"The first {PATIENCE} evaluations all failed, as did {n - PATIENCE} more"
        else:
            what = f"The first {n} evaluations all failed" if n > 1 else "The first evaluation failed"
        return EvaluationError(f"{what}, so the run stopped.", self._cause or "The result was NaN.")

    def _unlikely(self, doubted: int, chance: float, least: int, most: int) -> int:
        """How many failures in a row have less than that chance, by the results that are not doubted."""
        rate = (self._n_failed - doubted + 1) / (self._nfev - doubted + 2)
        return min(max(math.ceil(math.log(chance) / math.log(rate)), least), most)
