"""Other libraries' optimizers, each run on a `Meter` until it is cut off."""

import functools
import importlib
import pkgutil
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from askde.benchmarks.problems.meter import Meter
from askde.extras import require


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
        objective, bounds, maxiter=meter.budget, tol=0, polish=False, seed=rng, x0=meter.x0, **options
    )


def slsqp(meter: Meter, rng: np.random.Generator) -> None:
    optimize = require("scipy.optimize", "bench")
    size = len(meter.lower)
    for start in starts(meter, rng):
        objective, constraints = on_standard_box(meter), []
        if meter.problem.n_constraints:
            objective, limits = _split(objective)
            constraints = [optimize.NonlinearConstraint(limits, -np.inf, 0)]
        optimize.minimize(
            objective,
            start,
            method="SLSQP",
            bounds=[(-5, 5)] * size,
            constraints=constraints,
            options={"ftol": 1e-15, "maxiter": meter.budget},
        )


def cma_es(function: str, meter: Meter, rng: np.random.Generator) -> None:
    """Run pycma's `function` with restarts that double the population."""
    if meter.problem.n_constraints:
        raise NotImplementedError("it takes no constraints")
    options = {"bounds": [-5, 5], "seed": draw_seed(rng), "verbose": -9, "verb_log": 0, "verb_disp": 0}
    getattr(require("cma", "bench"), function)(
        on_standard_box(meter), starts(meter, rng).__next__, 2.0, options, restarts=20
    )


def pymoo(name: str, meter: Meter, rng: np.random.Generator) -> None:
    run_pymoo(pymoo_algorithm(name)(), meter, rng)


def run_pymoo(algorithm: Any, meter: Meter, rng: np.random.Generator) -> None:
    sizes = {"n_obj": meter.problem.n_objectives, "n_ieq_constr": meter.problem.n_constraints}

    def evaluate(points: np.ndarray) -> dict[str, Any]:
        results = [meter(x) for x in points]
        columns = zip(*results, strict=True) if meter.problem.n_constraints else [results]
        return dict(zip("FG", map(np.array, columns), strict=False))

    problem = pymoo_problem(evaluate, *meter.box(), **sizes)
    require("pymoo.optimize", "bench").minimize(
        problem, algorithm, ("n_eval", meter.budget), seed=draw_seed(rng)
    )


def pymoo_problem(evaluate: Callable[[np.ndarray], Any], lower: Any, upper: Any, **sizes: int) -> Any:
    # The function stays in a closure, because pymoo may copy the problem.
    methods = {"_evaluate": lambda self, points, out, *args, **kwargs: out.update(evaluate(points))}
    kind = type("Problem", (require("pymoo.core.problem", "bench").Problem,), methods)
    return kind(n_var=len(lower), xl=lower, xu=upper, **sizes)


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
    parameter.random_state = np.random.RandomState(draw_seed(rng))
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


def optuna(sampler: str, meter: Meter, rng: np.random.Generator) -> None:
    run_optuna(getattr(require("optuna", "bench").samplers, sampler)(seed=draw_seed(rng)), meter)


def optuna_askde(settings: Any, meter: Meter, rng: np.random.Generator) -> None:
    from askde.adapters.optuna import AskDESampler

    run_optuna(AskDESampler(settings, budget=meter.budget, seed=draw_seed(rng)), meter)


def run_optuna(sampler: Any, meter: Meter) -> None:
    """As users run it: the sampler learns the space from the first trial."""
    library, problem = require("optuna", "bench"), meter.problem
    library.logging.set_verbosity(library.logging.ERROR)
    study = library.create_study(sampler=sampler, directions=["minimize"] * problem.n_objectives)
    bounds = {f"x{i}": pair for i, pair in enumerate(zip(*meter.box(), strict=True))}
    if meter.x0 is not None:
        study.enqueue_trial(dict(zip(bounds, meter.x0.tolist(), strict=True)))
    while True:
        trial = study.ask()
        result = meter(np.array([trial.suggest_float(name, *pair) for name, pair in bounds.items()]))
        value, constraints = result if problem.n_constraints else (result, ())
        for index, excess in enumerate(constraints):
            trial.set_constraint(str(index), excess)
        study.tell(trial, np.ravel(value).tolist())


def on_standard_box(meter: Meter) -> Callable[[np.ndarray], Any]:
    """The objective on [-5, 5] in each variable, for optimizers that expect variables of one scale."""
    lower, upper = meter.box()
    centre, unit = (lower + upper) / 2, (upper - lower) / 10
    return lambda x: meter(centre + unit * x)


def starts(meter: Meter, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Starts in the standard box: the problem's own, if it has one, and then random ones."""
    lower, upper = meter.box()
    if meter.x0 is not None:
        yield 10 * (meter.x0 - lower) / (upper - lower) - 5
    while True:
        yield rng.uniform(-4, 4, len(lower))


def _split(function: Callable[[np.ndarray], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Objective and constraints as scipy wants them, apart, for the price of one evaluation a point."""
    once = functools.cache(lambda point: function(np.array(point)))
    return lambda x: once(tuple(x))[0], lambda x: once(tuple(x))[1]


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 2**31))
