"""Feeds candidates to workers, and tries failed ones again."""

from collections import deque

from askde.evaluation.entries import Entry, error_of, has_failed
from askde.evaluation.objective import Points
from askde.evaluation.signals import Signals
from askde.evaluation.workers.base import Job, Workers

_SIGNAL_LAG = 0.5  # seconds


class Dispatcher:
    """A queue of candidates in front of the workers."""

    def __init__(
        self, workers: Workers, signals: Signals, vectorized: bool = False, retries: int = 0
    ) -> None:
        self.workers = workers
        self._signals = signals
        self._vectorized = vectorized
        self._retries = retries
        self._queue: deque[Job] = deque()
        self._running = 0

    def __len__(self) -> int:
        """The jobs that are queued or running."""
        return len(self._queue) + self._running

    def add(self, ids: list[int], points: Points) -> None:
        """Queue a job for each point or, for a vectorized function, for each worker."""
        n = len(ids)
        parts = min(n, self.workers.size) if self._vectorized else n
        for part in range(parts):
            rows = slice(part * n // parts, (part + 1) * n // parts)
            self._queue.append(Job(ids[rows], points[rows]))

    def drop_queued(self) -> None:
        self._queue.clear()
        self._retries = 0

    def step(self, retries_only: bool = False) -> dict[int, Entry]:
        """Supply the workers, wait a moment, and return the final results that came, by id."""
        while self._queue and not self._signals.received and self._running < self.workers.room:
            if retries_only and not self._queue[0].tries:
                break
            self.workers.submit(self._queue.popleft())
            self._running += 1
        results: dict[int, Entry] = {}
        for job, entries in self.workers.collect():
            self._running -= 1
            results.update(zip(job.ids, entries, strict=True))
            if failed := [row for row, entry in enumerate(entries) if has_failed(entry)]:
                again = Job(
                    [job.ids[row] for row in failed], [job.points[row] for row in failed], job.tries + 1
                )
                if self._cut_short(entries[failed[0]]) or job.tries < self._retries:
                    self._queue.appendleft(again)
                    for i in again.ids:
                        del results[i]
        return results

    def _cut_short(self, failure: Entry) -> bool:
        """Whether a failure may be the work of the signal that stops the run, and not of its point."""
        error = error_of(failure) or ""
        if any(name in error for name in ("SIGTERM", "SIGINT", "KeyboardInterrupt")):
            self._signals.expect(_SIGNAL_LAG)  # a scheduler signals each process of a job, in any order
        return self._signals.received is not None
