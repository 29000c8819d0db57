"""This process's optimizer, kept in step with the file."""

import time
from collections.abc import Callable
from typing import TypeVar

from askde.engine import Engine
from askde.space import Space
from askde.study import replay, snapshot, steps, variables
from askde.study.database import Database
from askde.study.definition import Definition
from askde.study.snapshot import UnusableState
from askde.study.steps import Step

LONGEST_REPLAY = 0.25  # seconds that a reopening may have to replay, before a snapshot is due
_READING_A_STEP, _READING_A_NUMBER = 3e-5, 5e-7  # seconds, roughly

_T = TypeVar("_T")


class Replica:
    """The optimizer is a cache of the file. After any doubt it is dropped, and made again from the file."""

    def __init__(self, database: Database, definition: Definition, read_only: bool) -> None:
        self.database = database
        self.definition = definition
        self.read_only = read_only
        self.space = Space(variables.from_rows(definition.variables))
        self.optimizer: Engine
        self.step: Step  # the last one that the optimizer has taken
        self.changes = 0  # begun by this process
        self._view: tuple[Step, Engine] | None = None
        self._valid = False  # false while the optimizer may differ from what is committed
        self._restarted = False  # from the results, which no step says yet
        self._unsaved = False  # this process has written steps since its last snapshot
        self._snapshot_step = 0
        self._snapshot_unusable = False
        self._replay_time = 0.0  # of the steps since that snapshot
        self._saving_time = 0.0

    def catch_up(self) -> None:
        """Take the steps that the file has and the optimizer lacks."""
        last = steps.last(self.database)
        if self._valid and last == self.step:
            return
        usable = self._valid and not self._restarted and last.step > self.step.step
        self._valid = self._restarted = False
        self._view = None
        notice = None
        if not (usable and self._follow(last)):
            notice = self._recover()
        self._valid = True
        if notice:
            self._snapshot_unusable = True
            self.database.warn(notice)

    @property
    def view(self) -> Engine:
        """The optimizer as users see it: held results count as told."""
        if not self.step.held:
            return self.optimizer
        if self._view is None or self._view[0] is not self.step:
            self._view = self.step, replay.with_held(self.database, self.optimizer, self.step)
        return self._view[1]

    def change(self, action: str, call: Callable[[], _T], *, n: int | None = None, told: int = 0) -> _T:
        """Make a checked call on the optimizer, and record it as a step. `committed` must follow."""
        self._valid = False
        self.changes += 1
        if self._restarted:
            self._append(self.step._replace(action="start", n=None))
            self._restarted = False
        start = time.perf_counter()
        returned = call()
        optimizer, before = self.optimizer, self.step
        numbers = (optimizer.next_id - before.next_id) * (self.space.dimension + 4) + told * 8
        self._replay_time += time.perf_counter() - start + _READING_A_STEP + numbers * _READING_A_NUMBER
        held = {"hold": before.held + told, "release": 0}.get(action, before.held)
        counts = optimizer.next_id, before.next_order + told, held
        limits = optimizer.budget, optimizer.target
        self._append(Step(0, action, n, *counts, *limits, *optimizer.search_progress))
        self._unsaved = True
        return returned

    def committed(self) -> None:
        self._valid = True

    def save_if_due(self) -> None:
        if self._snapshot_unusable:
            self.save()
        elif self._unsaved and self._replay_time > (longest := max(LONGEST_REPLAY, 4 * self._saving_time)):
            saved = snapshot.saved_step(self.database)
            if self._snapshot_step < saved <= self.step.step:  # by another process
                self._replay_time *= (self.step.step - saved) / (self.step.step - self._snapshot_step)
                self._snapshot_step = saved
            if self._replay_time > longest:
                self.save()

    def save(self) -> None:
        """Write a snapshot. It is only a shortcut, so a failure costs nothing but time."""
        if self._valid and self._unsaved and not self._restarted:
            start = time.thread_time()
            self._unsaved = self._snapshot_unusable = False
            self._snapshot_step, self._replay_time = self.step.step, 0.0
            try:
                snapshot.save(self.database, self.step.step, self.optimizer)
            except OSError:
                pass  # if the trouble lasts, the next call that has something to lose reports it
            except TypeError as error:
                self.database.warn(f"every result is recorded, but reopening will be slower: {error}")
            self._saving_time = time.thread_time() - start

    def _append(self, step: Step) -> None:
        self.step = step._replace(step=self.step.step + 1)
        steps.append(self.database, self.step)

    def _follow(self, last: Step) -> bool:
        """Replay what other processes did, unless their snapshot is nearer."""
        try:
            if snapshot.saved_step(self.database) > self.step.step:
                return False
            self._replay_to(last)
        except UnusableState:
            return False
        return True

    def _recover(self) -> str | None:
        """Use the snapshot, or else all the steps, or else the results. Returns what the user should know."""
        cause: str | None = None
        try:
            if self._load_snapshot():
                self._replay_to(steps.last(self.database))
                return None
        except UnusableState as error:
            cause = str(error)
        # A reader sees the same whatever the search would do next, so it is spared a long replay.
        if not (cause and self.read_only):
            try:
                self._restart(steps.last_start(self.database))
                self._replay_to(steps.last(self.database))
                return (
                    cause and f"{cause}. It was recomputed from the recorded results, and gave the same run."
                )
            except UnusableState as error:
                cause = cause or str(error)
        self._restart(steps.last(self.database))
        self._restarted = True
        if self.read_only:
            return None
        return (
            f"{cause}. The search continues from the recorded results; "
            "further candidates differ from those of an unbroken run."
        )

    def _load_snapshot(self) -> bool:
        saved = snapshot.load(self.database, self.space)
        if saved is None:
            return False
        number, optimizer = saved
        if steps.restarted_after(self.database, number):
            return False
        found = steps.between(self.database, number, number)
        if not found or found[0].next_id != optimizer.next_id:
            raise UnusableState("its saved search state fits none of its steps")
        self.optimizer, self.step = optimizer, found[0]
        self._snapshot_step, self._replay_time = self.step.step, 0.0
        return True

    def _restart(self, step: Step) -> None:
        start = time.perf_counter()
        self.optimizer, self.step = replay.restart(self.database, self.definition, step), step
        # Any snapshot in the file is of no use, so it must not put off the next one.
        self._snapshot_step = snapshot.saved_step(self.database)
        self._replay_time = time.perf_counter() - start

    def _replay_to(self, last: Step) -> None:
        start = time.perf_counter()
        replay.replay(self.database, self.optimizer, self.step, last)
        self.step = last
        self._replay_time += time.perf_counter() - start
