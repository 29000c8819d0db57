"""This process's optimizer, kept in step with the file."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from askde.engine import Engine
from askde.study import candidates, replay, schema, snapshot, steps
from askde.study.database import Database, UnusableFile
from askde.study.definition import Definition
from askde.study.snapshot import UnusableState
from askde.study.steps import Step
from askde.study.variables import by_key
from askde.told import Told

LONGEST_REPLAY = 0.25  # seconds that a reopening may have to replay, before a snapshot is due
_READING_A_STEP, _READING_A_NUMBER = 3e-5, 5e-7  # seconds, roughly
_RESIDUALS_A_NUMBER = 50  # that are read in the time of one in JSON

_T = TypeVar("_T")


class Replica:
    """The optimizer is a cache of the file. After any doubt it is dropped, and made again from the file."""

    def __init__(self, database: Database, definition: Definition, read_only: bool) -> None:
        self.database = database
        self.definition = definition
        self.read_only = read_only
        self._known = definition  # to this handle's user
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
        schema.follow(self.database)
        last = steps.last(self.database)
        if not (self._valid and last == self.step):
            self.steadily(last, lambda: self._catch_up_with(last), self.catch_up)

    def steadily(self, step: Step, read: Callable[[], _T], again: Callable[[], _T]) -> _T:
        """`read` takes no lock, so do it `again` if another process has rewritten rows since `step`."""
        try:
            returned = read()
        except UnusableFile:
            if not steps.restarted_after(self.database, step.step):
                raise
        else:
            if not steps.restarted_after(self.database, step.step):
                return returned
        self._valid = False
        return again()

    def _catch_up_with(self, last: Step) -> None:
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

    def change(
        self, action: str, call: Callable[[], _T], *, n: int | None = None, told: Told | None = None
    ) -> _T:
        """Make a checked call on the optimizer, and record it as a step. `committed` must follow."""
        self._begin_change()
        if self._restarted and not self.definition.lacks_functions:
            self._append(self.step._replace(action="start", n=None))
            self._restarted = False
        start = time.perf_counter()
        returned = call()
        optimizer, before = self.optimizer, self.step
        n_told = 0 if told is None else len(told.values)
        numbers = (optimizer.next_id - before.next_id) * (optimizer.problem.space.dimension + 4) + n_told * 8
        if told is not None and told.residuals is not None:
            numbers += told.residuals.size // _RESIDUALS_A_NUMBER
        self._replay_time += time.perf_counter() - start + _READING_A_STEP + numbers * _READING_A_NUMBER
        held = {"hold": before.held + n_told, "release": 0}.get(action, before.held)
        counts = optimizer.next_id, before.next_order + n_told, held
        self._append(
            Step(0, action, n, *counts, optimizer.budget, optimizer.target, *optimizer.search_progress)
        )
        return returned

    def start_anew(self, rewrite: Callable[[], None], **changed: Any) -> None:
        """Change recorded rows, and give what counts then to a new search. `changed` are fields of a step."""
        self._begin_change()
        rewrite()
        steps.drop_after(self.database, self.step)  # the triggers took these for someone's edits
        snapshot.delete(self.database)
        step = self.step._replace(action="start", n=None, held=0, stop=None, **changed)
        self._append(step._replace(budget=step.budget and max(step.budget, candidates.paid(self.database))))
        self.definition = self.definition.refreshed(self.database)
        self._restart(self.step)
        self._view, self._restarted = None, False

    def redefine(self, definition: Definition) -> None:
        self._begin_change()
        definition.write(self.database)
        self.definition = self._known = Definition.read(self.database, definition.problem.rules.functions)

    def check_meaning(self, *, of_points: bool = False) -> None:
        """Refuse results, or points too, whose meaning has changed behind the back of this handle's user."""
        now, known = self.definition, self._known
        if now.revised.times > known.revised.times:
            before, after = ((list(by_key(each.problem.space)), each.constants) for each in (known, now))
            if now.revised.rescorings > known.revised.rescorings or (of_points and before != after):
                raise ValueError(
                    f"{self.database.path} was revised since it was opened here, to other variables or "
                    "another objective; open it again"
                )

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

    def _begin_change(self) -> None:
        self._valid, self._unsaved = False, not self.definition.lacks_functions
        self.changes += 1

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
        self.definition = self.definition.refreshed(self.database)
        # Without its rules a search cannot be repeated, and will not be asked.
        cause, only_looks = None, self.read_only or self.definition.lacks_functions
        try:
            if self._load_snapshot():
                self._replay_to(steps.last(self.database))
                return None
        except UnusableState as error:
            cause = str(error)
        # A reader sees the same whatever the search would do next, so it is spared a long replay.
        if not (cause and only_looks):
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
        if only_looks:
            return None
        return (
            f"{cause}. The search continues from the recorded results; "
            "further candidates differ from those of an unbroken run."
        )

    def _load_snapshot(self) -> bool:
        saved = snapshot.load(self.database, self.definition.problem)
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
