"""What the protocol promises, for every variant in the registry, with one objective and with several."""

import copy
import dataclasses
import math
import pickle
import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from askde import VARIANTS, Choice, DEOptimizer, Integer, Real

pytestmark = pytest.mark.filterwarnings("error")

SEVERAL = [("auto", 3), ("gde3", 2)]
one_objective = pytest.mark.parametrize("name", VARIANTS)
several_objectives = pytest.mark.parametrize(("name", "k"), SEVERAL)
any_objectives = pytest.mark.parametrize(("name", "k"), [(name, 1) for name in VARIANTS] + SEVERAL)

BOX = [(-5, 5), (-2, 8), (0, 1)]
MIXED = {
    "a": (-5, 5),
    "b": Real(1e-3, 10, log=True),
    "n": Integer(-3, 9),
    "c": Choice(list("xyz")),
    "f": (2, 2),
}


def small(name):
    """The variant with a population that goes through many generations on a small budget."""
    variant = VARIANTS[name]
    return dataclasses.replace(variant, pop_size=16) if hasattr(variant, "pop_size") else variant


def sphere(x):
    return ((x - 0.7) ** 2).sum(axis=-1)


def spheres(k):
    """One objective as `sphere`; or k, whose front runs from 0.7 to 1.7 in the first variable."""
    if k == 1:
        return sphere
    return lambda x: np.stack([sphere(x - t * np.eye(x.shape[-1])[0]) for t in np.linspace(0, 1, k)], axis=-1)


def unbeaten(values):
    """The distinct rows that no other beats, by comparing every pair."""
    values = np.array(values)
    beats = (values[:, None] <= values).all(axis=2) & (values[:, None] < values).any(axis=2)
    return rows(values[~beats.any(axis=0)])


def rows(values):
    return set(map(tuple, values))


def best_of(result):
    return {(result.fun,)} if result.front is None else rows(result.front.fun)


def points(batches):
    return np.concatenate([batch.x for batch in batches])


@one_objective
def test_it_finds_the_minimum_of_a_sphere(name, drive):
    opt = DEOptimizer(BOX, small(name), budget=3000, seed=0, target=1e-4)
    drive(opt, sphere)
    assert opt.result.fun <= 1e-4
    assert opt.result.success
    assert opt.result.message == "The target is reached."


@any_objectives
def test_maximizing_mirrors_minimizing(name, k, drive):
    low = DEOptimizer(BOX, small(name), budget=150, seed=1, n_objectives=k)
    high = DEOptimizer(BOX, small(name), budget=150, seed=1, n_objectives=k, maximize=True)
    fun = spheres(k)
    np.testing.assert_array_equal(points(drive(low, fun)), points(drive(high, lambda x: -fun(x))))
    np.testing.assert_array_equal(high.result.fun, -low.result.fun)


@any_objectives
@pytest.mark.parametrize("budget", [1, 7, 100, 233])
@pytest.mark.parametrize("n", [None, 13])
def test_the_budget_is_met_exactly(name, k, budget, n, drive):
    opt = DEOptimizer(BOX, name, budget=budget, seed=0, n_objectives=k)
    ids = np.concatenate([batch.ids for batch in drive(opt, spheres(k), n)])
    assert len(set(ids)) == len(ids) == opt.result.nfev == budget
    assert len(opt.ask()) == len(opt.ask(5)) == 0


@any_objectives
def test_many_populations_can_be_asked_for_before_any_tell(name, k):
    opt = DEOptimizer(BOX, small(name), budget=500, seed=0, n_objectives=k)
    first, second = opt.ask(150), opt.ask()
    assert len(first) == 150
    assert len(set(opt.pending.ids)) == 150 + len(second) > 150
    assert len(np.unique(first.x, axis=0)) > 135  # so few members draw the same donors now and then
    opt.tell(opt.pending[::-1], spheres(k)(opt.pending.x[::-1]))
    assert best_of(opt.result) == unbeaten(spheres(k)(points([first, second])).reshape(-1, k))
    assert len(opt.ask(40)) == 40


@one_objective
def test_a_result_that_is_generations_late_still_counts(name):
    opt = DEOptimizer(BOX, small(name), budget=300, seed=0)
    late = []
    while len(batch := opt.ask(10)):
        if len(late) < 6:
            late.append(batch[0])
            batch = batch[1:]
        opt.tell(batch, sphere(batch.x))
    assert not opt.done
    assert list(opt.pending.ids) == [candidate.id for candidate in late]
    opt.tell(late, [5, 4, 3, 2, -1, 0])
    assert opt.done
    assert (opt.result.fun, opt.result.id) == (-1, late[4].id)
    np.testing.assert_array_equal(opt.result.x, late[4].x)


