"""The search on the models of a fit's residuals."""

import copy
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import least_squares

from askde import Choice, DEOptimizer, Integer, Real, Residuals
from askde.operators.regression import USUAL_SHAPE, Regression
from askde.variants.auto.box import Box
from askde.variants.auto.fit.adviser import ResidualAdviser
from askde.variants.auto.fit.archive import Archive, Basis
from askde.variants.auto.history import Samples
from askde.variants.base import Domain

pytestmark = pytest.mark.filterwarnings("error")

T = np.linspace(0, 10, 40)
BOX = [(0, 5), (2, 8), (0.5, 4), (-1, 2), (0, 1)]
TRUTH = np.array([3, 4, 1.5, 0.5, 0.3])


def curve(x):
    return x[0] * np.exp(-(((T - x[1]) / x[2]) ** 2)) + x[3] * np.exp(-x[4] * T)


DATA = curve(TRUTH) + 0.02 * np.random.default_rng(0).standard_normal(len(T))
LEAST = 2 * least_squares(lambda x: curve(x) - DATA, TRUTH).cost


def peak(x):
    return Residuals(curve(x) - DATA)


def rounds(function, space=BOX, target=1.01 * LEAST, n=None, budget=400, **keywords):
    """How many batches a run needs to reach the target."""
    opt, count = DEOptimizer(space, budget=budget, seed=0, target=target, **keywords), 0
    while not opt.done:
        batch, count = opt.ask(n), count + 1
        opt.tell(batch, [function(x) for x in batch.x])
    assert opt.result.feasible
    assert opt.result.fun <= target
    return count if n else opt.result.nfev


def test_residuals_save_half_of_the_evaluations():
    assert rounds(peak) < rounds(lambda x: float(peak(x))) / 2


def test_eight_workers_save_half_of_the_rounds_along_a_curved_valley():
    def valley(x):
        return Residuals([x[0] - 1, *(10 * (x[1:] - x[:-1] ** 3))])

    assert rounds(valley, [(-3, 2)] * 5, 1e-8, n=8) < rounds(valley, [(-3, 2)] * 5, 1e-8) / 2


def test_a_linear_fit_from_a_start_takes_little_more_than_its_jacobian():
    matrix = np.random.default_rng(0).standard_normal((20, 8))
    assert rounds(lambda x: Residuals(matrix @ (x - 0.3)), [(-1, 1)] * 8, 1e-12, x0=[0.1] * 8) <= 2 * 8


def test_failures_and_printed_values_cost_little():
    rng = np.random.default_rng(0)
    assert rounds(lambda x: None if rng.random() < 0.2 else Residuals(curve(x).round(4) - DATA)) < 50


def test_it_keeps_out_of_a_region_that_fails():
    assert rounds(lambda x: None if x[1] > 4.2 else peak(x)) < 80


def test_it_meets_a_constraint_and_a_rule():
    least = 2 * least_squares(lambda x: curve([2.5, *x]) - DATA, TRUTH[1:]).cost
    assert rounds(lambda x: (peak(x), [x[0] - 2.5]), target=1.001 * least) < 60
    named = dict(zip("abcde", BOX, strict=True))
    assert rounds(peak, named, 1.001 * least, require=["a <= 2.5"]) < 60


def test_it_finds_an_integer_a_step_and_a_choice():
    space = [Integer(0, 9), Real(2, 8, step=0.25), *BOX[2:], Choice(list("abc"))]
    least = 2 * least_squares(lambda x: curve([3, 4, *x]) - DATA, TRUTH[2:]).cost
    assert rounds(lambda x: Residuals(peak(x).residuals + (x[5] != 2) * np.sin(T)), space, 1.01 * least) < 150


def test_restarts_find_the_best_of_many_minima():
    assert (
        rounds(lambda x: Residuals(x[0] * np.sin(x[1] * T) - np.sin(3.7 * T)), [(0, 2), (1, 5)], 1e-9) < 200
    )


def test_a_restart_begins_where_the_model_explains_the_data_not_where_it_vanishes():
    def bump(x):
        return x[0] * np.exp(-((T - x[1]) ** 2) * 4)

    points = np.array([[1, 20], [1, 25], [3, 7], [5, 2.2]])  # off the data twice, beside it, and far too high
    residuals = np.array([bump(x) - bump([1, 2]) for x in points])
    sums = np.square(residuals).sum(axis=1)
    archive = Archive(2, len(T))
    archive.append(Samples(points, 1j * sums, sums[:, None]), residuals, points[:0])
    assert sums.argmax() == archive.promise(points).argmax() == 3


@pytest.mark.parametrize("is_smooth", [True, False])
def test_the_population_is_advised_only_while_forecasts_rank_its_results(is_smooth):
    rng, box = np.random.default_rng(0), Box(Domain(np.zeros(2), np.ones(2), *np.zeros((2, 2), dtype=bool)))
    adviser = ResidualAdviser(box, archive := Archive(2, 3))
    for _ in range(5):
        points = rng.random((10, 2))
        residuals = np.column_stack([points - 0.3, points.prod(axis=1)]) if is_smooth else rng.random((10, 3))
        sums, advice = np.square(residuals).sum(axis=1), adviser.forecast(points)
        archive.append(samples := Samples(points, 1j * sums, sums[:, None]), residuals, points[:0])
        adviser.tell(samples)
    assert advice == (pytest.approx(sums, rel=0.01) if is_smooth else None)


