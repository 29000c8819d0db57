"""Takes the function to another process, so that it is the same model there."""

import hashlib
import os
import pickle
import random
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cloudpickle
import numpy as np

from askde.evaluation.entries import Entry, portable
from askde.evaluation.objective import Objective
from askde.evaluation.workers import settings
from askde.evaluation.workers.base import Job
from askde.evaluation.workers.survey import Survey

_REMEMBERED_GENERATORS = 1000

_sent: dict[int, tuple[Any, int]] = {}  # by id: a generator of this process, and how often it was sent


class CannotShip(ValueError):
    """The function, or a Choice's option, cannot reach a worker. No candidate is to blame."""


class Parcel:
    """The pickled function, and what a pickle leaves behind."""

    def __init__(self, objective: Objective) -> None:
        self.pickled = pack(objective)
        survey = Survey(objective)
        self.settings = settings.carry(survey)
        self.edition = max(map(_count_sending, survey.generators), default=0)
        self.sender = os.getpid()


class Copy:
    """The function in a worker. `own_process` says that askde has started the worker."""

    def __init__(self, parcel: Parcel, own_process: bool) -> None:
        self._objective: Objective = unpack(parcel.pickled)
        self._edition = parcel.edition
        self._is_away = parcel.sender != os.getpid()
        self.warning = settings.adopt(parcel.settings, Survey(self._objective).describe, own_process)
        survey = Survey(self._objective)  # the settings may have brought more
        self._scripted = {item.__name__: item for item in survey.scripted}
        self._generators = [(generator, _state(generator)) for generator in survey.generators]
        self._has_own_draws = False

    def __call__(self, job: Job, worker: str, is_only_copy: bool = False) -> list[Entry]:
        if self._edition or not is_only_copy:
            self._give_own_draws(job)
        with self._as_in_the_script():
            return portable(self._objective(job.points, worker))

    def _give_own_draws(self, job: Job) -> None:
        """Every copy of a generator would repeat the same draws. A job's do not depend on its worker."""
        if self._is_away and not self._has_own_draws:  # an import or a fork may have left these alike too
            np.random.seed()  # noqa: NPY002
            random.seed()
        self._has_own_draws = True
        for number, (generator, state) in enumerate(self._generators):
            key = repr((state, number, self._edition, job.ids[0], job.tries))
            _reseed(generator, int.from_bytes(hashlib.sha256(key.encode()).digest()))

    @contextmanager
    def _as_in_the_script(self) -> Iterator[None]:
        """Let pickle find the script's functions by name, as a process pool in the function must."""
        if not (self._is_away and threading.current_thread() is threading.main_thread()):
            yield
            return
        main = vars(sys.modules["__main__"])
        hidden = {name: main[name] for name in self._scripted.keys() & main.keys()}
        main.update(self._scripted)
        try:
            yield
        finally:
            main.update(hidden)


def pack(thing: object) -> bytes:
    try:
        return cloudpickle.dumps(thing)
    except Exception as error:
        raise CannotShip(
            f"fun: expected a function and arguments that can be pickled for a worker, got: {error}. "
            "Open files, locks and connections inside the function."
        ) from error


def unpack(payload: bytes) -> Any:
    try:
        return pickle.loads(payload)
    except Exception as error:
        raise CannotShip(f"fun: a worker could not load it: {type(error).__name__}: {error}") from error


def _count_sending(generator: Any) -> int:
    _, count = _sent.pop(id(generator), (None, 0))
    _sent[id(generator)] = generator, count + 1
    for key in list(_sent)[:-_REMEMBERED_GENERATORS]:
        _sent.pop(key, None)
    return count


def _bits(generator: Any) -> Any:
    return getattr(generator, "_bit_generator", generator)


def _state(generator: Any) -> bytes:
    if isinstance(generator, random.SystemRandom):
        return b""
    state = generator.getstate() if isinstance(generator, random.Random) else _bits(generator).state
    return hashlib.sha256(pickle.dumps(state)).digest()


def _reseed(generator: Any, seed: int) -> None:
    if isinstance(generator, random.Random):
        generator.seed(seed)
    else:
        _bits(generator).__init__(seed)  # in place, and with the seed sequence that `spawn` uses
