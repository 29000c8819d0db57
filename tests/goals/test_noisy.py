"""With noisy=True, the answer is a sound estimate with its error."""

import math
import pickle

import numpy as np
import pytest

import askde
from askde import Choice, DEOptimizer, Integer, Residuals, Study
from askde.operators.noise.draws import Draws

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-5, 5)] * 2


def bowl(x):
    return ((x - 1) ** 2).sum(axis=-1)


def noisy(fun, seed, deviation=1.0):
    rng = np.random.default_rng(seed)
    return lambda x: fun(x) + deviation * rng.standard_normal(len(x))


def results(drive, runs, space=BOX, name="auto", fun=bowl, n=None, **options):
    optimizers = [DEOptimizer(space, name, seed=seed, noisy=True, **options) for seed in range(runs)]
    for seed, opt in enumerate(optimizers):
        drive(opt, noisy(fun, seed), n)
    return [opt.result for opt in optimizers]


@pytest.mark.parametrize(("name", "n"), [("de", None), ("de", 16), ("auto", None)])
def test_the_reported_value_is_unbiased_and_its_error_is_true(name, n, drive):
    found = results(drive, 40, name=name, n=n, budget=100)
    misses = np.array([result.fun - bowl(result.x) for result in found])
    assert abs(misses.mean()) < 3 * 5**-0.5 / 40**0.5  # each is the mean of five draws
    assert np.mean(abs(misses) < [2 * result.fun_error for result in found]) >= 0.85
    assert {result.nfev for result in found} == {100}


@pytest.mark.parametrize("n", [None, 16])
def test_auto_gets_far_below_the_noise(n, drive):
    assert np.median([bowl(result.x) for result in results(drive, 5, n=n, budget=200)]) < 0.05


def test_a_papers_variant_searches_as_it_does_without_noise(drive):
    def values(x):
        return bowl(x) + np.sin(1e6 * x[:, 0])

    plain, repeating = (
        drive(DEOptimizer(BOX, "lshade", budget=300, seed=0, noisy=flag), values) for flag in (False, True)
    )
    searched = [c.x for batch in repeating for c in batch if c.kind != "repeat"]
    assert 250 < len(searched) < 300
    np.testing.assert_array_equal(searched, np.concatenate([batch.x for batch in plain])[: len(searched)])


def test_an_exact_function_costs_few_repeats_and_has_no_error(drive):
    opt = DEOptimizer(BOX, budget=200, seed=0, noisy=True, maximize=True)
    batches = drive(opt, lambda x: -bowl(x))
    assert sum(c.kind == "repeat" for batch in batches for c in batch) <= 16
    assert (opt.result.fun, opt.result.fun_error) == (
        pytest.approx(0, abs=1e-12),
        pytest.approx(0, abs=1e-12),
    )


def test_a_result_in_mid_run_says_how_far_it_can_be_trusted():
    opt, fun = DEOptimizer(BOX, budget=1000, seed=0, noisy=True), noisy(bowl, 0)
    opt.tell(batch := opt.ask(4), fun(batch.x))
    assert opt.result.fun_error == math.inf
    assert "single lucky draw" in opt.result.message
    misses = []
    while opt.result.nfev < 200:
        opt.tell(batch := opt.ask(10), fun(batch.x))
        misses.append(abs(opt.result.fun - bowl(opt.result.x)) / opt.result.fun_error)
    assert "no fresh repeats confirm it" in opt.result.message
    assert np.median(misses) < 1.5


def test_looking_at_the_result_changes_nothing(drive):
    def watching(opt, fun):
        return lambda x: (opt.result, opt.done, fun(x))[-1]

    watched, alone = (DEOptimizer(BOX, budget=120, seed=0, noisy=True) for _ in range(2))
    drive(watched, watching(watched, noisy(bowl, 0)))
    drive(alone, noisy(bowl, 0))
    assert watched.result.fun == alone.result.fun


@pytest.mark.parametrize("stop", [{"target": 1.0}, {"patience": 40}])
def test_a_run_that_stops_early_still_confirms_its_answer(stop, drive):
    for result in results(drive, 3, budget=2000, **stop):
        assert result.nfev < 400
        assert "repeats made after the point was chosen" in result.message
        assert bowl(result.x) < 1


def test_a_lucky_draw_does_not_reach_a_target(drive):
    assert {result.message[:20] for result in results(drive, 3, budget=150, target=-1.5)} == {
        "The budget is spent."
    }


def test_a_finished_run_goes_on_and_confirms_anew(drive):
    opt, fun = DEOptimizer(BOX, budget=30, seed=0, noisy=True), noisy(bowl, 0)
    drive(opt, fun)
    for budget in (32, 150):
        opt.budget = budget
        last = drive(opt, fun)[-1]
        assert (last.x == opt.result.x).all()
        assert "after the point was chosen" in opt.result.message
    assert opt.result.fun == pytest.approx(0, abs=3 * opt.result.fun_error)


