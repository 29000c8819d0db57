"""Every variant as a method of `scipy.optimize.minimize`."""

# ruff: noqa: E402
import collections
import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from askde.extras import require

require("scipy", "scipy")

from scipy.optimize import OptimizeResult, OptimizeWarning

from askde import checks
from askde.adapters._generations import least_generation
from askde.adapters._scipy_options import read_limits, read_seed
from askde.adapters._scipy_problem import USER_FRAME, Problem, read_constraints, read_variables
from askde.arrays import Floats
from askde.optimizer import DEOptimizer
from askde.results import Result
from askde.variants import Variant, resolve

__all__ = ["askde_method"]

_PATIENCE = 30  # generations, as in pymoo's default termination
_NO_GAIN = 1e-9  # relative
_NO_SOLUTION, _CALLBACK_STOPPED = 1, 99  # 99 is scipy's own status for this


def askde_method(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    variant: str | Variant = "auto",
    maxfev: float | None = None,
    budget: float | None = None,
    maxiter: float | None = None,
    tol: float | None = None,
    target: float | None = None,
    seed: Any = None,
    noisy: bool = False,
    eq_tol: float = 1e-4,
    integrality: Any = False,
    disp: bool = False,
    **unused: Any,
) -> Any:
    """Minimize with askde: pass this as the `method` of `scipy.optimize.minimize`.

    Parameters
    ----------
    fun, x0, args, bounds, constraints, callback, tol
        As for `scipy.optimize.minimize`. `x0` is evaluated first, and `callback` follows each
        generation. With `tol`, the run ends when 30 generations gain no more than that.
        The rest are `options`.
    variant : str or settings object
        A name in `askde.VARIANTS`, or an object from `askde.variants`.
    maxfev, budget : int, optional
        Two names for the most evaluations. Without it or `maxiter`, 1,000 for each variable.
        Infinity sets no limit. Past those 1,000, a run with no limit ends when it gains nothing more.
    maxiter : int, optional
        The most generations.
    target : float, optional
        Stop once a feasible result is at least this good.
    seed : int, Generator or RandomState, optional
    noisy : bool
        As for `DEOptimizer`. The result's `fun` is then an estimate, and `fun_error` its standard error.
    eq_tol : float
        How closely an equality must hold.
    integrality : bool or array of bool
        Which variables are whole numbers.
    disp : bool
        Print the best value after each generation.

    Returns
    -------
    OptimizeResult
        With `x`, `fun`, `nfev`, `nit`, `success`, `status`, `message`, `maxcv` and `n_failed`.

    Examples
    --------
    >>> from scipy.optimize import minimize, rosen
    >>> options = {"maxfev": 2000, "seed": 0, "target": 1e-6}
    >>> minimize(rosen, [0, 0], method=askde_method, bounds=[(-2, 2)] * 2, options=options).x.round(1)
    array([1., 1.])
    """
    # Other names that scipy's own methods have for these.
    limits = {"maxfev": maxfev, "budget": budget, "maxfun": unused.pop("maxfun", None)}
    target = unused.pop("f_target", None) if target is None else target
    seed = unused.pop("rng", None) if seed is None else seed
    _warn_of_unused(unused)
    box, start = read_variables(x0, bounds, integrality)
    problem = Problem(lambda x: fun(x, *args), read_constraints(constraints), eq_tol)
    variant = resolve(variant)
    limit = read_limits(fun, variant, len(start), limits, maxiter, checks.flag("noisy", noisy))
    tol = tol if tol in (None, math.inf) else checks.number("tol", tol, 0)
    if not limit.evaluations:
        nothing = {
            "nfev": 0,
            "nit": 0,
            "maxcv": math.nan,
            "n_failed": 0,
            "message": "No evaluation is allowed.",
        }
        return OptimizeResult(
            x=box.to_host(start), fun=math.nan, success=False, status=_NO_SOLUTION, **nothing
        )
    core = DEOptimizer(
        box.variables(),
        variant,
        budget=None if limit.evaluations == math.inf else int(limit.evaluations),
        seed=read_seed(seed),
        x0=start,
        target=None if target == -math.inf else target,
        noisy=noisy,
    )
    recent: collections.deque[Any] = collections.deque(maxlen=_PATIENCE + 1)
    generation = 0
    while True:
        generation += 1
        end = core.result.nfev + least_generation(variant, len(start))
        while core.result.nfev < end and not core.done:
            batch = core.ask()
            core.tell(batch, [problem.evaluate(box.to_host(x)) for x in batch.x])
        best = core.result
        recent.append(result := _as_scipys(best, box.to_host(start if best.x is None else best.x), problem))
        result.nit = min(generation, limit.generations)
        if disp:
            print(f"askde generation {generation}: {best.nfev} evaluations, f(x) = {best.fun}")
        if callback is not None and _callback_stops(callback, result):
            message = "`callback` raised `StopIteration`."
            return OptimizeResult(result, success=False, status=_CALLBACK_STOPPED, message=message)
        if core.done:
            return result
        if generation == limit.generations:
            return _ended(result, f"The last of {generation} generations is complete.")
        if len(recent) <= _PATIENCE:
            continue
        if tol is not None and recent[0].success and recent[0].fun - best.fun <= tol:
            return _ended(result, f"The best value gained no more than {tol:g} in {_PATIENCE} generations.")
        before, now = ([each.fun, each.maxcv] for each in (recent[0], result))
        if best.nfev >= limit.while_gaining and np.allclose(before, now, _NO_GAIN, 0, equal_nan=True):
            return _ended(result, f"The best value gained nothing in {_PATIENCE} generations.")


def _as_scipys(best: Result, x: Floats, problem: Problem) -> Any:
    is_infinite = best.fun == math.inf  # scipy's users return that for a failure
    success = best.success and not is_infinite
    return OptimizeResult(
        x=x,
        fun=best.fun,
        nfev=best.nfev,
        success=success,
        status=0 if success else _NO_SOLUTION,
        message=best.message + (" The best value is infinite." if is_infinite else ""),
        maxcv=problem.largest_violation(best.constraints),
        n_failed=best.n_failed,
        **({} if best.fun_error is None else {"fun_error": best.fun_error}),
    )


def _ended(result: Any, reason: str) -> Any:
    """Put `reason` in place of the first sentence of the message, which says that the run goes on."""
    return OptimizeResult(result, message=reason + result.message.partition(".")[2])


def _callback_stops(callback: Callable[..., Any], result: Any) -> bool:
    try:
        parameters = dict(inspect.signature(callback).parameters)
    except ValueError:  # some built-in functions have no signature
        parameters = {}
    needed = [p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD]
    state = OptimizeResult(result, x=result.x.copy())
    try:
        if set(parameters) == {"intermediate_result"}:
            callback(intermediate_result=state)
        elif len(needed) == 2:  # as trust-constr calls it
            return bool(callback(state.x, state))
        else:
            callback(state.x)
    except StopIteration:
        return True
    return False


def _warn_of_unused(unused: dict[str, Any]) -> None:
    # scipy may pass new keywords in later versions, so they cannot be errors.
    if names := [name for name, value in unused.items() if value is not None]:
        warnings.warn(
            f"askde_method does not use: {', '.join(names)}.", OptimizeWarning, stacklevel=USER_FRAME
        )
