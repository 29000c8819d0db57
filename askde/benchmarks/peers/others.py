"""Other libraries' optimizers, each run on a `Meter` until it is cut off."""

import functools
import importlib
import pkgutil
from collections.abc import Callable
from typing import Any

import numpy as np

from askde.benchmarks.peers.meter import Meter
from askde.extras import require

Search = Callable[[Meter, np.random.Generator], None]


def scipy_de(meter: Meter, rng: np.random.Generator) -> None:
    optimize = require("scipy.optimize", "bench")
    problem = meter.problem
    objective: Callable[..., Any] = meter
    options: dict[str, Any] = {}
    if problem.n_constraints:
        objective, constraints = _split(meter)
        options["constraints"] = optimize.NonlinearConstraint(constraints, -np.inf, 0)
    if problem.n_discrete:
        options["integrality"] = np.arange(len(meter.lower)) < problem.n_discrete
    bounds = optimize.Bounds(meter.lower, meter.upper)
    optimize.differential_evolution(
        objective, bounds, maxiter=meter.budget, tol=0, polish=False, seed=rng, **options
    )


def slsqp(meter: Meter, rng: np.random.Generator) -> None:
    optimize = require("scipy.optimize", "bench")
    size = len(meter.lower)
    while True:
        objective, constraints = _on_standard_box(meter), []
        if meter.problem.n_constraints:
            objective, limits = _split(objective)
            constraints = [optimize.NonlinearConstraint(limits, -np.inf, 0)]
        optimize.minimize(
            objective,
            rng.uniform(-4, 4, size),
            method="SLSQP",
            bounds=[(-5, 5)] * size,
            constraints=constraints,
            options={"ftol": 1e-15, "maxiter": meter.budget},
        )


def cma_es(function: str, meter: Meter, rng: np.random.Generator) -> None:
    """Run pycma's `function` with restarts that double the population."""
    _refuse_constraints(meter)
    options = {"bounds": [-5, 5], "seed": _seed(rng), "verbose": -9, "verb_log": 0, "verb_disp": 0}
    getattr(require("cma", "bench"), function)(
        _on_standard_box(meter), lambda: rng.uniform(-4, 4, len(meter.lower)), 2.0, options, restarts=20
    )


def pymoo(name: str, meter: Meter, rng: np.random.Generator) -> None:
    lower, upper = meter.box()
    n_constraints = meter.problem.n_constraints

    def evaluate(self: Any, points: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        results = [meter(x) for x in points]
        if n_constraints:
            out["F"], out["G"] = map(np.array, zip(*results, strict=True))
        else:
            out["F"] = np.array(results)

    # The meter stays in a closure, because pymoo may copy the problem.
    metered = type("Metered", (require("pymoo.core.problem", "bench").Problem,), {"_evaluate": evaluate})
    problem = metered(n_var=len(lower), n_obj=1, n_ieq_constr=n_constraints, xl=lower, xu=upper)
    minimize = require("pymoo.optimize", "bench").minimize
    minimize(problem, pymoo_algorithm(name)(), ("n_eval", meter.budget), seed=_seed(rng))


def pymoo_algorithm(name: str) -> type:
    """Find a single-objective algorithm by its class name; pymoo has no registry."""
    package = require("pymoo.algorithms.soo.nonconvex", "bench")
    base = require("pymoo.core.algorithm", "bench").Algorithm
    modules = sorted((info.name for info in pkgutil.iter_modules(package.__path__)), key=name.lower().__ne__)
    known = []
    for module_name in modules:
        try:
            module = importlib.import_module(f"{package.__name__}.{module_name}")
        except Exception:  # pymoo raises a plain Exception for a missing dependency
            continue
        for key, value in vars(module).items():
            if isinstance(value, type) and issubclass(value, base) and value.__module__ == module.__name__:
                if key == name:
                    return value
                known.append(key)
    raise ValueError(f"pymoo has no algorithm {name!r}; it has {', '.join(sorted(known))}")


def nevergrad(name: str, meter: Meter, rng: np.random.Generator) -> None:
    parameter = _nevergrad_parameter(meter)
    parameter.random_state = np.random.RandomState(_seed(rng))
    optimizer = nevergrad_optimizer(name)(parameter, budget=meter.budget)
    while True:
        candidate = optimizer.ask()
        result = meter(np.hstack(candidate.value) if meter.problem.n_discrete else candidate.value)
        if meter.problem.n_constraints:
            optimizer.tell(candidate, result[0], np.maximum(result[1], 0).tolist())
        else:
            optimizer.tell(candidate, result)


def nevergrad_optimizer(name: str) -> Any:
    registry = require("nevergrad", "bench").optimizers.registry
    if name not in registry:
        raise ValueError(f"nevergrad has no optimizer {name!r}; see nevergrad.optimizers.registry")
    return registry[name]


def _nevergrad_parameter(meter: Meter) -> Any:
    p = require("nevergrad", "bench").p
    count = meter.problem.n_discrete
    lower, upper = meter.box()
    if not count:
        return p.Array(shape=lower.shape, lower=lower, upper=upper)
    if meter.problem.unordered:
        discrete = [p.Choice(range(int(last) + 1)) for last in meter.upper[:count]]
    else:
        discrete = [p.Array(shape=(count,), lower=lower[:count], upper=upper[:count]).set_integer_casting()]
    return p.Tuple(*discrete, p.Array(shape=lower[count:].shape, lower=lower[count:], upper=upper[count:]))


def _on_standard_box(meter: Meter) -> Callable[[np.ndarray], Any]:
    """The objective on [-5, 5] in each variable, for optimizers that expect variables of one scale."""
    lower, upper = meter.box()
    centre, unit = (lower + upper) / 2, (upper - lower) / 10
    return lambda x: meter(centre + unit * x)


def _split(function: Callable[[np.ndarray], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Objective and constraints as scipy wants them, apart, for the price of one evaluation a point."""
    once = functools.cache(lambda point: function(np.array(point)))
    return lambda x: once(tuple(x))[0], lambda x: once(tuple(x))[1]


def _refuse_constraints(meter: Meter) -> None:
    if meter.problem.n_constraints:
        raise NotImplementedError("it takes no constraints")


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 2**31))
