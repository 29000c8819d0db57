"""Feeds candidates to workers, and tries failed ones again."""

import math
import time
import warnings
from collections import deque

from askde.evaluation.entries import Entry, error_of, has_failed
from askde.evaluation.objective import Points
from askde.evaluation.signals import Signals
from askde.evaluation.workers.base import Job, Workers

CHECK = -1  # in place of an id: an evaluation that only shows whether the function still works

_SIGNAL_LAG = 0.5  # seconds


class Dispatcher:
    """A queue of candidates in front of the workers."""

    def __init__(
        self, workers: Workers, signals: Signals, vectorized: bool = False, retries: int = 0
    ) -> None:
        self.workers = workers
        self._signals = signals
        self._vectorized = vectorized
        self._retries, self._may_retry, self._checks = retries, True, 0
        self._queue: deque[Job] = deque()
        self._begun: dict[int, float] = {}  # when each running job was submitted, by its first id
        self._has_warned = False
        self.sound: Points | None = None  # a point of the latest job to be submitted and succeed
        self.sound_since = -math.inf

    @property
    def running(self) -> int:
        return len(self._begun)

    def __len__(self) -> int:
        """The jobs that are queued or running."""
        return len(self._queue) + len(self._begun)

    def add(self, ids: list[int], points: Points) -> None:
        """Queue a job for each point or, for a vectorized function, for each worker."""
        n, self._may_retry = len(ids), self._may_retry or bool(ids)
        parts = min(n, self.workers.size) if self._vectorized else n
        for part in range(parts):
            rows = slice(part * n // parts, (part + 1) * n // parts)
            self._queue.append(Job(ids[rows], points[rows]))

    def add_check(self, point: Points) -> None:
        """Evaluate it next, as `CHECK`, unless a check is on its way."""
        if CHECK not in self._begun and all(job.ids[0] != CHECK for job in self._queue):
            self._checks += 1
            self._queue.appendleft(Job([CHECK], point, self._retries + self._checks))

    def drop_queued(self) -> None:
        """Start nothing more of what has been added, and no retry."""
        self._queue.clear()
        self._may_retry = False

    def step(self, retries_only: bool = False) -> dict[int, Entry]:
        """Supply the workers, wait a moment, and return the final results that came, by id."""
        while self._queue and not self._signals.received and self.running < self.workers.room:
            if retries_only and not self._queue[0].tries:
                break
            self._begun[self._queue[0].ids[0]] = time.monotonic()
            self.workers.submit(self._queue.popleft())
        results: dict[int, Entry] = {}
        for job, entries in self.workers.collect():
            begun = self._begun.pop(job.ids[0])
            results.update(zip(job.ids, entries, strict=True))
            failed = [row for row, entry in enumerate(entries) if has_failed(entry)]
            if len(failed) < len(entries) and begun >= self.sound_since:
                row = min(set(range(len(entries))).difference(failed)) if failed else 0
                self.sound, self.sound_since = job.points[row : row + 1], begun
            if failed:
                again = Job(
                    [job.ids[row] for row in failed], [job.points[row] for row in failed], job.tries + 1
                )
                if self._cut_short(entries[failed[0]]) or (self._may_retry and job.tries < self._retries):
                    self._queue.appendleft(again)
                    for i in again.ids:
                        del results[i]
        if self.workers.warning and not self._has_warned:
            self._has_warned = True
            warnings.warn(self.workers.warning, RuntimeWarning, stacklevel=1)
        return results

    def _cut_short(self, failure: Entry) -> bool:
        """Whether a failure may be the work of the signal that stops the run, and not of its point."""
        error = error_of(failure) or ""
        if any(name in error for name in ("SIGTERM", "SIGINT", "KeyboardInterrupt")):
            self._signals.expect(_SIGNAL_LAG)  # a scheduler signals each process of a job, in any order
        return self._signals.received is not None
