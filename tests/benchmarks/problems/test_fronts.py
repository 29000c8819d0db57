import numpy as np
import pytest

from askde.benchmarks.problems.fronts import biobj, from_pymoo
from askde.benchmarks.problems.meter import Meter
from askde.benchmarks.problems.task import Task


def judged(problem, points):
    meter = Meter(problem, len(points))
    for x in points:
        meter(np.array(x, dtype=float))
    return problem.judge(meter)


@pytest.mark.parametrize(
    ("name", "points", "expected"),
    [
        ("zdt1", [[0.25] + [0] * 29], 0.85 * 0.6),
        ("zdt1", [[0] + [1] * 29], -8.9),  # its second objective is 10
        ("tnk", [[0.1, 0.1]], -np.inf),  # infeasible
    ],
)
def test_a_run_on_pymoos_problems_is_judged_by_its_feasible_results(name, points, expected):
    pytest.importorskip("pymoo")
    problem = from_pymoo(False, Task(biobj, name, len(points[0]), 1, 1))
    assert judged(problem, points)["hypervolume"] == pytest.approx(expected)


def test_coco_scores_an_even_front_of_two_spheres_by_its_known_gap():
    pytest.importorskip("cocoex")
    problem = biobj(Task(biobj, "f1", 2, 1, 11))
    ends = np.array([problem.function(-axis) - problem.function(axis) for axis in np.eye(2)]).T / 4
    t = np.linspace(0, 1, 11)
    record = judged(problem, ends[0] + t[:, None] * (ends[1] - ends[0]))
    gap = 5 / 6 - np.diff(t**2) @ (1 - (1 - t[:-1]) ** 2)  # the scaled objectives are t**2 and (1 - t)**2
    assert record["error"] == pytest.approx(gap, abs=1e-4)
    assert record["score"] == 15 / 51
