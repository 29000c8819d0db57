"""What the dispatcher and a set of workers say to each other."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from askde.evaluation.entries import Entry
from askde.evaluation.objective import Objective, Points
from askde.evaluation.signals import Signals

TICK = 0.1  # seconds: the longest wait before signals and the progress bar get their turn


class Job(NamedTuple):
    """One call of the function."""

    ids: list[int]
    points: Points
    tries: int = 0  # made so far


Finished = list[tuple[Job, list[Entry]]]


class Workers(ABC):
    """Somewhere to call the function."""

    warning: str | None = None  # the first that there is: why the function may not act as it does here

    @property
    @abstractmethod
    def size(self) -> int:
        """How many jobs run at once."""

    @property
    def room(self) -> int:
        """How many jobs may be submitted and not yet collected."""
        return self.size

    @abstractmethod
    def submit(self, job: Job) -> None: ...

    @abstractmethod
    def collect(self) -> Finished:
        """Wait for a job to finish, or for a `TICK`. Raises only when no finished job would be lost by it."""

    @abstractmethod
    def close(self) -> None:
        """End or abandon what still runs."""


class CallingProcess(Workers):
    """Calls the function right here."""

    size = room = 1

    def __init__(self, objective: Objective, signals: Signals) -> None:
        self._objective = objective
        self._signals = signals
        self._job: Job | None = None

    def submit(self, job: Job) -> None:
        self._job = job

    def collect(self) -> Finished:
        job, self._job = self._job, None
        if job is None:
            return []
        return [(job, self._signals.interruptible(self._objective, job.points, "0", Exception))]

    def close(self) -> None:
        self._job = None
