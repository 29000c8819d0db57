"""`minimize`: its arguments, and what it says when it is stopped."""

import logging
import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from askde import checks
from askde.evaluation.dispatch import Dispatcher
from askde.evaluation.failures import EvaluationError
from askde.evaluation.objective import Objective
from askde.evaluation.run import Run, core_of
from askde.evaluation.signals import Signals
from askde.evaluation.workers import Placement
from askde.optimizer import DEOptimizer
from askde.results import Result
from askde.variants import Variant

if TYPE_CHECKING:
    from askde.study import Study

_log = logging.getLogger("askde.evaluation")


def minimize(
    fun: Callable[[Any], Any],
    space: Any,
    variant: str | Variant = "auto",
    *,
    budget: int | None = None,
    seed: int | None = None,
    x0: Any = None,
    target: float | None = None,
    maximize: bool = False,
    n_jobs: int | None = None,
    vectorized: bool = False,
    callback: Callable[[Result], Any] | None = None,
    progress: bool | None = None,
    asynchronous: bool = False,
    executor: Any = None,
    timeout: float | None = None,
    retries: int = 0,
    study: "str | os.PathLike[str] | Study | None" = None,
) -> Result:
    """Minimize a function. An evaluation that fails counts against the budget, and the run goes on.

    `fun` runs in this process, unless `n_jobs` (1 too), `timeout` or `asynchronous` is given. Then it runs
    in worker processes, where a crash or a timeout fails only that evaluation, and where changes to
    variables that it has captured are not seen by the caller.

    Parameters
    ----------
    fun : callable
        Gets an array, or a dict for a named space. Returns a value or ``(value, constraints)``.
    space, variant, budget, seed, x0, target, maximize
        As for `DEOptimizer`.
    n_jobs : int, optional
        Workers; -1 is one a core. `joblib.parallel_config` sets the default and the backend. With an
        `executor`, how many evaluations to keep submitted, by default as many as it has workers.
    vectorized : bool
        `fun` gets an (n, D) array or a dict of columns, and returns n values or ``(values, constraints)``.
    callback : callable, optional
        Gets the `Result` after each batch, or as results come in an asynchronous run. It stops the run by
        returning True or raising StopIteration.
    progress : bool, optional
        By default, a bar if standard error is a terminal. True prints plain lines where it is not.
    asynchronous : bool
        Give a worker a new candidate as soon as it is free. The run then depends on timing.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
    timeout : float, optional
        Seconds after which an evaluation fails, and is ended with the processes that it started.
    retries : int
        Further tries for a failed evaluation. They cost no budget.
    study : path or Study, optional
        Record each result as it arrives. The same call then resumes the run, pending candidates first.
        An open Study is left open, and supplies the settings that are not given.

    Returns
    -------
    Result
        Its `errors` has the first 100 errors of this call.

    Raises
    ------
    askde.evaluation.EvaluationError
        If the first 10 evaluations all fail with an error, or the executor breaks.
    KeyboardInterrupt, SystemExit
        On Ctrl-C and on SIGTERM. Like an EvaluationError, it has the run so far as ``result``.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, [(-5, 5)] * 2, budget=400, seed=0)
    >>> result.x.round(1), result.nfev
    (array([ 1., -2.]), 400)
    """
    objective = Objective.checked(fun, vectorized, timed=study is not None)
    placement = Placement(n_jobs, executor, timeout, asynchronous)
    retries = checks.count("retries", retries, least=0)
    progress = None if progress is None else checks.flag("progress", progress)
    if callback is not None and not callable(callback):
        raise checks.bad_input("callback", "a function of one Result", callback)
    settings = {"budget": budget, "seed": seed, "x0": x0, "target": target, "maximize": maximize}
    with ExitStack() as stack:
        signals = Signals()
        workers = placement.workers(objective, signals)
        stack.callback(workers.close)
        optimizer = _open(stack, study, space, variant, settings)
        if callback is None:
            _check_that_it_ends(core_of(optimizer))
        run = Run(optimizer, Dispatcher(workers, signals, vectorized, retries), signals, callback)
        try:
            with signals:
                run.complete(asynchronous, progress)
        except (KeyboardInterrupt, SystemExit, EvaluationError) as stop:
            result = vars(stop)["result"] = run.result
            if not isinstance(stop, EvaluationError):
                _log.warning(_how_to_go_on(result, getattr(optimizer, "path", None)))
            raise
        return run.result


def _open(stack: ExitStack, study: Any, space: Any, variant: str | Variant, settings: dict[str, Any]) -> Any:
    if study is None:
        return DEOptimizer(space, variant, **settings)
    from askde.study import Study

    if isinstance(study, str | os.PathLike):
        return stack.enter_context(Study(study, space, variant, **settings))
    if not isinstance(study, Study):
        raise checks.bad_input("study", "a path or a Study", study)
    _agree(study, space, variant, **settings)
    return study


def _agree(study: "Study", space: Any, variant: str | Variant, **settings: Any) -> None:
    """Treat the arguments as a reopening does, except that those left at their defaults follow the study."""
    limits = {name: settings.pop(name) for name in ("budget", "target")}
    settings["maximize"] = settings["maximize"] or study.maximize
    type(study)(study.path, space, study.variant if variant == "auto" else variant, **settings).close()
    for name, limit in limits.items():
        if limit not in (None, getattr(study, name)):
            setattr(study, name, limit)


def _check_that_it_ends(core: DEOptimizer) -> None:
    has_own_rule = any(getattr(core._variant, name, None) for name in ("patience", "generations"))
    if core.budget is None and core._target is None and core._space.size is None and not has_own_rule:
        raise ValueError(
            "budget: expected a number of evaluations, got None. This variant never stops by itself: "
            "give a budget, a target, or a callback that stops the run"
        )


def _how_to_go_on(result: Result, path: object) -> str:
    standing = f"askde: stopped after {result.nfev} evaluations"
    if result.x is not None:
        best = "best" if result.feasible else "least infeasible"
        standing += f"; the {best} is {result.fun:.6g} at {result.params or result.x.tolist()}"
    if path:
        return f"{standing}. They are in {path}: run it again to go on."
    restart = "" if result.x is None else " To go on from there, pass that point as x0."
    return f"{standing}.{restart} With study='run.db', a run can be resumed."