@any_objectives
def test_a_failure_as_the_first_result_is_never_the_best(name, k, drive):
    opt = DEOptimizer(BOX, small(name), budget=120, seed=0, n_objectives=k)
    opt.tell(opt.ask(1), np.array([[-1.0] * (k - 1) + [math.nan]]) if k > 1 else math.nan)
    assert not opt.result.success
    best = unbeaten(spheres(k)(points(drive(opt, spheres(k)))).reshape(-1, k))
    assert (best_of(opt.result), opt.result.n_failed, opt.result.nfev) == (best, 1, 120)


@any_objectives
def test_a_run_of_nothing_but_failures_ends_without_success(name, k, drive):
    opt = DEOptimizer(BOX, small(name), budget=150, seed=0, n_objectives=k)
    drive(opt, lambda x: [None] * len(x))
    result = opt.result
    assert (result.success, result.x, result.n_failed, result.nfev) == (False, None, 150, 150)
    assert np.isnan(result.fun).all()
    assert "Every evaluation failed" in result.message


@any_objectives
@pytest.mark.parametrize("value", [math.inf, -math.inf, 0.0, 1.7e308])
def test_a_constant_even_an_infinite_one_is_a_real_result(name, k, value, drive):
    opt = DEOptimizer(BOX, small(name), budget=120, seed=0, n_objectives=k)
    drive(opt, lambda x: np.where(x[:, :1] > 0 if k > 1 else x[:, 0] > 0, np.full(k, value), np.nan))
    assert (best_of(opt.result), opt.result.success) == ({(value,) * k}, True)
    assert opt.result.x[0] > 0


@any_objectives
def test_equal_bounds_fix_a_variable_at_no_cost(name, k, drive):
    given = {"budget": 130, "seed": 3, "n_objectives": k}
    free = drive(DEOptimizer(BOX, name, **given), spheres(k))
    padded = drive(DEOptimizer([(0.1, 0.1), *BOX], name, **given), lambda x: spheres(k)(x[:, 1:]))
    assert (points(padded)[:, 0] == 0.1).all()
    np.testing.assert_array_equal(points(padded)[:, 1:], points(free))


@any_objectives
def test_a_space_of_one_point_is_evaluated_once(name, k, drive):
    opt = DEOptimizer([(1, 1), Real(0.3, 0.3, log=True)], name, budget=50, n_objectives=k)
    assert points(drive(opt, spheres(k))).tolist() == [[1, 0.3]]


@any_objectives
@pytest.mark.parametrize("n", [None, 7])
def test_a_finite_space_is_used_up_without_a_repeat(name, k, n, drive):
    space = {"n": Integer(1.5, 9.5), "m": Integer(-2, 2), "c": Choice(["a", "b", "c"])}
    opt = DEOptimizer(space, small(name), budget=1000, seed=0, n_objectives=k)
    opt.add({"n": 2, "m": 0, "c": "b"}, np.full((1, k), 50.0) if k > 1 else 50.0)
    seen = sorted([[2, 0, 1], *points(drive(opt, spheres(k), n)).tolist()])
    assert seen == [[n, m, c] for n in range(2, 10) for m in range(-2, 3) for c in range(3)]
    assert opt.result.params == {"n": 2, "m": 1, "c": "b"}
    assert len(opt.ask(3)) == 0


@one_objective
def test_the_ends_of_an_integer_are_drawn_as_often_as_its_middle(name):
    space = [(0, 1)] + [Integer(0, 3)] * 30
    draws = [DEOptimizer(space, name, budget=1000, seed=seed).ask(16).x[:, 1:] for seed in range(10)]
    counts = Counter(np.ravel(draws))
    assert sorted(counts) == [0, 1, 2, 3]
    assert all(abs(count / 4800 - 0.25) < 0.03 for count in counts.values())


@one_objective
def test_feasible_beats_infeasible(name, drive):
    opt = DEOptimizer(BOX, small(name), budget=1500, seed=0, target=1.8)
    drive(opt, lambda x: [(sphere(row), [2 - row[0]]) for row in x])
    assert opt.result.feasible
    assert opt.result.x[0] >= 2
    assert 1.69 <= opt.result.fun + 1e-12 <= 1.8


@any_objectives
def test_with_no_feasible_point_the_least_violating_one_is_returned(name, k, drive):
    opt = DEOptimizer(BOX, small(name), budget=150, seed=0, n_objectives=k, target=1e9 if k == 1 else None)
    x = points(drive(opt, lambda x: [(spheres(k)(row), [6 - row[0], -1]) for row in x]))
    result = opt.result
    assert (result.feasible, result.success, result.nfev) == (False, False, 150)
    assert result.constraints[0] == 6 - result.x[0] == (6 - x[:, 0]).min()
    np.testing.assert_array_equal(result.fun, spheres(k)(result.x))
    assert not result.front


