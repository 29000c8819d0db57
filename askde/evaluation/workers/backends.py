"""Workers for the backends that `joblib.parallel_config` may name, other than the default and Dask."""

import sys
from collections.abc import Generator
from concurrent.futures import Future
from multiprocessing.pool import ThreadPool
from typing import Any

from askde.evaluation.entries import Entry
from askde.evaluation.signals import Signals
from askde.evaluation.workers.base import Finished, Job, Workers
from askde.evaluation.workers.executors import Answer, ExecutorWorkers, Shipment, Task


class Threads(ExecutorWorkers):
    """The pool behind joblib's threading backend. Its threads do not hold up the exit after Ctrl-C."""

    def __init__(self, shipment: Shipment, size: int) -> None:
        super().__init__(shipment, self._start, lambda: size)
        self._pool = ThreadPool(size)

    def close(self) -> None:
        super().close()
        self._pool.terminate()

    def _start(self, task: Task) -> Future:
        future: Future = Future()
        future.set_running_or_notify_cancel()
        self._pool.apply_async(task, callback=future.set_result, error_callback=future.set_exception)
        return future


class ParallelCalls(Workers):
    """Any other backend, through one `joblib.Parallel` call a batch."""

    room = sys.maxsize

    def __init__(self, shipment: Shipment, backend: Any, size: int, signals: Signals) -> None:
        self._shipment, self._backend, self._size, self._signals = shipment, backend, size, signals
        self._waiting: list[Job] = []
        self._call: Generator[Finished, None, None] | None = None

    @property
    def size(self) -> int:
        return self._size

    def submit(self, job: Job) -> None:
        self._waiting.append(job)

    def collect(self) -> Finished:
        if self._call is None:
            self._call, self._waiting = self._run(self._waiting), []
        finished = self._signals.interruptible(next, self._call, None)
        if finished is None:
            self._call = None
        return finished or []

    def close(self) -> None:
        if self._call:
            self._call.close()
        self._shipment.abandon()

    def _run(self, jobs: list[Job]) -> Generator[Finished, None, None]:
        from joblib import Parallel, delayed

        def read(number: int, answer: Answer) -> tuple[Job, list[Entry]]:
            self.warning = self.warning or answer[1]
            return jobs[number], answer[0]

        calls = [delayed(_numbered)(i, Task(self._shipment, job)) for i, job in enumerate(jobs)]
        if self._backend.supports_return_generator:
            for answer in Parallel(self._size, return_as="generator_unordered", batch_size=1)(calls):
                yield [read(*answer)]
        else:
            yield [read(*answer) for answer in Parallel(self._size, batch_size=1)(calls)]


def _numbered(number: int, task: Task) -> tuple[int, Answer]:
    return number, task()
