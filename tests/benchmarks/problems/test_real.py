import numpy as np
import pytest

from askde.benchmarks.problems import real
from askde.benchmarks.problems.constrained import relative_tasks


@pytest.mark.parametrize("make", (real.TUNED_ON | real.HELD_OUT).values())
def test_each_real_problem_has_values_that_vary_over_its_box(make):
    problem = make()
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, (3, len(problem.lower)))
    values = [problem.function(x) for x in points]
    assert np.isfinite(values).all()
    assert len(set(values)) == 3


def test_the_truss_has_the_known_weight_at_its_known_optimum():
    areas = np.array([30.522, 0.1, 23.2, 15.223, 0.1, 0.551, 7.457, 21.036, 21.528, 0.1])
    assert real.truss().function(1.0001 * areas) == pytest.approx(5060.85, abs=1)


def test_bare_germanium_reflects_as_fresnel_says():
    assert real.coating().function(np.zeros(16)) == pytest.approx(100 * (3 / 5) ** 2)


def test_an_equality_is_met_within_its_tolerance_on_either_side():
    g3 = relative_tasks([1], 1)[2].build()  # on the unit sphere
    points = [np.full(10, np.sqrt((1 + miss) / 10)) for miss in (-2e-4, -9e-5, 9e-5, 2e-4)]
    met = [(g3.function(x)[1] <= 0).all() for x in points]
    assert met == [False, True, True, False]
