"""Every variant as a method of `scipy.optimize.minimize`."""

# ruff: noqa: E402
import collections
import inspect
import warnings
from collections.abc import Callable
from typing import Any

from askde.extras import require

require("scipy", "scipy")

from scipy.optimize import OptimizeResult, OptimizeWarning

from askde import checks
from askde.adapters._generations import budget_of_generations, least_generation
from askde.adapters._scipy_problem import USER_FRAME, Problem, read_constraints, read_variables
from askde.optimizer import DEOptimizer
from askde.results import Result
from askde.variants import Variant, resolve

__all__ = ["askde_method"]

_EVALUATIONS_PER_VARIABLE = 1000
_PATIENCE = 30  # generations, as in pymoo's default termination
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
    maxfev: int | None = None,
    budget: int | None = None,
    maxiter: int | None = None,
    tol: float | None = None,
    target: float | None = None,
    seed: int | None = None,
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
    maxiter : int, optional
        The most generations.
    target : float, optional
        Stop once a feasible result is at least this good.
    seed : int, optional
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
    _warn_of_unused(unused)
    box, start = read_variables(x0, bounds, integrality)
    problem = Problem(lambda x: fun(x, *args), read_constraints(constraints), eq_tol)
    variant = resolve(variant)
    maxiter = None if maxiter is None else checks.count("maxiter", maxiter)
    tol = None if tol is None else checks.number("tol", tol, 0)
    budget = _plan_budget(variant, len(start), maxfev, budget, maxiter)
    core = DEOptimizer(box.variables(), variant, budget=budget, seed=seed, x0=start, target=target)
    recent: collections.deque[Result] = collections.deque(maxlen=_PATIENCE + 1)
    generation = 0
    while True:
        generation += 1
        end = core.result.nfev + least_generation(variant, len(start))
        while core.result.nfev < end and not core.done:
            batch = core.ask()
            core.tell(batch, [problem.evaluate(box.to_host(x)) for x in batch.x])
        recent.append(best := core.result)
        result = OptimizeResult(
            x=box.to_host(start if best.x is None else best.x),
            fun=best.fun,
            nfev=best.nfev,
            nit=generation,
            success=best.success,
            status=0 if best.success else _NO_SOLUTION,
            message=best.message,
            maxcv=problem.largest_violation(best.constraints),
            n_failed=best.n_failed,
        )
        if disp:
            print(f"askde generation {generation}: {best.nfev} evaluations, f(x) = {best.fun}")
        if callback is not None and _callback_stops(callback, result):
            message = "`callback` raised `StopIteration`."
            return OptimizeResult(result, success=False, status=_CALLBACK_STOPPED, message=message)
        if core.done:
            return result
        if generation == maxiter:
            return _ended(result, f"The last of {maxiter} generations is complete.")
        watched = len(recent) > _PATIENCE and recent[0].feasible
        if tol is not None and watched and recent[0].fun - best.fun <= tol:
            return _ended(result, f"The best value gained no more than {tol:g} in {_PATIENCE} generations.")


def _plan_budget(variant: Variant, dimension: int, maxfev: Any, budget: Any, maxiter: int | None) -> Any:
    if maxfev is not None and budget is not None:
        raise ValueError("options: expected maxfev or budget, which mean the same, got both")
    limits = [checks.count(name, n) for name, n in (("maxfev", maxfev), ("budget", budget)) if n is not None]
    if maxiter is None:
        return min(limits, default=_EVALUATIONS_PER_VARIABLE * dimension)
    if variant.needs_budget:
        limits.append(budget_of_generations(variant, dimension, maxiter))
    return min(limits, default=None)


def _ended(result: Any, reason: str) -> Any:
    """Put `reason` in place of the first sentence of the message, which says that the run goes on."""
    return OptimizeResult(result, message=reason + result.message.partition(".")[2])


def _callback_stops(callback: Callable[..., Any], result: Any) -> bool:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        wants_result = False
    try:
        if wants_result:
            callback(intermediate_result=OptimizeResult(result, x=result.x.copy()))
        else:
            callback(result.x.copy())
    except StopIteration:
        return True
    return False


def _warn_of_unused(unused: dict[str, Any]) -> None:
    # scipy may pass new keywords in later versions, so they cannot be errors.
    if names := [name for name, value in unused.items() if value is not None]:
        warnings.warn(
            f"askde_method does not use: {', '.join(names)}.", OptimizeWarning, stacklevel=USER_FRAME
        )