def test_one_residual_that_hides_a_sum_is_left_to_the_search_on_the_sum():
    def bowl(x):
        return 1 + np.square((x - 0.3) * [1, 2, 4, 8]).sum()

    hidden = rounds(lambda x: Residuals([math.sqrt(bowl(x))]), [(-1, 1)] * 4, 1 + 1e-6)
    assert hidden < 2 * rounds(bowl, [(-1, 1)] * 4, 1 + 1e-6)


def test_the_units_of_the_residuals_do_not_matter():
    units = 2.0**-60, 1, 2.0**60  # powers of two, which round alike
    assert (
        len(
            {
                rounds(lambda x, u=u: Residuals(u * peak(x).residuals), target=u * u * 1.01 * LEAST)
                for u in units
            }
        )
        == 1
    )


@pytest.mark.parametrize("size", [0, 1, 1e-200, 1e300, math.inf])
def test_constant_residuals_spend_the_budget_exactly(size, drive):
    opt = DEOptimizer(BOX[:2], budget=40, seed=0)
    x = np.concatenate([batch.x for batch in drive(opt, lambda x: [Residuals([size] * 3)] * len(x))])
    assert len(np.unique(x, axis=0)) == opt.result.nfev == 40
    assert opt.result.fun == Residuals([size] * 3)
    assert opt.result.x_error is None or np.isinf(opt.result.x_error).all()


def test_added_residuals_steer_the_first_step():
    known = TRUTH + 0.01 * np.random.default_rng(0).standard_normal((40, 5))
    opt = DEOptimizer(BOX, budget=10, seed=0)
    opt.add(known, [peak(x) for x in known])
    assert peak(opt.ask(1).x[0]) < 1.001 * LEAST < opt.result.fun


@pytest.mark.parametrize("seed", range(2))
def test_any_order_of_any_results_keeps_the_books_and_copies_continue_identically(seed):
    rng, space = np.random.default_rng(seed), [*BOX[:4], Integer(0, 2), Choice([0, 1])]
    opt, twin = (DEOptimizer(space, budget=80, seed=seed) for _ in range(2))
    best, seen = math.inf, set()
    while not opt.done:
        n = int(rng.integers(25)) or None
        batch = opt.ask(n)
        np.testing.assert_array_equal(batch.x, twin.ask(n).x)
        seen.update(map(tuple, batch.x))
        told = opt.pending[rng.permutation(len(opt.pending))[: rng.integers(1, 20)].tolist()]
        odd = [None, 1e20, Residuals(T + math.inf), Residuals(T * math.nan), Residuals(1e120 * T)]
        values = [odd[i] if (i := rng.integers(15)) < len(odd) else peak(x) for x in told.x]
        limits = told.x[:, :1] - 4 if seed else None
        for each in (opt, twin):
            each.tell(told.ids, values, limits)
        feasible = [
            v for v, x in zip(values, told.x, strict=True) if v is not None and (x[0] <= 4 or not seed)
        ]
        best = np.nanmin([best, *feasible])
        opt = pickle.loads(pickle.dumps(opt)) if rng.random() < 0.5 else copy.deepcopy(opt)
    assert (opt.result.fun, opt.result.nfev, len(seen)) == (best, 80, 80)


def test_memory_does_not_grow_with_the_run():
    opt, rng, sizes = DEOptimizer(BOX[:2], budget=1, seed=0), np.random.default_rng(0), []
    for _ in range(12):
        opt.add(rng.uniform(2, 5, (60, 2)), [Residuals(r) for r in rng.random((60, 400))])
        sizes.append(len(pickle.dumps(opt)))
    assert max(sizes[8:]) < 1.1 * max(sizes[:8])


def test_coordinates_in_a_basis_keep_lengths_and_angles():
    vectors, basis = np.random.default_rng(0).standard_normal((20, 50)), Basis(50)
    vectors[10:] = vectors[:10] + 1e-9 * vectors[10:]
    rows = np.array([np.pad(row := basis.coordinates(vector), (0, 20 - len(row))) for vector in vectors])
    kept = basis.narrow(rows[5:16])
    np.testing.assert_allclose(kept @ kept.T, vectors[5:16] @ vectors[5:16].T, atol=1e-11)
    assert np.linalg.norm(kept[0] - kept[10]) == pytest.approx(np.linalg.norm(vectors[5] - vectors[15]), 1e-4)


def test_a_regressions_derivatives_are_those_of_its_terms():
    rng = np.random.default_rng(0)
    sites, offset, steps = 0.1 * rng.standard_normal((15, 3)), rng.random(3), 1e-6 * np.eye(3)
    model = Regression(sites, np.sin(sites) * [1, 2, 3], 1.0, USUAL_SHAPE)
    np.testing.assert_allclose(model.jacobian, np.diag([1, 2, 3]), atol=0.02)
    slopes = (model.terms(offset + steps) - model.terms(offset - steps)) / 2e-6
    np.testing.assert_allclose(model.slopes(offset), slopes, atol=1e-8)
    mix = rng.random(18)
    bends = [(model.slopes(offset + h) - model.slopes(offset - h)) @ mix / 2e-6 for h in steps]
    np.testing.assert_allclose(model.hessian(offset, mix), bends, atol=1e-8)
