"""The parts of the default, against values computed by hand."""

import numpy as np
import pytest

from askde.variants.auto.box import Box
from askde.variants.auto.history import History, Samples, likely_to_fail, usable
from askde.variants.auto.lines.line import Line
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.model import Model
from askde.variants.auto.models.trust_region import project, solve_step, uncrossed
from askde.variants.auto.start import Start
from askde.variants.base import Domain


def box(dimension):
    return Box(Domain(np.zeros(dimension), np.ones(dimension), *np.zeros((2, dimension), dtype=bool)))


def samples(values):
    values = np.array(values, dtype=float)
    return Samples(np.arange(len(values), dtype=float)[:, None], np.nan_to_num(values) * 1j, values[:, None])


def test_the_model_recovers_a_quadratic():
    sites = np.random.default_rng(0).standard_normal((12, 2))
    gradient, hessian = np.array([1, -2]), np.array([[4, 1], [1, 2]])
    values = 3 + sites @ gradient + ((sites @ hessian) * sites).sum(axis=1) / 2
    model = Model(sites, 2.0, level_variance=100)
    model.fit(values[:, None], 1e-9)
    np.testing.assert_allclose(model.gradients(), [gradient], atol=1e-5)
    np.testing.assert_allclose(model.hessian(np.ones(1)), hessian, atol=1e-5)
    np.testing.assert_allclose(model.predict(np.array([[1.0, 1.0]])), [[6]], atol=1e-5)


@pytest.mark.parametrize(
    ("curvatures", "radius", "limit", "step", "multiplier"),
    [
        ([2, 4], 10, 9, [3, 2], 0),  # Newton's step
        ([0, 0], 5, 9, [3, 4], 0),  # steepest descent to the radius
        ([2, 4], 10, 1, [1, 2], 4),  # held by the constraint
        ([2, 4], 1, -5, [-1, 0], 10),  # too far outside to reach it
    ],
)
def test_the_trust_region_step(curvatures, radius, limit, step, multiplier):
    found = solve_step(
        np.array([-6.0, -8]), np.array(curvatures, float), radius, np.eye(2)[:1], np.array([limit])
    )
    np.testing.assert_allclose(found[0], step, atol=0.02)
    np.testing.assert_allclose(found[1], [multiplier], atol=0.02)


def test_a_projection_drops_a_constraint_that_it_does_not_need():
    rows, limits = np.array([[1.0, 0], [0, 1], [1, 1]]), np.array([1, 5, 1])
    point, multipliers = project(np.array([2.0, 2]), rows, limits, [0, 1])
    np.testing.assert_allclose(point, [0.5, 0.5])
    np.testing.assert_allclose(multipliers, [0, 0, 1.5])


def test_a_step_goes_all_the_way_along_a_constraint_across_which_the_curvature_is_negative():
    rows, limits = np.array([[1.0, 0], [-1, 0]]), np.zeros(2)
    step, _ = solve_step(np.array([-1.0, -2]), np.array([-50.0, 1]), 10, rows, limits, caution=0)
    np.testing.assert_allclose(step, [0, 2], atol=1e-9)


def test_only_opposite_constraints_that_leave_no_room_are_moved():
    rows = np.array([[1.0, 0], [-2, 0], [0, 1], [0, -1]])
    np.testing.assert_allclose(uncrossed(rows, np.array([1.0, -6, 1, 1])), [2, -4, 1, 1], atol=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_a_projection_onto_many_nearly_parallel_constraints_meets_the_conditions_of_optimality(seed):
    rng = np.random.default_rng(seed)
    rows, limits = 1 + 0.1 * rng.standard_normal((30, 6)), rng.random(30)
    start = 5 + 5 * rng.standard_normal(6)
    point, multipliers = project(start, rows, limits, list(range(4)))
    slack = limits - rows @ point
    assert slack.min() > -1e-9 and multipliers.min() >= 0
    np.testing.assert_allclose(multipliers * slack, 0, atol=1e-8)
    np.testing.assert_allclose(point + multipliers @ rows, start)


def test_a_line_goes_from_its_ends_to_the_vertex_of_a_parabola():
    line, visited = Line(box(1), 0, 0.8), []
    for _ in range(3):
        visited.append(line.next_position(np.random.default_rng(0), ends_first=True))
        line.values[visited[-1]] = (visited[-1] - 0.3) ** 2 - 0.25
    assert visited == pytest.approx([0, 1, 0.3])


@pytest.mark.parametrize(
    ("fun", "additive"), [(lambda x: np.sin(9 * x).sum(1), True), (lambda x: x.prod(1), False)]
)
def test_the_start_tells_a_sum_from_a_product(fun, additive):
    start = Start(box(4), np.random.default_rng(0), 8)
    proposals = start.propose(8)
    start.tell(fun(proposals.points), proposals.memo)
    assert start.looks_additive() == additive


def test_failures_and_penalties_are_not_usable_but_large_values_are():
    assert usable(samples([1, np.nan, 1e20, 2, 1e20])).tolist() == [True, False, False, True, False]
    assert usable(samples([1, 1e3, 1e6, 1e9])).all()


def test_only_a_cluster_of_failures_predicts_another():
    points, good = np.arange(10.0)[:, None], np.array([1, 1, 0, 1, 1, 1, 1, 0, 0, 0], dtype=bool)
    assert likely_to_fail(np.array([[2.1], [8.4]]), points, good).tolist() == [False, True]


def test_the_history_keeps_the_latest_points():
    history = History(1)
    for start in range(0, 500, 10):
        history.append(samples(range(start, start + 10)))
    assert history.latest(3).outputs.ravel().tolist() == [497, 498, 499]
    assert sorted(history.latest().outputs.ravel()) == list(range(100, 500))


def test_the_history_drops_a_repeat_but_keeps_another_value_for_the_same_point():
    history = History(1)
    history.append(samples([5, 6]))
    again = samples([5, 7, 8]).take([0, 1, 2, 2])
    assert history.append(again).tolist() == [False, True, True, False]
    assert history.latest().outputs.ravel().tolist() == [5, 6, 7, 8]


def test_a_long_run_added_at_once_leaves_results_from_all_over_and_one_of_each_crowd():
    far = np.random.default_rng(0).random((100, 2))
    points = np.vstack([far, 0.5 + 1e-6 * np.random.default_rng(1).random((900, 2))])
    values = ((points - 0.5) ** 2).sum(axis=1)
    history = History(2)
    history.append(Samples(points, 1j * values, values[:, None]))
    kept = history.thinned(box(2), Metric.identity(2).scaled(0.01)).latest()
    assert kept.outputs.min() == values.min()
    assert np.count_nonzero(kept.outputs < 1e-9) == 1 and len(kept.points) > 15


def test_thinning_keeps_a_failure_beside_a_success():
    history = History(1)
    history.append(samples([1, 2, np.nan, np.nan]))
    kept = history.thinned(box(1), Metric.identity(1).scaled(10)).latest()
    assert sorted(kept.finite()) == [False, True]


def test_the_scatter_of_offsets_gives_their_shape_whatever_their_lengths():
    rng = np.random.default_rng(0)
    offsets = rng.standard_normal((400, 2)) @ [[1, 1], [0.01, -0.01]] * 10 ** rng.uniform(-6, 0, (400, 1))
    along, across = np.linalg.norm(Metric.of_scatter(offsets).whiten(np.array([[1, 1], [1, -1]])), axis=1)
    assert along == pytest.approx(1, rel=0.01) and across == pytest.approx(100, rel=0.2)
