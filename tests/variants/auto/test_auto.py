"""What the default promises on awkward problems. Its scores are measured by `askde bench`, not here."""

import numpy as np
import pytest

from askde import Choice, DEOptimizer, Integer, Real
from askde.variants.auto.descent.descent import Descent

pytestmark = pytest.mark.filterwarnings("error")

D = 4
BOX = [(-5, 5)] * D
OPTIMUM = np.array([1.3, -2.1, 3.2, 0.4])
ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((D, D)))[0]


def ellipsoid(x):
    return ((x - OPTIMUM) @ ROTATION) ** 2 @ np.logspace(0, 3, D)


def rastrigin(x):
    return ((x - OPTIMUM) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - OPTIMUM))).sum(axis=1)


@pytest.fixture(params=[0, 1])
def solve(request, drive):
    def run(fun, space=BOX, n=None, **options):
        opt = DEOptimizer(space, seed=request.param, **options)
        x = np.concatenate([batch.x for batch in drive(opt, fun, n)])
        return opt.result, x

    return run


def test_a_rotated_ellipsoid_takes_few_evaluations(solve):
    assert solve(ellipsoid, budget=150, target=1e-8)[0].fun <= 1e-8


def test_a_cone_is_solved_like_a_bowl(solve):
    assert solve(lambda x: np.sqrt(ellipsoid(x)), budget=180, target=1e-7)[0].fun <= 1e-7


def test_a_curved_valley_is_followed(solve):
    def fun(x):
        u = (x - OPTIMUM) @ ROTATION
        return u[:, 0] ** 2 + 1e4 * ((u[:, 1:] - 0.3 * u[:, :1] ** 2) ** 2).sum(axis=1)

    assert solve(fun, budget=260, target=1e-8)[0].fun <= 1e-8


def test_the_largest_of_many_terms_is_followed_along_its_kinks(solve):
    normals = np.random.default_rng(1).standard_normal((8, 12))
    result, _ = solve(lambda x: np.abs((x - 1) @ normals).max(axis=1), [(-5, 5)] * 8, budget=900, target=1e-3)
    assert result.fun <= 1e-3


def test_a_steep_and_straight_penalty_wall_is_followed_to_the_optimum_on_it(solve):
    def fun(x):
        return (x**2).sum(axis=1) + 1e4 * np.abs(x @ [1, 2, 2, 4] - 5)

    assert solve(fun, budget=400, target=1.001)[0].fun <= 1.001


def test_a_given_design_is_improved_before_anything_far_is_tried(solve):
    design = OPTIMUM + 0.3
    result, x = solve(ellipsoid, budget=6 * D, x0=design)
    assert np.abs(x - design).max() < 2  # of a width of 10
    assert result.fun < ellipsoid(design) / 10


def test_a_sum_of_multimodal_terms_is_solved_along_the_axes(solve):
    assert solve(rastrigin, budget=600, target=1e-8)[0].fun <= 1e-8


def test_an_optimum_in_a_corner_is_reached_exactly(solve):
    result, _ = solve(lambda x: (x @ [1, -2, 3, -4] + 51) ** 1.5, budget=200, target=1)
    assert result.x.tolist() == [-5, 5, -5, 5]


def test_it_needs_no_budget(drive):
    opt = DEOptimizer(BOX, seed=0, target=1e-8)
    assert sum(map(len, drive(opt, ellipsoid))) < 200


def test_a_budget_of_twenty_beats_random_search(drive):
    found, drawn = [], []
    for seed in range(12):
        opt = DEOptimizer(BOX, budget=20, seed=seed)
        drive(opt, ellipsoid)
        found.append(opt.result.fun)
        drawn.append(ellipsoid(np.random.default_rng(seed).uniform(-5, 5, (20, D))).min())
    assert np.median(found) < np.median(drawn) / 2


def test_units_of_the_variables_and_of_the_objective_do_not_change_the_run(solve):
    units, zeros = np.array([1e-12, 1e6, 1, 3]), np.array([0, 2e7, -40, 0])
    space = np.column_stack([zeros - 5 * units, zeros + 5 * units])
    _, plain = solve(ellipsoid, budget=30)
    _, scaled = solve(lambda x: 1e-20 * (ellipsoid((x - zeros) / units) + 7), space, budget=30)
    np.testing.assert_allclose((scaled - zeros) / units, plain, atol=1e-4)