@one_objective
def test_a_finished_run_goes_on_when_its_budget_is_raised(name, drive):
    warnings.filterwarnings("ignore", "One point gave")  # the function changes on the way
    opt = DEOptimizer(BOX, small(name), budget=30, seed=0, target=1e-4)
    drive(opt, lambda x: sphere(x) + 1)
    opt.budget = 3000
    assert not opt.done
    drive(opt, sphere)
    assert opt.result.fun <= 1e-4


@one_objective
def test_added_results_cost_no_budget_and_steer_the_search(name):
    known = 0.7 + 0.01 * np.random.default_rng(0).standard_normal((40, 3))
    opt = DEOptimizer(BOX, small(name), budget=1000, seed=0)
    opt.add(known, sphere(known))
    assert (opt.result.nfev, opt.result.fun) == (0, sphere(known).min())
    assert np.median(sphere(opt.ask(16).x)) < 0.1


@any_objectives
def test_start_points_come_first_and_exactly(name, k):
    starts = [{"a": a / 7, "b": 0.3, "n": 9, "c": "z", "f": 2} for a in range(20)]
    assert DEOptimizer(MIXED, small(name), budget=100, x0=starts, n_objectives=k).ask(20).params == starts
    assert DEOptimizer(MIXED, name, budget=100, x0=starts[3], n_objectives=k).ask().params[0] == starts[3]


@any_objectives
def test_a_seed_decides_the_run_and_the_global_generator_is_left_alone(name, k, drive):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    runs = [
        points(drive(DEOptimizer(MIXED, small(name), budget=90, seed=seed, n_objectives=k), spheres(k)))
        for seed in (4, 4, 5)
    ]
    np.testing.assert_array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@one_objective
def test_a_refused_tell_changes_nothing(name):
    opt = DEOptimizer(BOX, small(name), budget=100, seed=0)
    batch = opt.ask(6)
    opt.tell(batch[0], 1.0)
    before = pickle.dumps(opt)
    for arguments in [
        ([1, 99], [1, 2]),
        ([1, 0], [1, 2]),
        ([1, 1], [1, 2]),
        ([1, 2], [1]),
        ([1, 2], [1, "2"]),
        ([1, 2], [1, 2], [[0]]),
        ([1, 2], [1, 2], [[0], [0]]),
    ]:
        with pytest.raises(ValueError, match="expected"):
            opt.tell(*arguments)
    assert pickle.dumps(opt) == before


@one_objective
def test_memory_does_not_grow_with_the_run(name):
    warnings.filterwarnings("ignore", "One point gave")
    opt = DEOptimizer(BOX, small(name), budget=2400, seed=0)
    rng, sizes = np.random.default_rng(0), []
    while len(batch := opt.ask(24)):
        opt.tell(batch, rng.random(len(batch)))
        sizes.append(len(pickle.dumps(opt)))
    assert max(sizes[50:]) < 1.25 * max(sizes[:50])


@several_objectives
def test_it_finds_the_front_within_a_constraint(name, k, drive):
    opt = DEOptimizer(BOX, small(name), budget=100 if name == "auto" else 1500, seed=0, n_objectives=k)
    drive(opt, lambda x: [(spheres(k)(row), [1 - row[0]]) for row in x])
    x = opt.result.front.x
    assert np.median(np.abs(x[:, 1:] - 0.7)) < 0.03
    assert x[:, 0].min() >= 1
    assert np.diff(np.sort([1, *x[:, 0].clip(max=1.7), 1.7])).max() < 0.1


@several_objectives
def test_the_units_of_the_objectives_do_not_matter(name, k, drive):
    units = 2.0 ** np.array([-40, 30, 0, 7])[:k]  # powers of two, which round alike
    plain, scaled = (DEOptimizer(BOX, small(name), budget=160, seed=0, n_objectives=k) for _ in range(2))
    expected = points(drive(plain, spheres(k)))
    np.testing.assert_array_equal(points(drive(scaled, lambda x: spheres(k)(x) * units)), expected)
    np.testing.assert_array_equal(scaled.result.x, plain.result.x)


@several_objectives
def test_added_results_start_the_front_and_steer_the_search(name, k):
    known = 0.7 + np.random.default_rng(0).random((40, 3)) * [1, 0.01, 0.01]
    opt = DEOptimizer(BOX, small(name), budget=1000, seed=0, n_objectives=k)
    opt.add(known, spheres(k)(known))
    assert (opt.result.nfev, best_of(opt.result)) == (0, unbeaten(spheres(k)(known)))
    assert np.median(sphere(opt.ask(16).x[:, 1:])) < 0.01


