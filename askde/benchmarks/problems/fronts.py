"""Problems with several objectives: COCO's bbob-biobj, and fourteen of pymoo's."""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from askde.benchmarks.problems.meter import Meter
from askde.benchmarks.problems.task import Problem, Task
from askde.extras import require
from askde.goals.front import REFERENCE
from askde.operators.dominance import hypervolume

TARGETS = np.logspace(0, -5, 51)
# bbob-biobj pairs ten functions, two from each of BBOB's groups. A pair belongs to the later of its groups.
_GROUPS = np.repeat(["separable", "moderate", "ill-conditioned", "multimodal", "weak structure"], 2)
BIOBJ = {f"f{n}": str(_GROUPS[second]) for n, second in enumerate(np.triu_indices(10)[1], start=1)}

# The variables, and about the best and the worst of each objective on the true front.
PYMOO: dict[str, tuple[int, Sequence[float], Sequence[float]]] = {
    "zdt1": (30, [0, 0], [1, 1]),
    "zdt2": (30, [0, 0], [1, 1]),
    "zdt3": (30, [0, -0.7734], [0.8518, 1]),
    "zdt4": (10, [0, 0], [1, 1]),
    "zdt6": (10, [0.2808, 0], [1, 0.9212]),
    "dtlz1": (7, [0, 0, 0], [0.5, 0.5, 0.5]),
    "dtlz2": (10, [0, 0, 0], [1, 1, 1]),
    "dtlz7": (10, [0, 0, 2.614], [0.8594, 0.8594, 6]),
    "wfg4": (10, [0, 0, 0], [2, 4, 6]),
    "welded_beam": (4, [2.38, 0.00044], [36.4, 0.0158]),
    "truss2d": (3, [0.004, 8433], [0.0514, 1e5]),
    "carside": (7, [23.58, 3.585, 10.61], [42.77, 4, 12.52]),
    "osy": (6, [-274, 4], [-42, 76]),
    "tnk": (2, [0.0417, 0.0417], [1.038, 1.038]),
}


def biobj(task: Task) -> Problem:
    """Its score comes from COCO's own observer, which is shown the run's points afterwards."""
    coco = require("cocoex", "bench")
    coco.log_level("warning")
    which = f"dimensions: {task.dimension} function_indices: {task.function[1:]}"
    suite = coco.Suite("bbob-biobj", f"instances: {task.instance}", which)

    def judge(meter: Meter) -> dict[str, Any]:
        with tempfile.TemporaryDirectory() as folder:
            observer = coco.Observer("bbob-biobj", f'outer_folder: "{folder}" log_nondominated: none')
            with suite.get_problem(0, observer) as observed:
                for x, _ in meter.log:
                    observed(x)
            rows = [
                np.loadtxt(path, comments="%", usecols=(0, 1), ndmin=2)
                for path in Path(folder).rglob("*_hyp.[dt]*")
            ]
        counts, gaps = np.concatenate(rows).T
        hits = [int(counts[gaps <= target].min()) for target in TARGETS if gaps.min() <= target]
        return {"hits": hits, "score": len(hits) / len(TARGETS), "error": float(gaps.min())}

    edge = np.full(task.dimension, 5.0)
    return Problem(suite.get_problem(0), -edge, edge, n_objectives=2, judge=judge)


def from_pymoo(random_start: bool, task: Task) -> Problem:
    """Judged by the hypervolume of all its feasible results; if that is 0, by how far they are from any."""
    dimension, best, worst = PYMOO[task.function]
    sizes = {"n_var": dimension, "n_obj": len(best)} if task.function == "wfg4" else {}
    source = require("pymoo.problems", "bench").get_problem(task.function, **sizes)
    began = time.process_time()

    def function(x: np.ndarray) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            values, constraints = source.evaluate(x, return_values_of=["F", "G"])
        return (values, constraints) if source.n_ieq_constr else values

    def judge(meter: Meter) -> dict[str, Any]:
        found = [result if source.n_ieq_constr else (result, 0) for _, result in meter.log]
        feasible = np.reshape([values for values, g in found if np.all(g <= 0)], (-1, len(best)))
        scaled = (feasible - best) / np.subtract(worst, best)
        distance = np.linalg.norm(np.maximum(scaled - REFERENCE, 0), axis=1).min(initial=np.inf)
        return {
            "hypervolume": hypervolume(scaled, REFERENCE) - distance,
            "milliseconds": 1000 * (time.process_time() - began) / meter.evaluations,
        }

    x0 = task.rng("start").uniform(source.xl, source.xu) if random_start else None
    counts = {"n_objectives": len(best), "n_constraints": source.n_ieq_constr}
    return Problem(function, 1.0 * source.xl, 1.0 * source.xu, x0=x0, judge=judge, **counts)
