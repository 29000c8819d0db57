"""Workers on a virtual clock, whose jobs take lognormal times (sigma 1)."""

import heapq
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from askde.arrays import Floats
from askde.evaluation.dispatch import Dispatcher
from askde.evaluation.objective import Objective
from askde.evaluation.run import Run
from askde.evaluation.signals import Signals
from askde.evaluation.workers.base import Finished, Job, Workers


class VirtualWorkers(Workers):
    """Workers whose jobs take virtual time only. Results come one at a time, the coordinator's worst case."""

    def __init__(self, fun: Callable[[Floats], float], size: int, rng: np.random.Generator) -> None:
        self._objective, self._size, self._rng = Objective(fun), size, rng
        self._running: list[tuple[float, int, Job]] = []
        self.now = 0.0
        self.jobs: list[tuple[float, float]] = []  # (start, end)
        self.log: list[tuple[float, Any]] = []  # (time, value)

    @property
    def size(self) -> int:
        return self._size

    def submit(self, job: Job) -> None:
        end = self.now + self._rng.lognormal()
        heapq.heappush(self._running, (end, len(self.jobs), job))
        self.jobs.append((self.now, end))

    def collect(self) -> Finished:
        self.now, _, job = heapq.heappop(self._running)
        entries = self._objective(job.points, "virtual", Exception)
        self.log.append((self.now, entries[0]))
        return [(job, entries)]

    def close(self) -> None:
        self._running.clear()

    def drive(self, optimizer: Any, asynchronous: bool, until: float = math.inf) -> None:
        """Run the loop of `minimize` on these workers."""
        signals = Signals()
        callback = None if until == math.inf else lambda _: self.now >= until
        Run(optimizer, Dispatcher(self, signals), signals, callback).complete(asynchronous)


class ChargedWorkers(VirtualWorkers):
    """Jobs last a median of one second, and the clock also runs while the coordinator really works."""

    def __init__(self, fun: Callable[[Floats], float], size: int, rng: np.random.Generator) -> None:
        super().__init__(fun, size, rng)
        self._charged_until = time.perf_counter()

    def submit(self, job: Job) -> None:
        self._charge()
        super().submit(job)

    def collect(self) -> Finished:
        self._charge()
        self.now = now = max(self.now, self._running[0][0])
        finished = []
        while self._running and self._running[0][0] <= now:
            finished += super().collect()
        self.now = now
        self._charged_until = time.perf_counter()  # the function's time is the workers'
        return finished

    def _charge(self) -> None:
        earlier, self._charged_until = self._charged_until, time.perf_counter()
        self.now += self._charged_until - earlier


def busy_share(jobs: Floats, workers: int, since: float) -> float:
    """The share of the workers' time that `jobs`, rows of (start, end), fill until the last one starts."""
    until = jobs[:, 0].max()
    if until <= since:
        return math.nan
    return float(np.diff(jobs.clip(since, until)).sum() / (workers * (until - since)))
