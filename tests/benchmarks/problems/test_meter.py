import dataclasses
import math

import numpy as np
import pytest

from askde.benchmarks.problems.conditions import CONDITIONS, Condition, Distortion
from askde.benchmarks.problems.meter import Finished, Meter
from askde.benchmarks.problems.task import Problem

# Its error is its first coordinate.
RAMP = Problem(lambda x: 10 + x[0], np.zeros(2), np.full(2, 1000.0), 10.0, np.zeros(2))


def under(condition, problem=RAMP):
    return Meter(problem, 10_000, CONDITIONS[condition], np.random.default_rng(0))


def test_each_target_is_credited_to_the_evaluation_that_first_reached_it():
    meter = Meter(RAMP, 10)
    for error in (500, 50, 70, 9):  # the targets are 100, 63, 40, 25, 16, 10, 6.3, ...
        meter([error, 0])
    assert meter.hits == [2, 2, 4, 4, 4, 4]
    assert meter.error == 9


def test_the_last_evaluation_of_the_budget_scores_and_no_later_one():
    meter = Meter(RAMP, 2)
    meter([500, 0])
    meter([80, 0])
    with pytest.raises(Finished):
        meter([1, 0])
    assert (meter.evaluations, meter.hits) == (2, [2])


def test_a_run_ends_at_the_last_target():
    meter = Meter(RAMP, 100)
    meter([0, 0])
    with pytest.raises(Finished):
        meter([0, 0])
    assert (meter.evaluations, meter.hits) == (1, [1] * 51)


def test_a_point_outside_the_box_is_evaluated_on_its_edge():
    assert Meter(RAMP, 10)([2000, 0]) == 1010


def test_infeasible_and_failed_points_never_score():
    limited = dataclasses.replace(RAMP, function=lambda x: (10 + x[0], x[1:] - 5), n_constraints=1)
    meter = Meter(limited, 10)
    meter([1, 6])
    meter([80, 5])
    assert meter.hits == [2]
    meter = Meter(RAMP, 10, Condition("", lambda problem, rng: Distortion(fails=lambda x: True)))
    assert math.isnan(meter([1, 0]))
    assert (meter.hits, meter.evaluations, meter.failures) == ([], 1, 1)


@pytest.mark.parametrize(("condition", "told"), [("printed", 22.34568), ("plateaus", 20)])
def test_the_optimizer_is_told_the_rounded_value_and_scored_on_the_true_one(condition, told):
    meter = under(condition)
    assert meter([12.3456789, 0]) == told
    assert meter.error == pytest.approx(12.3456789, rel=1e-12)


def test_noise_is_a_hundredth_of_the_error():
    meter = under("noise")
    assert np.std([meter([100, 0]) for _ in range(1000)]) == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("condition", ["failures", "region", "penalty", "infinity"])
def test_the_stated_share_of_uniform_points_fails(condition):
    meter = under(condition, dataclasses.replace(RAMP, minimizer=np.full(2, 500.0)))
    values = np.array([meter(x) for x in np.random.default_rng(1).uniform(1, 1000, (2000, 2))])
    assert np.mean(~(values < 2000)) == pytest.approx(meter.distortion.failing_share, abs=0.04)
    assert meter.failures > 100


def test_the_failing_region_leaves_room_around_the_minimizer():
    fails = under("region").distortion.fails
    circle = np.array([[math.cos(angle), math.sin(angle)] for angle in np.linspace(0, 2 * math.pi)])
    assert not any(map(fails, 49 * circle))
    assert any(map(fails, 52 * circle))


def test_other_units_leave_the_function_as_it_was():
    meter = under("variable-units")
    assert sorted(meter.upper - meter.lower) == pytest.approx([1e-9, 1e9], rel=1e-9, abs=0)
    assert meter(meter.lower + 0.25 * (meter.upper - meter.lower)) == pytest.approx(260)
