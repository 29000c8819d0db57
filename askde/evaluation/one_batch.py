"""`evaluate`: the evaluation step of the user's own ask/tell loop."""

from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Any

from askde import checks
from askde.batch import Batch, Candidate
from askde.evaluation.dispatch import Dispatcher
from askde.evaluation.entries import Entry
from askde.evaluation.failures import ConstraintCount, EvaluationError
from askde.evaluation.objective import Objective
from askde.evaluation.signals import Signals
from askde.evaluation.workers import Placement


def evaluate(
    fun: Callable[[Any], Any],
    batch: Batch | Iterable[Candidate],
    n_jobs: int | None = None,
    *,
    vectorized: bool = False,
    executor: Any = None,
    timeout: float | None = None,
    retries: int = 0,
) -> list[Any]:
    """Evaluate candidates, in parallel if asked. A failure costs only its own result.

    Parameters
    ----------
    fun : callable
        Gets a copy of a candidate's `x`, or its `params` for a named space. Returns a value or
        ``(value, constraints)``.
    batch : Batch or list of Candidates
    n_jobs, vectorized, executor, timeout, retries
        As for `minimize`. Worker processes are kept for a minute, for the next call.

    Returns
    -------
    list
        For each candidate an `Outcome`, or ``(Outcome, constraints)``: the `values` of `tell`. A failure
        is NaN, with its traceback or cause in ``.error``.

    Raises
    ------
    KeyboardInterrupt, SystemExit
        On Ctrl-C and on SIGTERM. Its ``finished`` attribute maps ids to the results that had come.

    Examples
    --------
    >>> from askde import DEOptimizer
    >>> opt = DEOptimizer([(-5, 5)] * 2, budget=300, seed=0)
    >>> while not opt.done:
    ...     batch = opt.ask()
    ...     opt.tell(batch, evaluate(lambda x: x @ x, batch, n_jobs=2))
    >>> opt.result.fun < 0.01
    True
    """
    objective = Objective.checked(fun, vectorized, timed=True)
    placement = Placement(n_jobs, executor, timeout, keep=True)
    retries = checks.count("retries", retries, least=0)
    ids, points = _read_batch(batch)
    rows: dict[int, Entry] = {}  # by position: candidates of two runs may share an id
    try:
        with Signals() as signals, closing(placement.workers(objective, signals)) as workers:
            dispatcher = Dispatcher(workers, signals, vectorized, retries)
            dispatcher.add(list(range(len(ids))), points)
            while len(dispatcher):
                rows.update(dispatcher.step())
                signals.check()
    except (KeyboardInterrupt, SystemExit, EvaluationError) as stop:
        vars(stop)["finished"] = {ids[row]: entry for row, entry in ConstraintCount().enforce(rows).items()}
        raise
    rows = ConstraintCount().enforce(rows)
    return [rows[row] for row in range(len(ids))]


def _read_batch(batch: Any) -> tuple[list[int], Any]:
    if isinstance(batch, Batch):
        return batch.ids.tolist(), batch.params or batch.x
    candidates: list[Any] = list(batch) if isinstance(batch, Iterable) else [None]
    if not all(isinstance(candidate, Candidate) for candidate in candidates):
        raise checks.bad_input("batch", "a Batch or a list of Candidates", batch)
    return [c.id for c in candidates], [c.params or c.x for c in candidates]
