"""The search for a front: its parts against known answers, and what each source is there for."""

import numpy as np
import pytest

from askde import Choice, DEOptimizer, Integer, Study
from askde.operators.dominance import added_volume
from askde.variants.auto.box import Box
from askde.variants.auto.front import archive as archives
from askde.variants.auto.front import holes
from askde.variants.auto.front.archive import Archive
from askde.variants.auto.front.gain import gains
from askde.variants.auto.front.kriging import Kriging, Prior
from askde.variants.auto.front.scout import Sweep
from askde.variants.base import Domain

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = Domain(np.zeros(2), np.ones(2), np.zeros(2, dtype=bool), np.zeros(2, dtype=bool))
NONE_OUT = np.empty((0, 2))


def archive_of(points, fun):
    archive = Archive(2, 2)
    archive.append(points := np.array(points, dtype=float), fun(points), None)
    return archive


def line(x):
    return np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]])


def test_with_two_objectives_a_gain_is_the_added_area():
    rng = np.random.default_rng(0)
    front, forecasts = rng.dirichlet([1, 1], 7), rng.uniform(-0.2, 1.3, (200, 2))
    expected = [added_volume(each, front, 1.1) for each in forecasts]
    np.testing.assert_allclose(np.maximum(gains(forecasts, front, 1.1), 0), expected, atol=1e-12)


@pytest.mark.parametrize(("k", "expected"), [(2, [0.2, 0, -0.25]), (3, [0.008, 0, -0.25])])
def test_a_forecast_behind_the_front_loses_by_its_distance(k, expected):
    forecasts = np.outer([0.3, 0.5, 0.75], np.ones(k))
    assert gains(forecasts, np.full((1, k), 0.5), 0.9) == pytest.approx(expected)


def test_a_model_learns_a_quadratic_with_its_derivatives():
    rng, prior = np.random.default_rng(0), Prior(2)
    slope, hessian = np.array([1.0, -2]), np.array([[4.0, 1], [1, 2]])
    x = rng.uniform(-0.5, 0.5, (40, 2))
    values = x @ slope + (x @ hessian * x).sum(axis=1) / 2
    for _ in range(30):
        model = Kriging(prior, x[:30], values[:30], is_constraint=False)
    np.testing.assert_allclose(model.predict(x[30:]), values[30:], atol=1e-3)
    own_slope, own_hessian = model.derivatives(np.arange(2))
    np.testing.assert_allclose(np.linalg.solve(own_hessian, own_slope), [4 / 7, -9 / 7], rtol=0.02)


def test_a_penalty_is_no_measurement():
    archive = archive_of([(0, 0), (0.5, 0), (1, 0)], line)
    archive.append(np.ones((1, 2)), np.array([[-1, 1e20]]), None)
    assert archive.front.tolist() == [0, 1, 2]


def test_a_full_archive_keeps_the_ends_of_the_front_and_the_latest_results(monkeypatch):
    for name, size in (("CAPACITY", 25), ("KEPT", 10), ("FRONT_KEPT", 5)):
        monkeypatch.setattr(archives, name, size)
    archive = archive_of([(t / 16, 0) for t in range(17)] + [(0.5, t / 10) for t in range(1, 10)], line)
    assert archive.front_values[:, 0].tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert archive.points[5:, 1].tolist() == [0.5, 0.6, 0.7, 0.8, 0.9]


def test_a_blend_goes_to_the_largest_hole_unless_that_is_known_to_be_a_gap():
    def first_blend(out):
        return holes.fill(Box(SQUARE), np.random.default_rng(0), archive, out, 1)[0][0, 0]

    archive = archive_of([(0, 0), (0.1, 0), (0.7, 0), (1, 0)], line)
    assert 0.2 < first_blend(NONE_OUT) < 0.6
    inside = np.array([(0.3, 0), (0.4, 0), (0.5, 0)])
    assert 0.7 < first_blend(out=line(inside)) < 1
    archive.append(inside, np.ones((3, 2)), None)
    assert 0.7 < first_blend(NONE_OUT) < 1


def test_a_sweep_finds_the_valley_beyond_a_ridge():
    def valleys(x):
        height = np.minimum(20 * (x[:, 1] - 0.1) ** 2, 20 * (x[:, 1] - 0.8) ** 2 - 0.5)
        return np.column_stack([x[:, 0] + height, 1 - x[:, 0] + height])

    rng, archive = np.random.default_rng(0), archive_of([(t / 5, 0.1) for t in range(6)], valleys)
    sweep = Sweep(SQUARE, rng, archive)
    while (proposals := sweep.propose(rng, len(archive))) is not None:
        numbers = list(range(len(archive), len(archive) + len(proposals.points)))
        sweep.tell(proposals, numbers, valleys(proposals.points), None)
        archive.append(proposals.points, valleys(proposals.points), None)
    assert archive.front_values.sum(axis=1).min() == pytest.approx(0, abs=1e-3)


def test_it_finds_a_whole_front_of_integers_and_choices_among_failures():
    rng = np.random.default_rng(0)
    space = {"n": Integer(0, 7), "m": Integer(-20, 20), "c": Choice([2, 0, 3, 1])}
    opt = DEOptimizer(space, budget=80, seed=0, n_objectives=2)
    while not opt.done:
        for each in opt.ask():
            n, waste = each.params["n"], (each.params["m"] - 7) ** 2 / 10 + each.params["c"]
            opt.tell(each, None if waste and rng.random() < 0.1 else [n + waste, (7 - n) ** 2 + waste])
    assert opt.result.front.params == [{"n": n, "m": 7, "c": 0} for n in range(8)]


def test_a_study_resumes_alike_while_scouts_are_under_way(tmp_path):
    def go_on(opt, n):
        for _ in range(n):
            batch = opt.ask(10)
            opt.tell(batch, np.hstack([batch.x**2, (batch.x - 1) ** 2]))
        return batch.x

    twin = DEOptimizer([(-2, 3)], seed=0, n_objectives=2)
    for _ in range(2):
        with Study(tmp_path / "front.db", [(-2, 3)], seed=0, n_objectives=2) as study:
            np.testing.assert_array_equal(go_on(study, 7), go_on(twin, 7))