@pytest.mark.parametrize("wall", [np.nan, np.inf, 1e20, 1.7e308])
def test_a_region_that_fails_or_is_penalized_is_left_alone(wall, solve):
    result, x = solve(lambda x: np.where(x[:, 0] > 2, wall, ellipsoid(x)), budget=500)
    assert result.fun < 1e-8
    assert (x[:, 0] > 2).mean() < 0.15  # the region is 0.3 of the box


def test_a_solver_that_fails_while_results_are_told_costs_only_that_search(solve, monkeypatch):
    tell, calls = Descent.tell, []

    def fail_once(*arguments):
        calls.append(tell(*arguments))
        if len(calls) == 3:
            raise np.linalg.LinAlgError("Singular matrix")

    monkeypatch.setattr(Descent, "tell", fail_once)
    result, _ = solve(ellipsoid, budget=500)
    assert len(calls) > 3 and result.fun < 1e-8


def test_an_optimum_on_the_edge_of_a_failing_region_is_approached_along_the_edge(solve):
    def fun(x):
        return np.where((x - OPTIMUM).sum(axis=1) > -2, np.nan, ((x - OPTIMUM) ** 2).sum(axis=1) ** 0.8)

    result, _ = solve(fun, budget=250)
    assert result.fun < 1.01
    assert result.n_failed < 125


def test_random_failures_only_slow_it_down(solve):
    rng = np.random.default_rng(0)
    result, _ = solve(
        lambda x: np.where(rng.random(len(x)) < 0.3, np.nan, ellipsoid(x)), budget=400, target=1e-8
    )
    assert result.fun <= 1e-8


def test_it_gets_close_through_noise(solve):
    rng = np.random.default_rng(0)
    result, _ = solve(lambda x: ellipsoid(x) + 0.1 * rng.standard_normal(len(x)), budget=600)
    assert ellipsoid(result.x) < 0.3


def test_it_descends_a_staircase(solve):
    assert solve(lambda x: np.floor(ellipsoid(x) / 3), budget=600, target=0)[0].fun == 0


def test_it_finds_the_one_dip_in_a_plateau(solve):
    result, _ = solve(lambda x: np.minimum(((x - OPTIMUM) ** 2).sum(axis=1), 9), budget=1000, target=1e-6)
    assert result.fun <= 1e-6


def test_it_locates_the_optimum_more_finely_than_the_values_are_printed(solve):
    _, x = solve(lambda x: np.round(ellipsoid(x), 3), budget=250)
    assert ellipsoid(x).min() < 5e-5


def test_a_batch_holds_no_near_copies(drive):
    opt = DEOptimizer(BOX, budget=160, seed=0, target=1e-6)
    for batch in drive(opt, lambda x: ellipsoid(x) ** 0.75, 16):
        distances = np.linalg.norm(batch.x[:, None] - batch.x, axis=2)[np.triu_indices(16, 1)]
        assert distances.min() > 1e-3 * np.median(distances)


