"""Workers that belong to the user: a `concurrent.futures` executor, or a Dask cluster."""

import math
import os
import queue
import socket
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import closing, suppress
from typing import Any

from askde.evaluation.entries import Entry, failures
from askde.evaluation.failures import EvaluationError
from askde.evaluation.objective import Objective
from askde.evaluation.workers.base import TICK, Finished, Job, Workers
from askde.evaluation.workers.keeper import GRACE
from askde.evaluation.workers.pool import Pool, dismiss_resting
from askde.evaluation.workers.shipping import CannotShip, Copy, Parcel, pack, unpack

_RECOUNT_SECONDS = 1.0

_loaded: dict[str, Copy] = {}  # in a worker: the latest function that came, by its token

Answer = tuple[list[Entry], str | None]  # with the worker's warning


class Shipment:
    """The function on its way to workers of any kind. It is pickled only if the executor pickles it."""

    def __init__(self, objective: Objective, timeout: float | None) -> None:
        self._objective: Objective | None = objective
        self._timeout = timeout
        self._token = uuid.uuid4().hex
        self._parcel = Parcel(objective) if timeout else None
        self.abandoned = False
        self.supervising: set[int] = set()  # threads of this process that have a child at work

    def parcel(self) -> Parcel:
        if self._parcel is None:
            assert self._objective
            self._parcel = Parcel(self._objective)
        return self._parcel

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_objective": None, "_parcel": self.parcel(), "supervising": set()}

    def evaluate(self, job: Job) -> Answer:
        thread = threading.current_thread()
        name = f"{socket.gethostname()}:{os.getpid()}:{thread.name}"
        if self._timeout:
            return self._evaluate_in_child(job, name)
        if self._objective:
            return self._objective(job.points, name), None
        if not (objective := _loaded.get(self._token)):
            _loaded.clear()
            objective = _loaded[self._token] = Copy(self.parcel(), own_process=False)
        return objective(job, name), objective.warning

    def _evaluate_in_child(self, job: Job, name: str) -> Answer:
        """An executor cannot end a running job, so its worker hands it to a process that it can end."""
        self.supervising.add(threading.get_ident())
        try:
            with closing(Pool(self.parcel(), [name], self._timeout, {}, keep=True)) as pool:
                pool.submit(job)
                while not self.abandoned:
                    for _, entries in pool.collect():
                        return entries, pool.warning
            raise CancelledError
        finally:
            self.supervising.discard(threading.get_ident())

    def abandon(self) -> None:
        """End the children that threads of this process have started."""
        self.abandoned = True
        deadline = time.monotonic() + 4 * GRACE
        while self.supervising and time.monotonic() < deadline:
            time.sleep(0.01)
        if self._timeout:
            dismiss_resting()


class Task:
    """One job as a callable. It may be pickled more than once: Dask's scheduler opens it on the way."""

    __name__ = "askde"  # shown on Dask's dashboard

    def __init__(self, shipment: Shipment, job: Job | bytes) -> None:
        self._shipment, self._job = shipment, job

    def __reduce__(self) -> tuple[Any, ...]:
        return Task, (self._shipment, self._job if isinstance(self._job, bytes) else pack(self._job))

    def __call__(self) -> Answer:
        return self._shipment.evaluate(unpack(self._job) if isinstance(self._job, bytes) else self._job)


class ExecutorWorkers(Workers):
    """Keeps an executor supplied. `count` says how many jobs it can take, which may change as it runs."""

    def __init__(
        self, shipment: Shipment, submit: Callable[[Task], Future], count: Callable[[], int]
    ) -> None:
        self._shipment, self._submit, self._count = shipment, submit, count
        self._size, self._counted = 1, -math.inf
        self._running: dict[Future, tuple[Job, float]] = {}
        self._done: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._fatal: Exception | None = None

    @property
    def size(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            try:
                self._size = max(self._count(), 1)
            except Exception as error:
                self._give_up(error)
            self._counted = time.monotonic()
        return self._size

    def submit(self, job: Job) -> None:
        try:
            future = self._submit(Task(self._shipment, job))
        except Exception as error:
            self._give_up(error)
        else:
            self._running[future] = job, time.time()
            future.add_done_callback(self._done.put)

    def collect(self) -> Finished:
        finished = []
        with suppress(queue.Empty):
            future = self._done.get(timeout=TICK)
            while True:
                finished += self._read(future)
                future = self._done.get_nowait()
        if self._fatal and not finished:
            raise self._fatal
        return finished

    def close(self) -> None:
        for future in self._running:
            future.cancel()
        self._shipment.abandon()

    def _read(self, future: Future) -> Finished:
        job, submitted = self._running.pop(future)
        try:
            entries, warning = future.result()
            self.warning = self.warning or warning
            return [(job, entries)]
        except (BrokenExecutor, CancelledError, CannotShip) as error:
            self._give_up(error)
            return []
        except Exception as error:  # the executor's own, such as Dask's KilledWorker
            return [(job, failures(len(job.ids), f"{type(error).__name__}: {error}", submitted, None))]

    def _give_up(self, error: Exception) -> None:
        if isinstance(error, CannotShip):
            self._fatal = error
        elif not self._fatal:
            cause = f"{type(error).__name__}: {error}".removesuffix(": ")
            self._fatal = EvaluationError("The executor takes no more work, so the run stopped.", cause)
            self._fatal.__cause__ = error
