"""Progress on standard error: a bar on a terminal, and plain lines anywhere else."""

import math
import sys
import time
from collections.abc import Callable

import numpy as np

from askde.results import Result

_BAR_INTERVAL = 0.2  # seconds
_LINE_INTERVALS = (2.0, 60.0)  # lines grow rarer as the run grows longer


class Progress:
    """Shows the count, the best so far, failures and the time left, at the pace of this call alone."""

    def __init__(
        self, wanted: bool | None, budget: int | None, result: Callable[[], Result], seconds: float
    ) -> None:
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._enabled = on_terminal if wanted is None else wanted and sys.stderr is not None
        self._budget, self._result, self._seconds = budget, result, seconds
        self._began = self._due = time.monotonic()
        self._bar = None
        if not self._enabled:
            return
        self._at_start = self._shown = result().nfev
        if on_terminal:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar}| {desc}" if budget else "{desc}"
            self._bar = tqdm(total=budget, initial=self._at_start, bar_format=layout, dynamic_ncols=True)

    def update(self) -> None:
        if self._enabled and time.monotonic() >= self._due:
            self._show()

    def close(self) -> None:
        if self._enabled:
            self._show(last=True)
        if self._bar is not None:
            self._bar.close()

    def _show(self, last: bool = False) -> None:
        result, now = self._result(), time.monotonic()
        elapsed = now - self._began
        if result.nfev > self._at_start:  # the first result is shown at once
            self._due = now + _BAR_INTERVAL
        if self._bar is not None:
            self._bar.n = result.nfev
            self._bar.set_description_str(self._describe(result, elapsed, last))
        elif result.nfev != self._shown:
            print(self._describe(result, elapsed, last), file=sys.stderr, flush=True)
            self._shown = result.nfev
            self._due = now + min(max(elapsed / 10, _LINE_INTERVALS[0]), _LINE_INTERVALS[1])

    def _describe(self, result: Result, elapsed: float, last: bool) -> str:
        parts = [
            f"{result.nfev}/{self._budget} evaluations" if self._budget else f"{result.nfev} evaluations"
        ]
        if result.x is not None:
            parts.append(f"{describe_best(result)}{'' if result.feasible else ' (infeasible)'}")
        parts.append(f"{result.n_failed} failed")
        made = result.nfev - self._at_start
        left = elapsed / made * (self._budget - result.nfev) if self._budget and made else math.inf
        if (left := min(left, self._seconds - elapsed)) < math.inf and not last:
            parts.append(f"{_clock(max(left, 0))} left")
        else:
            parts.append(f"{_clock(elapsed)} elapsed")
        return ", ".join(parts)


def describe_best(result: Result) -> str:
    if np.ndim(result.fun):
        values = ", ".join(f"{value:.4g}" for value in np.ravel(result.fun))
        return f"compromise ({values}) of {len(result.front.x) if result.front else 0} on the front"
    error = result.fun_error or 0
    return f"best {result.fun:.6g}" + (f" +- {error:.2g}" if error > 0 else "")


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"
