"""The loop of `minimize`: ask, evaluate, tell."""

import dataclasses
import logging
import math
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

from askde.batch import Batch
from askde.engine import Engine
from askde.evaluation.dispatch import CHECK, Dispatcher
from askde.evaluation.entries import Entry, error_of, has_failed
from askde.evaluation.failures import PATIENCE, EvaluationError, Likeness
from askde.evaluation.outages import Watch
from askde.evaluation.progress import Progress
from askde.evaluation.signals import Signals
from askde.results import Result
from askde.variants import Auto

_KEPT_ERRORS = 100
_NOT_FINISHED = "The run is not finished."

log = logging.getLogger("askde.evaluation")


def engine_of(optimizer: Any) -> Engine:
    """The engine itself, or the one inside a study."""
    return optimizer if isinstance(optimizer, Engine) else optimizer.engine


class Run:
    """Drives an Engine or a Study until it is done."""

    def __init__(
        self,
        optimizer: Any,
        dispatcher: Dispatcher,
        signals: Signals,
        callback: Callable[[Result], Any] | None = None,
        seconds: float = math.inf,
    ) -> None:
        self._optimizer, self._dispatcher, self._signals = optimizer, dispatcher, signals
        self._callback, self._seconds, self._deadline = callback, seconds, time.monotonic() + seconds
        self._is_study = not isinstance(optimizer, Engine)
        self._untold: dict[int, Entry] = {}  # results that have come, and are not yet told
        self._likeness = Likeness(engine_of(optimizer).form)
        self._errors: dict[int, str] = {}
        self._stopped: str | None = None  # why, if it was not the optimizer's own decision
        self._uncounted = 0  # failures that an engine was told, and that were not the points' fault
        self._may_have_more = True
        self._progress: Progress
        self._watch: Watch

    @property
    def result(self) -> Result:
        result = self._optimizer.result
        message = result.message.replace(_NOT_FINISHED, self._stopped or _NOT_FINISHED)
        if self._uncounted:  # they may have been what spent the budget
            message = _NOT_FINISHED
        elif result.x is None and self._errors:
            message += f" The first error: {next(iter(self._errors.values())).splitlines()[-1]}"
        return dataclasses.replace(
            result,
            nfev=result.nfev - self._uncounted,
            n_failed=result.n_failed - self._uncounted,
            message=message,
            errors=dict(self._errors),
        )

    def complete(self, asynchronous: bool, show_progress: bool | None = False) -> None:
        """Run to the end. Whatever is raised, the results that have come are told first."""
        self._begin_watch()
        self._progress = Progress(show_progress, self._optimizer.budget, self._standing, self._seconds)
        try:
            if not self._optimizer.done:
                self._run_asynchronously() if asynchronous else self._run_batches()
        except BaseException:
            self._dispatcher.drop_queued()
            with suppress(Exception, KeyboardInterrupt, SystemExit):
                self._record(self._collect())
            self._tell_untold()
            if self._watch.failed_checks:
                self._take_back(list(self._watch.suspects))
            raise
        finally:
            self._dispatcher.workers.close()
            self._progress.close()

    def _begin_watch(self) -> None:
        result, budget = self._optimizer.result, self._optimizer.budget
        if self._is_study and result.x is None and result.n_failed:  # its user may have mended the cause
            history = self._optimizer.history
            rows = zip(history["id"].tolist(), history["status"], history["error"], strict=True)
            self._take_back([i for i, status, error in rows if i >= 0 and status == "failed" and error])
            result = self._optimizer.result
        # A study evaluates its first failures again, so it gives up sooner, and gets further each time.
        first_streak = min((budget or math.inf) / 5, (2 if self._is_study else 4) * PATIENCE)
        first_streak = max(int(first_streak), len(self._optimizer.pending) + PATIENCE)
        self._watch = Watch(result.nfev, result.n_failed, result.x is not None, first_streak)

    def _run_batches(self) -> None:
        self._hand_out(self._optimizer.pending)
        while len(self._dispatcher) or self._ask_batch():
            self._finish_what_is_out()
            if self._stopped and len(self._optimizer.pending) > len(self._untold):
                # A study holds its part of the batch, so that the run resumes as it would have gone on.
                break
            self._tell_untold()
            if self._is_study:
                self._optimizer.release()
            if self._should_stop():
                break
        self._tell_untold()
        self._check_last_failures()

    def _finish_what_is_out(self) -> None:
        while len(self._dispatcher):
            self._record(self._collect())
            self._review()

    def _ask_batch(self) -> int:
        n = self._hand_out(self._optimizer.ask())
        # A paper's algorithm is its natural batches. `auto` takes any size, so none of its rounds is short.
        missing = -n % self._dispatcher.workers.size
        if missing and isinstance(engine_of(self._optimizer).problem.variant, Auto):
            n += self._hand_out(self._optimizer.ask(missing))
        return n

    def _run_asynchronously(self) -> None:
        self._hand_out(self._optimizer.pending)
        ending = False
        while len(self._dispatcher) + (0 if ending else self._refill()):
            self._untold = results = self._collect()  # until they are safe
            if results:
                # With no callback to consult in between, a tell and an ask share one wait for the disk.
                with self._optimizer.transaction() if self._is_study else nullcontext():
                    self._tell(self._optimizer.tell, results)
                    self._may_have_more = True
                    if not (ending or self._callback is not None or self._optimizer.done):
                        self._refill()
            self._untold = {}
            if results and self._should_stop():
                ending = True
                self._dispatcher.drop_queued()  # what runs is paid for, so it is awaited
            self._review()
            if ending and not (len(self._dispatcher) or self._stopped or self._optimizer.done):
                ending = False  # a late gain has renewed the patience
                self._hand_out(self._optimizer.pending)
        self._check_last_failures()

    def _refill(self) -> int:
        free = self._dispatcher.workers.size - len(self._dispatcher)
        if free <= 0 or not self._may_have_more or self._paused() or self._time_is_up():
            return 0
        n = self._hand_out(self._optimizer.ask(free))
        self._may_have_more = n == free
        return n

    def _hand_out(self, batch: Batch) -> int:
        self._dispatcher.add(batch.ids.tolist(), batch.params or batch.x)
        return len(batch)

    def _time_is_up(self) -> bool:
        if time.monotonic() < self._deadline:
            return False
        self._stopped = self._stopped or "The time is up."
        self._dispatcher.drop_queued()
        return True

    def _paused(self) -> bool:
        return self._watch.holds_back(self._dispatcher.workers.size, self._dispatcher.running)

    def _collect(self) -> dict[int, Entry]:
        results = self._dispatcher.step(retries_only=self._paused())
        if CHECK in results:
            self._watch.checked(results.pop(CHECK))
        if results:
            self._watch.arrived(results, self._dispatcher.sound_since)
        return results

    def _review(self) -> None:
        self._signals.check()
        watch, is_late = self._watch, self._time_is_up()
        if watch.is_outage(self._dispatcher.running) or (is_late and watch.failed_checks):
            self._give_up(watch.error(), lambda: list(watch.suspects))
        if error := self._likeness.error_if_hopeless():
            self._give_up(error, lambda: self._likeness.refused)
        if watch.wants_check and not is_late:
            if (point := self._dispatcher.sound) is None:  # an earlier call had the successes
                best = self._optimizer.result
                point = [best.params or best.x]
            self._dispatcher.add_check(point)
        self._progress.update()

    def _check_last_failures(self) -> None:
        """The budget, or the patience, may have run out in an outage."""
        self._watch.run_is_over()
        self._review()
        self._finish_what_is_out()

    def _give_up(self, error: EvaluationError, blameless: Callable[[], list[int]]) -> None:
        self._dispatcher.drop_queued()
        if running := self._dispatcher.running:
            log.warning(f"askde: {error.summary} Waiting for what is still running: {running}.")
        while self._dispatcher.running:
            self._record(self._collect())
            self._signals.check()
        self._tell_untold()
        self._take_back(blameless())
        self._watch.failed_checks = 0
        raise error

    def _take_back(self, failures: list[int]) -> None:
        """Let them cost no budget. A study will hand them out again."""
        if not self._is_study:
            self._uncounted = len(failures)
        elif failures:
            self._optimizer.retry(failures)

    def _record(self, results: dict[int, Entry]) -> None:
        self._untold.update(results)
        if results and self._is_study:
            self._tell(self._optimizer.hold, self._untold)
            self._untold = {}

    def _tell_untold(self) -> None:
        """In the order of the ids, so that the order of arrival has no say in the run."""
        untold, self._untold = self._untold, {}
        try:
            if untold:
                self._tell(self._optimizer.tell, dict(sorted(untold.items())))
        except OSError as trouble:
            trouble.add_note(f"These results, by candidate id, were not recorded: {untold}")
            raise

    def _tell(self, tell: Callable[[list[int], list[Entry]], None], results: dict[int, Entry]) -> None:
        results = self._likeness.enforce(results)
        try:
            tell(list(results), list(results.values()))
        except ValueError:
            # Another process on the same study may have evaluated one of them too, and been quicker.
            pending = set(self._optimizer.pending.ids.tolist())
            if pending.issuperset(results):
                raise
            for i in results.keys() - pending:
                self._watch.suspects.pop(i, None)
            self._tell(tell, {i: entry for i, entry in results.items() if i in pending})
            return
        for i, entry in results.items():
            if has_failed(entry) and len(self._errors) < _KEPT_ERRORS and (error := error_of(entry)):
                self._errors[i] = error

    def _should_stop(self) -> bool:
        if self._callback is not None and not self._stopped:
            try:
                wish = self._signals.interruptible(self._callback, self.result)
            except StopIteration:
                wish = True
            self._stopped = "The callback stopped the run." if wish else None
        return bool(self._stopped or self._optimizer.done or self._time_is_up())

    def _standing(self) -> Result:
        """The result, with the counts of the present batch added."""
        result, untold = self.result, self._untold.values()
        failed = sum(map(has_failed, untold))
        return dataclasses.replace(result, nfev=result.nfev + len(untold), n_failed=result.n_failed + failed)
