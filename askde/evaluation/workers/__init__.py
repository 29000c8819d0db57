"""Decides where the function runs."""

import functools
import numbers
import os
import sys
from dataclasses import dataclass
from typing import Any

from askde import checks
from askde.evaluation.objective import Objective
from askde.evaluation.signals import Signals
from askde.evaluation.workers.backends import ParallelCalls, Threads
from askde.evaluation.workers.base import CallingProcess, Workers
from askde.evaluation.workers.executors import ExecutorWorkers, Shipment
from askde.evaluation.workers.pool import Pool
from askde.evaluation.workers.shipping import CannotShip, Parcel


@dataclass(frozen=True)
class Placement:
    """The arguments that bear on where the function runs."""

    n_jobs: int | None = None
    executor: Any = None
    timeout: float | None = None
    asynchronous: bool = False
    keep: bool = False  # leave idle processes for the next call

    def __post_init__(self) -> None:
        n_jobs, timeout = self.n_jobs, self.timeout
        if n_jobs is not None and (
            isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or not n_jobs
        ):
            raise checks.bad_input("n_jobs", "a number of workers, or -1 for one a core", n_jobs)
        if timeout is not None:
            read_seconds("timeout", timeout)
        if self.executor is not None and (
            isinstance(self.executor, type) or not hasattr(self.executor, "submit")
        ):
            raise checks.bad_input(
                "executor", "a concurrent.futures executor or a Dask client", self.executor
            )
        checks.flag("asynchronous", self.asynchronous)

    def workers(self, objective: Objective, signals: Signals) -> Workers:
        """No process starts before the first job."""
        from joblib import parallel

        if self.executor is not None:
            return _on_executor(Shipment(objective, self.timeout), self.executor, self.n_jobs, {})
        backend, configured = parallel.get_active_backend()
        n_jobs = self.n_jobs or configured
        if type(backend).__name__ == "DaskDistributedBackend":
            # Straight to its client: joblib would wait for ever for a job that has killed its workers.
            return _on_executor(
                Shipment(objective, self.timeout), backend.client, n_jobs, backend.submit_kwargs
            )
        is_plain_loky = type(backend) is parallel.LokyBackend and not getattr(backend, "backend_kwargs", None)
        if is_plain_loky or _is_imposed(backend):
            if self.n_jobs or self.timeout or self.asynchronous or n_jobs not in (None, 1):
                return self._pool(objective, signals, backend, _counted(n_jobs or 1))
            return CallingProcess(objective, signals)
        size = backend.effective_n_jobs(n_jobs or backend.default_n_jobs)
        if size == 1:
            return (
                self._pool(objective, signals, backend, 1)
                if self.timeout
                else CallingProcess(objective, signals)
            )
        if type(backend) is parallel.ThreadingBackend:
            return Threads(Shipment(objective, self.timeout), size)
        if self.asynchronous:
            expected = "joblib's loky, threading or dask backend, or an executor"
            raise ValueError(f"asynchronous: expected {expected}, got {type(backend).__name__}")
        return ParallelCalls(Shipment(objective, self.timeout), backend, size, signals)

    def _pool(self, objective: Objective, signals: Signals, backend: Any, size: int) -> Workers:
        try:
            parcel = Parcel(objective)
        except CannotShip as error:
            if self.timeout or (size > 1 and not _is_imposed(backend)):
                raise
            here = (
                Threads(Shipment(objective, None), size) if size > 1 else CallingProcess(objective, signals)
            )
            here.warning = (
                f"fun cannot be pickled ({error.__cause__}): it runs in this process, which a crash would end"
            )
            return here
        names = [str(number) for number in range(size)]
        return Pool(parcel, names, self.timeout, _thread_limits(backend, size), self.keep)


def read_seconds(name: str, value: object) -> float:
    if isinstance(value, bool) or not (seconds := checks.as_float(value) or 0) > 0:
        raise checks.bad_input(name, "a number of seconds above 0", value)
    return seconds


def _is_imposed(backend: Any) -> bool:
    """Whether it is the backend that joblib sets inside its own workers, and not the user's choice."""
    from joblib.parallel import BatchedCalls

    frame: Any = sys._getframe() if backend.nesting_level else None
    while frame and frame.f_code is not BatchedCalls.__call__.__code__:
        frame = frame.f_back
    return bool(frame) and getattr(frame.f_locals["self"], "_backend", None) is backend


def _counted(n_jobs: int) -> int:
    from joblib import cpu_count

    return int(n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1))


def _thread_limits(backend: Any, size: int) -> dict[str, str]:
    """Share the cores among the workers' BLAS and OpenMP libraries, by joblib's rule."""
    if backend.inner_max_num_threads is not None:
        return dict.fromkeys(backend.MAX_NUM_THREADS_VARS, str(backend.inner_max_num_threads))
    share = str(max(_counted(-1) // size, 1))
    return {name: share for name in backend.MAX_NUM_THREADS_VARS if name not in os.environ and size > 1}


def _on_executor(shipment: Shipment, executor: Any, n_jobs: int | None, options: dict[str, Any]) -> Workers:
    client = getattr(executor, "_client", executor)  # Dask's `client.get_executor()` has one
    is_dask = hasattr(client, "get_executor") and hasattr(client, "nthreads")
    if is_dask:
        shipment.parcel()  # Dask would bury the reason for a refusal under its own
        executor = client.get_executor() if executor is client else executor
        options = {**options, "pure": False}  # or it would answer a retry from its cache

    def count() -> int:
        if n_jobs and n_jobs > 0:
            return int(n_jobs)
        size = sum(client.nthreads().values()) if is_dask else getattr(executor, "_max_workers", None)
        return int(_counted(-1) if size is None else size) + 1 + (n_jobs or -1)

    return ExecutorWorkers(shipment, functools.partial(executor.submit, **options), count)
