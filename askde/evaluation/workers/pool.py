"""Worker processes that fail one at a time.

In joblib's and the standard library's pools, one death fails every running job, and one job cannot be killed.
"""

import atexit
import enum
import math
import multiprocessing.connection
import os
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

from askde.evaluation.entries import failures
from askde.evaluation.workers.base import TICK, Finished, Job, Workers
from askde.evaluation.workers.child import REST
from askde.evaluation.workers.process import Surroundings, WorkerProcess
from askde.evaluation.workers.shipping import CannotShip, Parcel, pack

_FALSE_STARTS = 3  # in a row, in one slot

_resting: list[WorkerProcess] = []  # kept between calls of `evaluate`, as a start takes a fifth of a second


class _State(enum.Enum):
    STARTING = enum.auto()
    LOADING = enum.auto()
    IDLE = enum.auto()
    BUSY = enum.auto()
    TIMED_OUT = enum.auto()


@dataclass
class _Slot:
    name: str
    process: WorkerProcess | None = None
    state: _State = _State.STARTING
    job: Job | None = None
    started: float = 0.0
    deadline: float = math.inf
    false_starts: int = 0


class Pool(Workers):
    """A process for each name, started when it is needed. A job's time runs from when a worker has it."""

    def __init__(
        self,
        parcel: Parcel,
        names: list[str],
        timeout: float | None,
        variables: dict[str, str],
        keep: bool,
    ) -> None:
        self._parcel = parcel
        self._timeout = timeout or math.inf
        self._surroundings = Surroundings.here(variables, parcel)
        self._keep = keep
        self._needs_one_copy = len(names) == 1 and not keep  # until a worker is replaced
        self._slots = [_Slot(name) for name in names]
        self._waiting: deque[tuple[Job, bytes]] = deque()
        self._fatal: Exception | None = None

    @property
    def size(self) -> int:
        return len(self._slots)

    def submit(self, job: Job) -> None:
        self._waiting.append((job, pack(job)))

    def collect(self) -> Finished:
        if self._fatal:
            raise self._fatal
        self._assign()
        slots = {slot.process.connection: slot for slot in self._slots if slot.process}
        finished: Finished = []
        first_deadline = min(slot.deadline for slot in self._slots)
        now = time.monotonic()  # before the wait, so that a result that is already there is never late
        for connection in multiprocessing.connection.wait(slots, min(max(first_deadline - now, 0), TICK)):
            finished += self._receive(slots[connection])  # type: ignore[index]
        for slot in self._slots:
            if slot.process and slot.deadline <= now:
                slot.state, slot.deadline = _State.TIMED_OUT, math.inf
                slot.process.end()
        return finished

    def close(self) -> None:
        ending = []
        for slot in self._slots:
            process, slot.process = slot.process, None
            if process and self._keep and slot.state is _State.IDLE:
                process.send(REST)
                _resting.append(process)
            elif process:
                ending.append(process)
                if slot.state is _State.IDLE:
                    process.connection.close()  # it exits in good order, running its atexit functions
                else:
                    process.end()
        for process in ending:
            process.bury()

    def _assign(self) -> None:
        for slot in self._slots:
            if self._waiting and slot.process and slot.state is _State.IDLE:
                if slot.process.connection.poll():  # it died while idle, through no fault of the next job
                    self._bury(slot)
                    continue
                slot.job, message = self._waiting.popleft()
                slot.state, slot.started = _State.BUSY, time.time()
                slot.deadline = time.monotonic() + self._timeout
                slot.process.send(message)
        if self._waiting:
            coming = sum(bool(slot.process) and slot.job is None for slot in self._slots)
            vacant = [slot for slot in self._slots if slot.process is None]
            for slot in vacant[: max(len(self._waiting) - coming, 0)]:
                self._start(slot)

    def _start(self, slot: _Slot) -> None:
        slot.process = _wake(self._surroundings) if self._keep and not slot.false_starts else None
        if slot.process:
            self._load(slot)
        else:
            slot.process, slot.state = WorkerProcess(self._surroundings), _State.STARTING

    def _load(self, slot: _Slot) -> None:
        assert slot.process
        slot.state = _State.LOADING
        slot.process.send(pack((self._parcel, slot.name, self._needs_one_copy)))
        self._needs_one_copy = False

    def _receive(self, slot: _Slot) -> Finished:
        assert slot.process
        try:
            answer = slot.process.connection.recv()
        except (EOFError, OSError):
            return self._bury(slot)
        if isinstance(answer, CannotShip):
            self._fatal = answer
        elif slot.state is _State.STARTING:
            self._load(slot)
        elif slot.state is not _State.TIMED_OUT:
            if slot.state is _State.LOADING:
                self.warning = self.warning or answer
            job, slot.job = slot.job, None
            slot.state, slot.deadline, slot.false_starts = _State.IDLE, math.inf, 0
            return [(job, answer)] if job else []
        return []

    def _bury(self, slot: _Slot) -> Finished:
        assert slot.process
        cause = slot.process.bury()
        job, slot.job, slot.process, slot.deadline = slot.job, None, None, math.inf
        if job:
            timed_out = slot.state is _State.TIMED_OUT
            error = f"timed out after {self._timeout:g} s" if timed_out else f"the worker {cause}"
            return [(job, failures(len(job.ids), error, slot.started, slot.name))]
        slot.false_starts += 1
        if slot.false_starts >= _FALSE_STARTS:
            self._fatal = CannotShip(f"fun: a worker {cause} before it had loaded it, {_FALSE_STARTS} times")
        return []


def _wake(surroundings: Surroundings) -> WorkerProcess | None:
    """A resting worker that is as a new one would be."""
    with suppress(IndexError):
        while not (process := _resting.pop()).is_as_new(surroundings):
            _dismiss([process])
        return process
    return None


@atexit.register
def dismiss_resting() -> None:
    processes = []
    with suppress(IndexError):
        while True:  # other threads may be taking them too
            processes.append(_resting.pop())
    _dismiss(processes)


def _dismiss(processes: list[WorkerProcess]) -> None:
    for process in processes:
        process.connection.close()
    for process in processes:
        if process.surroundings.caller == os.getpid():  # after a fork, they are still the parent's
            process.bury()