@pytest.mark.parametrize("out", [16, 100])
def test_results_may_return_in_any_order(out):
    rng, opt = np.random.default_rng(0), DEOptimizer(BOX, budget=40 * out, seed=0, target=1e-6)
    while not opt.done:
        opt.ask(out - len(opt.pending))
        some = opt.pending[rng.permutation(len(opt.pending))[: out // 8]]
        opt.tell(some, ellipsoid(some.x))
    assert opt.result.fun <= 1e-6


def test_a_descent_counts_only_its_own_candidates_as_returned():
    opt = DEOptimizer(BOX, budget=200, seed=0)
    start = opt.ask(24)
    opt.tell(start[:20], ellipsoid(start.x[:20]))
    opt.ask(10)
    opt.tell(start[20:], ellipsoid(start.x[20:]))
    assert opt._search.scalar.run.out.of(opt._search.scalar.schedule.focus.source) == 10


def test_a_restart_waits_for_its_first_results():
    opt = DEOptimizer(BOX, budget=400, seed=0)
    for _ in range(200):
        batch, focus = opt.ask(), opt._search.scalar.schedule.focus
        if focus is not None and np.isinf(focus.findings().centre.outputs).any():
            break
        opt.tell(batch, 1 + ellipsoid(batch.x))
    assert len(opt.pending) > 0
    assert focus.told == 0
    opt.ask(1)
    assert opt._search.scalar.schedule.focus is focus


@pytest.mark.parametrize("seed", range(4))
def test_a_better_point_from_elsewhere_does_not_mislead_the_lines(seed, drive):
    def fun(x):
        return (x - OPTIMUM) ** 2 @ np.logspace(0, 6, D)

    opt = DEOptimizer(BOX, budget=300, seed=seed, target=1e-8)
    for n in (2 * D, D):
        batch = opt.ask(n)
        opt.tell(batch, fun(batch.x))
    opt.add(OPTIMUM[None] + 0.1, fun(OPTIMUM[None] + 0.1))
    # A parabola needs a second probe on each axis, and then its vertex.
    assert sum(map(len, drive(opt, fun))) <= 4 * D


def test_candidates_that_never_return_do_not_stall_it():
    opt = DEOptimizer(BOX, budget=1200, seed=0, target=1e-6)
    while not opt.done and len(batch := opt.ask(3)):
        opt.tell(batch[1:], ellipsoid(batch.x[1:]))
    assert opt.result.fun <= 1e-6


def test_added_results_feed_the_model_even_with_repeats(drive):
    known = np.tile(np.random.default_rng(0).uniform(-5, 5, (30, D)), (2, 1))
    # Twelve results alone cannot determine a quadratic in four variables.
    warm, cold = (DEOptimizer(BOX, budget=12, seed=0) for _ in range(2))
    warm.add(known, ellipsoid(known))
    for opt in (warm, cold):
        drive(opt, ellipsoid)
    assert warm.result.fun < min(cold.result.fun, ellipsoid(known).min()) / 10


def test_an_optimum_on_a_curved_constraint_is_found_from_inside(solve):
    result, _ = solve(lambda x: [(row.sum(), [row @ row - 4]) for row in x], budget=200, target=-4 + 1e-6)
    assert result.feasible
    assert result.fun <= -4 + 1e-6


def test_a_constraint_at_minus_infinity_is_simply_met(solve):
    result, _ = solve(lambda x: [(value, [-np.inf]) for value in ellipsoid(x)], budget=200, target=1e-8)
    assert result.fun <= 1e-8


def test_violations_lead_it_to_a_small_region_outside_which_the_value_is_infinite(solve):
    def fun(x):
        excess = np.linalg.norm(x - OPTIMUM, axis=1) - 0.3
        return list(zip(np.where(excess > 0, np.inf, ellipsoid(x)), excess[:, None], strict=True))

    assert solve(fun, budget=1000, target=1e-6)[0].fun <= 1e-6


def test_integers_choices_and_reals_are_solved_together(solve):
    space = {"a": (-5, 5), "b": Real(1e-3, 1e3, log=True), "n": Integer(0, 40), "c": Choice(list("pqrstu"))}
    cost, centre = np.array([3, 5, 0, 4, 1, 2]), np.array([0, 1, -2, 3, -1, 2])

    def fun(x):
        a, b, n, c = x[:, 0], np.log(x[:, 1]), x[:, 2], x[:, 3].astype(int)
        return cost[c] + (a - centre[c]) ** 2 + (b + a) ** 2 + (n - 27 + 2 * b) ** 2 / 10

    result, _ = solve(fun, space, budget=1500, target=1e-6)
    assert result.fun <= 1e-6
    assert (result.params["n"], result.params["c"]) == (23, "r")


@pytest.mark.parametrize("seed", range(8))
def test_discrete_variables_beside_a_real_one_bring_no_repeats_at_the_start(seed):
    opt = DEOptimizer([(0, 1), Choice(["a", "b"])], budget=60, seed=seed)
    assert len(np.unique(opt.ask(8).x, axis=0)) == 8


def test_no_option_of_a_choice_is_favoured_for_its_place():
    counts = np.zeros(5)
    for seed in range(6):
        rng, opt = np.random.default_rng(seed), DEOptimizer([Choice(range(5))] * 12, budget=200, seed=seed)
        while len(batch := opt.ask()):
            opt.tell(batch, rng.random(len(batch)))
            counts += np.bincount(batch.x.astype(int).ravel(), minlength=5)
    np.testing.assert_allclose(counts / counts.sum(), 0.2, atol=0.07)


@pytest.mark.parametrize("dimension", [1, 2, 150])
def test_it_works_in_any_dimension(dimension, drive):
    opt = DEOptimizer([(-5, 5)] * dimension, budget=40 + 6 * dimension, seed=0)
    values = [
        np.linalg.norm(b.x - 1, axis=1) for b in drive(opt, lambda x: np.linalg.norm(x - 1, axis=1) ** 3)
    ]
    assert opt.result.fun ** (1 / 3) < np.median(values[0]) / 5
