"""The loop of `minimize`: ask, evaluate, tell."""

import dataclasses
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

from askde.batch import Batch
from askde.evaluation.dispatch import Dispatcher
from askde.evaluation.entries import Entry, error_of, has_failed
from askde.evaluation.failures import KEPT_ERRORS, ConstraintCount, FirstEvaluations
from askde.evaluation.progress import Progress
from askde.evaluation.signals import Signals
from askde.optimizer import DEOptimizer
from askde.results import Result
from askde.variants import Auto


def core_of(optimizer: Any) -> DEOptimizer:
    """The optimizer itself, or the one inside a study."""
    return optimizer if isinstance(optimizer, DEOptimizer) else optimizer._optimizer


class Run:
    """Drives a DEOptimizer or a Study until it is done."""

    def __init__(
        self,
        optimizer: Any,
        dispatcher: Dispatcher,
        signals: Signals,
        callback: Callable[[Result], Any] | None = None,
    ) -> None:
        self._optimizer, self._dispatcher, self._signals = optimizer, dispatcher, signals
        self._callback = callback
        self._is_study = not isinstance(optimizer, DEOptimizer)
        self._untold: dict[int, Entry] = {}  # results that have come, and are not yet told
        self._first = FirstEvaluations()
        self._constraint_count = ConstraintCount(core_of(optimizer)._n_constraints)
        self._errors: dict[int, str] = {}
        self._stopped = False
        self._may_have_more = True
        self._progress: Progress

    @property
    def result(self) -> Result:
        result = self._optimizer.result
        message = result.message
        if self._stopped:
            message = message.replace("The run is not finished.", "The callback stopped the run.")
        return dataclasses.replace(result, message=message, errors=dict(self._errors))

    def complete(self, asynchronous: bool, show_progress: bool | None = False) -> None:
        """Run to the end. Whatever is raised, the results that have come are told first."""
        self._progress = Progress(show_progress, self._optimizer.budget, self._standing)
        try:
            if not self._optimizer.done:
                self._hand_out(self._optimizer.pending)
                self._run_asynchronously() if asynchronous else self._run_batches()
            if self._optimizer.result.x is None:
                self._first.raise_if_hopeless(run_is_over=True)
        except BaseException:
            self._dispatcher.drop_queued()
            with suppress(Exception, KeyboardInterrupt, SystemExit):
                self._record(self._dispatcher.step())
            self._tell_untold()
            raise
        finally:
            self._dispatcher.workers.close()
            self._progress.close()

    def _run_batches(self) -> None:
        while len(self._dispatcher) or self._ask_batch():
            while len(self._dispatcher):
                self._record(self._collect())
                self._review()
            self._tell_untold()
            if self._is_study:
                self._optimizer._release()
            if self._should_stop():
                return

    def _ask_batch(self) -> int:
        n = self._hand_out(self._optimizer.ask())
        # A paper's algorithm is its natural batches. `auto` takes any size, so none of its rounds is short.
        missing = -n % self._dispatcher.workers.size
        if missing and isinstance(core_of(self._optimizer)._variant, Auto):
            n += self._hand_out(self._optimizer.ask(missing))
        return n

    def _run_asynchronously(self) -> None:
        ending = False
        while len(self._dispatcher) + (0 if ending else self._refill()):
            results = self._collect()
            self._first.arrived(results)
            self._untold = results  # until they are safe
            if results:
                # With no callback to consult in between, a tell and an ask share one wait for the disk.
                with self._optimizer.transaction() if self._is_study else nullcontext():
                    self._tell(self._optimizer.tell, results)
                    self._may_have_more = True
                    if not (ending or self._callback is not None or self._optimizer.done):
                        self._refill()
            self._untold = {}
            self._review()
            if results and self._should_stop():
                ending = True
                self._dispatcher.drop_queued()  # what runs is paid for, so it is awaited

    def _refill(self) -> int:
        free = self._dispatcher.workers.size - len(self._dispatcher)
        if free <= 0 or not self._may_have_more or self._paused():
            return 0
        n = self._hand_out(self._optimizer.ask(free))
        self._may_have_more = n == free
        return n

    def _hand_out(self, batch: Batch) -> int:
        ids = batch.ids.tolist()
        self._first.handed_out(ids)
        self._dispatcher.add(ids, batch.params or batch.x)
        return len(ids)

    def _paused(self) -> bool:
        return self._first.should_pause(self._dispatcher.workers.size)

    def _collect(self) -> dict[int, Entry]:
        return self._dispatcher.step(retries_only=self._paused())

    def _review(self) -> None:
        self._signals.check()
        self._first.raise_if_hopeless()
        self._constraint_count.raise_if_hopeless()
        self._progress.update()

    def _record(self, results: dict[int, Entry]) -> None:
        if not results:
            return
        self._first.arrived(results)
        self._untold.update(results)
        if self._is_study:
            self._tell(self._optimizer._hold, self._untold)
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
        results = self._constraint_count.enforce(results)
        try:
            tell(list(results), list(results.values()))
        except ValueError:
            # Another process on the same study may have evaluated one of them too, and been quicker.
            pending = set(self._optimizer.pending.ids.tolist())
            if pending.issuperset(results):
                raise
            self._tell(tell, {i: entry for i, entry in results.items() if i in pending})
            return
        for i, entry in results.items():
            if has_failed(entry) and len(self._errors) < KEPT_ERRORS and (error := error_of(entry)):
                self._errors[i] = error

    def _should_stop(self) -> bool:
        if self._callback is not None and not self._stopped:
            try:
                self._stopped = bool(self._signals.interruptible(self._callback, self.result))
            except StopIteration:
                self._stopped = True
        return self._stopped or self._optimizer.done

    def _standing(self) -> Result:
        """The result, with the counts of the present batch added."""
        result, untold = self._optimizer.result, self._untold.values()
        failed = sum(map(has_failed, untold))
        return dataclasses.replace(result, nfev=result.nfev + len(untold), n_failed=result.n_failed + failed)
