import numpy as np
import pytest

from askde.benchmarks.functions import problem
from askde.benchmarks.suites import suite

pygmo = pytest.importorskip("pygmo")


def test_every_function_has_its_bias_at_the_optimum_that_they_share():
    # F1 is a shifted sphere, so central differences at the origin give the optimum.
    sphere = problem("cec2013_f1", 10)
    optimum = (sphere(-100 * np.eye(10)) - sphere(100 * np.eye(10))) / 400
    problems = suite("cec2013").values()
    assert [function.minimum for function in problems] == [b for b in range(-1400, 1401, 100) if b]
    for function in problems:
        assert function(optimum) == pytest.approx(function.minimum, abs=1e-4)
        assert function.bounds == ((-100, 100),) * 10


def test_a_batch_has_the_values_of_pygmo():
    points = np.random.default_rng(0).uniform(-100, 100, (3, 30))
    reference = pygmo.problem(pygmo.cec2013(17, 30))
    assert suite("cec2013", 30)["F17"](points).tolist() == [reference.fitness(x)[0] for x in points]


def test_a_dimension_without_rotation_data_is_refused():
    with pytest.raises(ValueError, match=r"dimension must be one of \(2, 5, 10, .*got 3"):
        suite("cec2013", 3)


def test_a_shift_is_refused():
    with pytest.raises(ValueError, match="off centre already"):
        problem("cec2013_f1", 2).shifted()