@several_objectives
def test_a_wrong_number_of_objectives_changes_nothing(name, k):
    opt = DEOptimizer(BOX, small(name), budget=100, seed=0, n_objectives=k)
    batch, before = opt.ask(3), pickle.dumps(opt)
    for values in ([1, 2, 3], np.ones((3, k + 1)), [[1] * k, [1] * k, [1] * (k + 1)]):
        with pytest.raises(ValueError, match="expected"):
            opt.tell(batch, values)
    assert pickle.dumps(opt) == before


@one_objective
def test_it_takes_several_objectives_or_names_those_that_do(name):
    if name in ("auto", "gde3"):
        assert len(DEOptimizer(BOX, name, budget=100, n_objectives=2).result.fun) == 2
    else:
        with pytest.raises(ValueError, match=r"auto.*gde3"):
            DEOptimizer(BOX, name, budget=100, n_objectives=2)


OUTCOMES = ["value"] * 6 + [None, math.nan, math.inf, 1e20]
ACTIONS = st.one_of(
    st.tuples(st.just("ask"), st.none() | st.integers(0, 60)),
    st.tuples(st.just("tell"), st.sampled_from([0.1, 0.5, 1.0])),
    st.tuples(st.sampled_from(["pickle", "copy", "add", "raise"]), st.integers(1, 30)),
)


@any_objectives
@settings(max_examples=10, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(
    actions=st.lists(ACTIONS, min_size=25, max_size=40), seed=st.integers(0, 999), constrained=st.booleans()
)
def test_any_interleaving_keeps_the_books_and_copies_continue_identically(
    name, k, actions, seed, constrained
):
    warnings.filterwarnings("ignore", "One point gave")
    rng, budget = np.random.default_rng(seed), 200
    opt, twin = (DEOptimizer(MIXED, small(name), budget=budget, seed=seed, n_objectives=k) for _ in range(2))
    out, asked, failed, ranks = {}, 0, 0, []

    def results(x):
        outcomes = [OUTCOMES[i] for i in rng.integers(len(OUTCOMES), size=len(x))]
        values = []
        for value, outcome in zip(spheres(k)(x), outcomes, strict=True):
            if k > 1 and outcome not in ("value", None):
                value[rng.integers(k)] = outcome
            values.append(value if outcome == "value" or (k > 1 and outcome is not None) else outcome)
        g = 1 - x[:, :1] if constrained else np.empty((len(x), 0))
        real = [i for i, value in enumerate(values) if value is not None and not np.isnan(value).any()]
        ranks.extend((np.maximum(g[i], 0).sum(), tuple(np.ravel(values[i])), tuple(x[i])) for i in real)
        return values, g if constrained else None, len(x) - len(real)

    for action, amount in actions:
        if action == "ask":
            batch = opt.ask(amount)
            np.testing.assert_array_equal(batch.x, twin.ask(amount).x)
            assert (
                len(batch) == min(amount, budget - asked)
                if amount is not None
                else len(batch) or asked == budget
            )
            assert ((batch.x >= [-5, 1e-3, -3, 0, 2]) & (batch.x <= [5, 10, 9, 2, 2])).all()
            assert (batch.x[:, 2:] % 1 == 0).all()
            asked += len(batch)
            out.update(zip(batch.ids.tolist(), batch.x, strict=True))
        elif action == "tell" and out:
            ids = rng.permutation(list(out))[: math.ceil(amount * len(out))].tolist()
            values, g, failures = results(np.array([out.pop(i) for i in ids]))
            failed += failures
            for each in (opt, twin):
                each.tell(ids, values, g)
        elif action == "add":
            x = np.column_stack([rng.uniform(-5, 5, amount), np.tile([1, 0, 1, 2], (amount, 1))])
            values, g, _ = results(x)
            for each in (opt, twin):
                each.add(x, values, g)
        elif action == "raise":
            opt.budget = twin.budget = budget = budget + amount
        elif action != "tell":
            opt = pickle.loads(pickle.dumps(opt)) if action == "pickle" else copy.deepcopy(opt)
        result = opt.result
        assert opt.pending.ids.tolist() == sorted(out)
        assert (result.nfev, result.n_failed, opt.done) == (asked - len(out), failed, result.nfev == budget)
        if ranks:
            least = min(ranks)[0]
            best = unbeaten([values for violation, values, _ in ranks if violation == least])
            assert (least, tuple(np.ravel(result.fun)), tuple(result.x)) in ranks
            assert tuple(np.ravel(result.fun)) in best
            assert best_of(result) == (set() if least and k > 1 else best)
