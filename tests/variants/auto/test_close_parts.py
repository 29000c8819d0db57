"""The descent by short differences, against values computed by hand."""

import numpy as np
import pytest

from askde.variants.auto.descent.close.curvature import Curvature
from askde.variants.auto.descent.close.differences import Differences
from askde.variants.auto.descent.close.gauge import RUNGS, Gauge
from askde.variants.auto.descent.close.ray import Ray

WIDE = np.full(2, -9.0), np.full(2, 9.0)


def gauged(rise):
    gauge = Gauge(np.ones(1))
    for rung in gauge.next_rungs(len(RUNGS)):
        gauge.record(rung, rise(RUNGS[rung]))
    return gauge.reading()


def test_the_gauge_finds_the_shortest_length_at_which_the_values_are_smooth():
    assert gauged(lambda t: 1.2345 * t + 40 * t**2)[0] == 1e-9
    length, error = gauged(lambda t: round(1.2345 * t + 40 * t**2, 7))
    assert length == pytest.approx(1e-6)
    assert 0 < error < 1e-7


def test_the_gauge_has_no_reading_for_noise_or_a_plateau():
    rng = np.random.default_rng(0)
    assert gauged(lambda t: t + 0.01 * rng.standard_normal()) is None
    assert gauged(lambda t: 0.0) is None


def test_a_gradient_survives_a_probe_that_failed_and_one_that_was_moved():
    gradient, differences = np.array([3.0, -2]), Differences(1e-6 * np.eye(2), n_outputs=1)
    _, offsets = differences.next_probes(2)
    moved = offsets[0] + [0, 5e-7]
    differences.record(0, moved, moved[None] @ gradient)
    differences.record(1, offsets[1], np.array([np.nan]))
    rows, again = differences.next_probes(2)
    assert (rows, again.tolist()) == ([1], [[0, -1e-6]])
    differences.record(1, again[0], again @ gradient)
    assert not differences.awaited
    np.testing.assert_allclose(differences.gradients(), [gradient])


def searched(rise, slope):
    ray = Ray(slope, longest=100, noise=1e-15)
    while not (advice := ray.advise())[1]:
        ray.rises[advice[0]] = rise(advice[0])
    return advice[0], len(ray.rises) - 1


@pytest.mark.parametrize(("vertex", "looks"), [(1, 1), (3, 2), (0.2, 2)])
def test_a_ray_reaches_the_vertex_of_a_parabola(vertex, looks):
    assert searched(lambda t: t**2 - 2 * vertex * t, -2 * vertex) == (pytest.approx(vertex), looks)


def test_a_ray_stops_just_beyond_a_kink():
    length, _ = searched(lambda t: max(-t, 50 * (t - 0.3) - 0.3), -1)
    assert 0.3 < length < 0.303


def test_a_ray_that_only_climbs_fails():
    assert searched(lambda t: t, -1)[0] == 0


@pytest.mark.parametrize("change", [[4.0, 1], [0.1, 0.05]])
def test_the_update_meets_the_secant_equation(change):
    curvature, move = Curvature(np.array([[1.0, 0.5], [0, 2]])), np.array([1.0, 2])
    curvature.learn(move, np.array(change), is_lagrangian=False)
    np.testing.assert_allclose(curvature.axes @ curvature.axes.T @ change, move)


def test_a_step_keeps_to_the_bounds_and_the_linearized_constraints():
    curvature, gradients = Curvature(np.eye(2)), np.array([[-2.0, -2], [1, 0]])
    step, multipliers = curvature.step(gradients, np.array([-0.5]), WIDE[0], np.array([9, 1.0]))
    np.testing.assert_allclose([*step, *multipliers], [0.5, 1, 1.5], atol=1e-6)


def test_constraints_that_contradict_each_other_still_give_a_step():
    gradients = np.array([[0.0, 1], [1, 0], [-1, 0]])
    step, _ = Curvature(np.eye(2)).step(gradients, np.ones(2), *WIDE)
    np.testing.assert_allclose(step, [0, -1], atol=1e-3)
