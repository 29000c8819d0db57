"""`evaluate`: the evaluation step of the user's own ask/tell loop."""

from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Any

import numpy as np

from askde import checks
from askde.batch import Batch, Candidate
from askde.evaluation.dispatch import Dispatcher
from askde.evaluation.entries import Entry
from askde.evaluation.failures import EvaluationError, Likeness
from askde.evaluation.objective import Objective
from askde.evaluation.returned import cells_of
from askde.evaluation.signals import Signals
from askde.evaluation.workers import Placement
from askde.told import Form


def evaluate(
    fun: Callable[..., Any],
    batch: Batch | Iterable[Candidate],
    n_jobs: int | None = None,
    *,
    vectorized: bool = False,
    executor: Any = None,
    timeout: float | None = None,
    retries: int = 0,
    args: Any = (),
) -> list[Any]:
    """Evaluate candidates, in parallel if asked. A failure costs only its own result.

    Parameters
    ----------
    fun : callable
        Gets a copy of a candidate's `x`, or its `params` for a named space. Returns a value or
        ``(value, constraints)``.
    batch : Batch or list of Candidates
    n_jobs, vectorized, executor, timeout, retries, args
        As for `minimize`. Worker processes are kept for a minute, for the next call.

    Returns
    -------
    list
        For each candidate an `Outcome`, or ``(Outcome, constraints)``: the `values` of `tell`. A failure
        is NaN, with its traceback or cause in ``.error``. `Residuals` stay what they are, and several
        objectives are in the Outcome's ``.objectives``.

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
    ids, points, n_objectives = _read_batch(batch)
    objective = Objective.checked(fun, vectorized, True, args, n_objectives)
    placement = Placement(n_jobs, executor, timeout, keep=True)
    retries = checks.count("retries", retries, least=0)
    rows: dict[int, Entry] = {}  # by position: candidates of two runs may share an id
    try:
        with Signals() as signals, closing(placement.workers(objective, signals)) as workers:
            dispatcher = Dispatcher(workers, signals, vectorized, retries)
            dispatcher.add(list(range(len(ids))), points)
            while len(dispatcher):
                rows.update(dispatcher.step())
                signals.check()
    except (KeyboardInterrupt, SystemExit, EvaluationError) as stop:
        vars(stop)["finished"] = {ids[row]: entry for row, entry in _finished(rows, n_objectives).items()}
        raise
    rows = _finished(rows, n_objectives)
    return [rows[row] for row in range(len(ids))]


def _read_batch(batch: Any) -> tuple[list[int], Any, int]:
    if isinstance(batch, Batch):
        return batch.ids.tolist(), batch.params or batch.x, batch.n_objectives
    candidates: list[Any] = list(batch) if isinstance(batch, Iterable) else [None]
    if not all(isinstance(candidate, Candidate) for candidate in candidates):
        raise checks.bad_input("batch", "a Batch or a list of Candidates", batch)
    n_objectives = max((c.n_objectives for c in candidates), default=1)
    return [c.id for c in candidates], [c.params or c.x for c in candidates], n_objectives


def _finished(rows: dict[int, Entry], n_objectives: int) -> dict[int, Entry]:
    """Results of one shape, with constraints that have no labels as an array."""
    rows = Likeness(Form(n_objectives)).enforce(rows)
    for row, entry in rows.items():
        if isinstance(entry, tuple) and not isinstance(entry[1], dict):
            cells = cells_of(entry[1])
            rows[row] = entry[0], np.array(cells, dtype=object if bool in map(type, cells) else float)
    return rows
