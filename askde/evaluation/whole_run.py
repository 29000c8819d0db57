"""`minimize`: its arguments, and what it says when it is stopped."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from askde import checks
from askde.engine import Engine
from askde.evaluation.dispatch import Dispatcher
from askde.evaluation.failures import EvaluationError
from askde.evaluation.objective import Objective
from askde.evaluation.progress import describe_best
from askde.evaluation.run import Run, engine_of, log
from askde.evaluation.signals import Signals
from askde.evaluation.workers import Placement, read_seconds
from askde.problem import Problem
from askde.results import Result
from askde.variants import Variant

if TYPE_CHECKING:
    from askde.study import Study


def minimize(
    fun: Callable[..., Any],
    space: Any,
    variant: str | Variant = "auto",
    *,
    budget: int | None = None,
    seed: int | None = None,
    x0: Any = None,
    target: float | None = None,
    maximize: bool | Sequence[bool] = False,
    n_objectives: int = 1,
    noisy: bool = False,
    require: Any = None,
    patience: int | None = None,
    max_time: float | None = None,
    args: Any = (),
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
    space, variant, budget, seed, x0, target, maximize, n_objectives, noisy, require, patience
        As for `DEOptimizer`.
    max_time : float, optional
        Seconds after which this call starts no more evaluations. Those that are running are awaited.
    args : tuple
        Further arguments of `fun`, after the point.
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
        If evaluations fail through no fault of their points: from the start, or where they worked before.
        Those failures cost no budget, and a study evaluates them again in the next call.
    KeyboardInterrupt, SystemExit
        On Ctrl-C and on SIGTERM. Like an EvaluationError, it has the run so far as ``result``.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, [(-5, 5)] * 2, budget=400, seed=0)
    >>> result.x.round(1), result.nfev
    (array([ 1., -2.]), 400)
    """
    settings: dict[str, Any] = {
        "budget": budget,
        "seed": seed,
        "x0": x0,
        "target": target,
        "maximize": maximize,
    }
    settings |= {"n_objectives": n_objectives, "noisy": noisy, "require": require, "patience": patience}
    if is_open := study is not None and not isinstance(study, str | os.PathLike):
        variant = _follow(study, variant, settings)
    objective = Objective.checked(fun, vectorized, study is not None, args, settings["n_objectives"])
    placement = Placement(n_jobs, executor, timeout, asynchronous)
    retries = checks.count("retries", retries, least=0)
    seconds = math.inf if max_time is None else read_seconds("max_time", max_time)
    progress = None if progress is None else checks.flag("progress", progress)
    if callback is not None and not callable(callback):
        raise checks.bad_input("callback", "a function of one Result", callback)
    with ExitStack() as stack:
        signals = Signals()
        workers = placement.workers(objective, signals)
        stack.callback(workers.close)
        optimizer: Any = study
        if study is None:
            optimizer = Engine(Problem.checked(space, variant, **settings))
        elif is_open:
            _agree(optimizer, space, variant, settings)
        else:
            from askde.study import Study

            optimizer = stack.enter_context(Study(optimizer, space, variant, **settings))
        if callback is None and seconds == math.inf:
            _check_that_it_ends(engine_of(optimizer))
        run = Run(optimizer, Dispatcher(workers, signals, vectorized, retries), signals, callback, seconds)
        try:
            with signals:
                run.complete(asynchronous, progress)
        except (KeyboardInterrupt, SystemExit, EvaluationError) as stop:
            result = vars(stop)["result"] = run.result
            if not isinstance(stop, EvaluationError):
                log.warning(_how_to_go_on(result, getattr(optimizer, "path", None)))
            raise
        return run.result


def _follow(study: Any, variant: str | Variant, settings: dict[str, Any]) -> str | Variant:
    """Let the arguments that are left at their defaults be those of an open study. Returns the variant."""
    from askde.study import Study

    if not isinstance(study, Study):
        raise checks.bad_input("study", "a path or a Study", study)
    problem = study.engine.problem
    for name, default in (("maximize", False), ("noisy", False), ("n_objectives", 1)):
        if settings[name] is default:
            settings[name] = getattr(problem, name)
    return problem.variant if variant == "auto" else variant


def _agree(study: "Study", space: Any, variant: str | Variant, settings: dict[str, Any]) -> None:
    """Treat the arguments as a reopening does."""
    limits = {name: settings.pop(name) for name in ("budget", "target", "patience")}
    type(study)(study.path, space, variant, **settings).close()
    for name, limit in limits.items():
        if limit is not None and limit != getattr(study, name):
            setattr(study, name, limit)


def _check_that_it_ends(engine: Engine) -> None:
    problem = engine.problem
    has_own_rule = any(getattr(problem.variant, name, None) for name in ("patience", "generations"))
    is_finite = problem.space.size is not None and not problem.noisy
    if engine.target is None and not (engine.budget or engine.patience or is_finite or has_own_rule):
        raise ValueError(
            "budget: expected a number of evaluations, got None. This variant never stops by itself: "
            "give a budget, a target, patience, max_time, or a callback that stops the run"
        )


def _how_to_go_on(result: Result, path: object) -> str:
    standing = f"askde: stopped after {result.nfev} evaluations"
    if result.x is not None:
        where = f"{result.params or result.x.tolist()}{'' if result.feasible else ', which is infeasible'}"
        standing += f"; the {describe_best(result).replace(' ', ' is ', 1)} at {where}"
    if path:
        return f"{standing}. They are in {path}: run it again to go on."
    restart = "" if result.x is None else " To go on from there, pass that point as x0."
    return f"{standing}.{restart} With study='run.db', a run can be resumed."