def test_a_finite_space_is_repeated_until_the_best_option_shows(drive):
    means = np.array([1.0, 0.6, 0.0, 0.7, 3.0])
    found = results(drive, 10, [Choice(list("abcde"))], fun=lambda x: means[x[:, 0].astype(int)], budget=200)
    assert sum(result.x[0] == 2 for result in found) >= 9
    assert {result.nfev for result in found} == {200}
    assert results(drive, 1, [Integer(0, 3)])[0].message.startswith("Every point")


def test_integers_beside_reals_are_found(drive):
    found = results(drive, 5, [Integer(-9, 9), Integer(-9, 9), (-5, 5)], budget=250)
    assert sum(result.x[:2].tolist() == [1, 1] for result in found) >= 4


def test_a_point_is_called_feasible_only_if_it_probably_is(drive):
    gaps = []
    for seed in range(8):
        opt, value, limit = (
            DEOptimizer(BOX, budget=200, seed=seed, noisy=True),
            *(noisy(fun, seed + k, 0.3) for k, fun in [(0, bowl), (99, lambda x: 2 - x[:, 0])]),
        )
        drive(opt, lambda x, value=value, limit=limit: list(zip(value(x), limit(x)[:, None], strict=True)))
        assert opt.result.feasible
        gaps.append(opt.result.x[0] - 2)
    assert np.count_nonzero(np.array(gaps) < 0) <= 1
    assert np.median(gaps) < 0.3


def test_outliers_and_failures_do_not_take_the_answer(drive):
    def wild(x):
        return bowl(x) + rng.choice([0, -30, np.nan], len(x), p=[0.85, 0.05, 0.1])

    rng = np.random.default_rng(0)
    assert np.median([bowl(result.x) for result in results(drive, 5, fun=wild, budget=250)]) < 0.2


@pytest.mark.parametrize("value", [None, math.inf, 1.7e308, 0.0])
def test_a_run_of_one_extreme_value_ends(value, drive):
    opt = DEOptimizer(BOX, budget=60, seed=0, noisy=True)
    drive(opt, lambda x: [value] * len(x))
    assert opt.result.nfev == 60
    assert opt.result.fun == value if value is not None else opt.result.x is None


def test_replicates_of_ones_own_are_averaged():
    opt = DEOptimizer(BOX, noisy=True)
    opt.add([[0, 0]] * 6 + [[1, 1]] * 6, [5, 7, 5, 7, 0, 9, 3, 4, 3, 4, 3, 4])
    assert opt.result.x.tolist() == [1, 1]
    assert opt.result.fun == pytest.approx(3.5, abs=0.5)


def test_a_noisy_fit_gives_its_mean_residuals():
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 12)
    result = askde.minimize(
        lambda x: Residuals(x[0] + x[1] * times - (1 + 2 * times) + rng.normal(0, 0.05, 12)),
        BOX,
        budget=150,
        seed=0,
        noisy=True,
    )
    np.testing.assert_allclose(result.x, [1, 2], atol=0.1)
    assert abs(result.residuals).max() < 0.1


def test_memory_does_not_grow_with_the_run(monkeypatch):
    monkeypatch.setattr("askde.operators.noise.draws.CAPACITY", 100)
    opt, fun, sizes = DEOptimizer(BOX, seed=0, noisy=True), noisy(bowl, 0), []
    for _ in range(40):
        opt.tell(batch := opt.ask(20), fun(batch.x))
        sizes.append(len(pickle.dumps(opt)))
    assert max(sizes[20:]) < 1.02 * max(sizes[:20])


def test_a_study_gives_the_same_run_and_keeps_its_answer_without_its_search(tmp_path, drive):
    opt, fun, path = DEOptimizer(BOX, budget=90, seed=0, noisy=True), noisy(bowl, 0), tmp_path / "run.db"
    drive(opt, noisy(bowl, 0), 5)
    for _ in range(3):
        with Study(path, BOX, budget=90, seed=0, noisy=True) as study:
            for _ in range(6):
                study.tell(batch := study.ask(5), fun(batch.x))
    with Study.open(path) as study:
        assert (study.result.fun, study.result.fun_error) == (opt.result.fun, opt.result.fun_error)
        study.forget([3])
        assert (study.result.fun, *study.result.x) == (opt.result.fun, *opt.result.x)


@pytest.mark.parametrize(
    ("deviation", "expected"), [(lambda level: 0.2 * level, 2e-4), (lambda level: 1.0, 1.0)]
)
def test_the_noise_is_that_of_the_level_where_the_search_is(deviation, expected):
    rng, found = np.random.default_rng(0), []
    for _ in range(15):
        draws = Draws(np.array([False]))
        for level in np.logspace(3, -3, 10):
            draws.add(np.full((3, 1), level), level + deviation(level) * rng.normal(size=(3, 1)))
        found.append(draws.noise()[0])
    assert expected / 2 < np.median(found) < 2 * expected
