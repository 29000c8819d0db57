"""What the protocol promises, for every variant in the registry."""

import copy
import dataclasses
import math
import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from askde import VARIANTS, Choice, DEOptimizer, Integer, Real

pytestmark = [pytest.mark.parametrize("name", VARIANTS), pytest.mark.filterwarnings("error")]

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


def points(batches):
    return np.concatenate([batch.x for batch in batches])


def test_it_finds_the_minimum_of_a_sphere(name, drive):
    opt = DEOptimizer(BOX, small(name), budget=3000, seed=0, target=1e-4)
    drive(opt, sphere)
    assert opt.result.fun <= 1e-4
    assert opt.result.success
    assert opt.result.message == "The target is reached."


def test_maximizing_mirrors_minimizing(name, drive):
    low = DEOptimizer(BOX, small(name), budget=150, seed=1)
    high = DEOptimizer(BOX, small(name), budget=150, seed=1, maximize=True)
    np.testing.assert_array_equal(points(drive(low, sphere)), points(drive(high, lambda x: -sphere(x))))
    assert high.result.fun == -low.result.fun


@pytest.mark.parametrize("budget", [1, 7, 100, 233])
@pytest.mark.parametrize("n", [None, 13])
def test_the_budget_is_met_exactly(name, budget, n, drive):
    opt = DEOptimizer(BOX, name, budget=budget, seed=0)
    ids = np.concatenate([batch.ids for batch in drive(opt, sphere, n)])
    assert len(set(ids)) == len(ids) == opt.result.nfev == budget
    assert len(opt.ask()) == len(opt.ask(5)) == 0


def test_many_populations_can_be_asked_for_before_any_tell(name):
    opt = DEOptimizer(BOX, small(name), budget=500, seed=0)
    first, second = opt.ask(150), opt.ask()
    assert len(first) == 150
    assert len(set(opt.pending.ids)) == 150 + len(second) > 150
    assert len(np.unique(first.x, axis=0)) > 135  # so few members draw the same donors now and then
    opt.tell(opt.pending[::-1], sphere(opt.pending.x[::-1]))
    assert opt.result.fun == sphere(points([first, second])).min()
    assert len(opt.ask(40)) == 40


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


def test_a_failure_as_the_first_result_is_never_the_best(name, drive):
    opt = DEOptimizer(BOX, small(name), budget=120, seed=0)
    opt.tell(opt.ask(1), math.nan)
    assert not opt.result.success
    rest = drive(opt, sphere)
    assert (opt.result.fun, opt.result.n_failed, opt.result.nfev) == (sphere(points(rest)).min(), 1, 120)


def test_a_run_of_nothing_but_failures_ends_without_success(name, drive):
    opt = DEOptimizer(BOX, small(name), budget=150, seed=0)
    drive(opt, lambda x: [None] * len(x))
    result = opt.result
    assert (result.success, result.x, result.n_failed, result.nfev) == (False, None, 150, 150)
    assert math.isnan(result.fun)
    assert "Every evaluation failed" in result.message


@pytest.mark.parametrize("value", [math.inf, -math.inf, 0.0, 1.7e308])
def test_a_constant_even_an_infinite_one_is_a_real_result(name, value, drive):
    opt = DEOptimizer(BOX, small(name), budget=120, seed=0)
    drive(opt, lambda x: np.where(x[:, 0] > 0, value, np.nan))
    assert (opt.result.fun, opt.result.success) == (value, True)
    assert opt.result.x[0] > 0


def test_equal_bounds_fix_a_variable_at_no_cost(name, drive):
    free = drive(DEOptimizer(BOX, name, budget=130, seed=3), sphere)
    padded = drive(DEOptimizer([(0.1, 0.1), *BOX], name, budget=130, seed=3), lambda x: sphere(x[:, 1:]))
    assert (points(padded)[:, 0] == 0.1).all()
    np.testing.assert_array_equal(points(padded)[:, 1:], points(free))


def test_a_space_of_one_point_is_evaluated_once(name, drive):
    opt = DEOptimizer([(1, 1), Real(0.3, 0.3, log=True)], name, budget=50)
    assert points(drive(opt, sphere)).tolist() == [[1, 0.3]]


@pytest.mark.parametrize("n", [None, 7])
def test_a_finite_space_is_used_up_without_a_repeat(name, n, drive):
    space = {"n": Integer(1.5, 9.5), "m": Integer(-2, 2), "c": Choice(["a", "b", "c"])}
    opt = DEOptimizer(space, small(name), budget=1000, seed=0)
    opt.add({"n": 2, "m": 0, "c": "b"}, 50.0)
    seen = sorted([[2, 0, 1], *points(drive(opt, sphere, n)).tolist()])
    assert seen == [[n, m, c] for n in range(2, 10) for m in range(-2, 3) for c in range(3)]
    assert opt.result.params == {"n": 2, "m": 1, "c": "b"}
    assert len(opt.ask(3)) == 0


def test_the_ends_of_an_integer_are_drawn_as_often_as_its_middle(name):
    space = [(0, 1)] + [Integer(0, 3)] * 30
    draws = [DEOptimizer(space, name, budget=1000, seed=seed).ask(16).x[:, 1:] for seed in range(10)]
    counts = Counter(np.ravel(draws))
    assert sorted(counts) == [0, 1, 2, 3]
    assert all(abs(count / 4800 - 0.25) < 0.03 for count in counts.values())


def test_feasible_beats_infeasible(name, drive):
    opt = DEOptimizer(BOX, small(name), budget=1500, seed=0, target=1.8)
    drive(opt, lambda x: [(sphere(row), [2 - row[0]]) for row in x])
    assert opt.result.feasible
    assert opt.result.x[0] >= 2
    assert 1.69 <= opt.result.fun + 1e-12 <= 1.8


def test_with_no_feasible_point_the_least_violating_one_is_returned(name, drive):
    opt = DEOptimizer(BOX, small(name), budget=150, seed=0, target=1e9)
    x = points(drive(opt, lambda x: [(sphere(row), [6 - row[0], -1]) for row in x]))
    result = opt.result
    assert (result.feasible, result.success, result.nfev) == (False, False, 150)
    assert result.constraints[0] == 6 - result.x[0] == (6 - x[:, 0]).min()
    assert result.fun == sphere(result.x)


def test_a_finished_run_goes_on_when_its_budget_is_raised(name, drive):
    opt = DEOptimizer(BOX, small(name), budget=30, seed=0, target=1e-4)
    drive(opt, lambda x: sphere(x) + 1)
    opt.budget = 3000
    assert not opt.done
    drive(opt, sphere)
    assert opt.result.fun <= 1e-4


def test_added_results_cost_no_budget_and_steer_the_search(name):
    known = 0.7 + 0.01 * np.random.default_rng(0).standard_normal((40, 3))
    opt = DEOptimizer(BOX, small(name), budget=1000, seed=0)
    opt.add(known, sphere(known))
    assert (opt.result.nfev, opt.result.fun) == (0, sphere(known).min())
    assert np.median(sphere(opt.ask(16).x)) < 0.1


def test_start_points_come_first_and_exactly(name):
    starts = [{"a": a / 7, "b": 0.3, "n": 9, "c": "z", "f": 2} for a in range(20)]
    assert DEOptimizer(MIXED, small(name), budget=100, x0=starts).ask(20).params == starts
    assert DEOptimizer(MIXED, name, budget=100, x0=starts[3]).ask().params[0] == starts[3]


def test_a_seed_decides_the_run_and_the_global_generator_is_left_alone(name, drive):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    runs = [
        points(drive(DEOptimizer(MIXED, small(name), budget=90, seed=seed), sphere)) for seed in (4, 4, 5)
    ]
    np.testing.assert_array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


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


def test_memory_does_not_grow_with_the_run(name):
    opt = DEOptimizer(BOX, small(name), budget=2400, seed=0)
    rng, sizes = np.random.default_rng(0), []
    while len(batch := opt.ask(24)):
        opt.tell(batch, rng.random(len(batch)))
        sizes.append(len(pickle.dumps(opt)))
    assert max(sizes[50:]) < 1.25 * max(sizes[:50])


OUTCOMES = ["value"] * 6 + [None, math.nan, math.inf, 1e20]
ACTIONS = st.one_of(
    st.tuples(st.just("ask"), st.none() | st.integers(0, 60)),
    st.tuples(st.just("tell"), st.sampled_from([0.1, 0.5, 1.0])),
    st.tuples(st.sampled_from(["pickle", "copy", "add", "raise"]), st.integers(1, 30)),
)


@settings(max_examples=10, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(
    actions=st.lists(ACTIONS, min_size=25, max_size=40), seed=st.integers(0, 999), constrained=st.booleans()
)
def test_any_interleaving_keeps_the_books_and_copies_continue_identically(name, actions, seed, constrained):
    rng, budget = np.random.default_rng(seed), 200
    opt, twin = (DEOptimizer(MIXED, small(name), budget=budget, seed=seed) for _ in range(2))
    out, asked, failed, ranks = {}, 0, 0, []

    def results(x):
        outcomes = [OUTCOMES[i] for i in rng.integers(len(OUTCOMES), size=len(x))]
        values = [
            sphere(row) if outcome == "value" else outcome for row, outcome in zip(x, outcomes, strict=True)
        ]
        g = 1 - x[:, :1] if constrained else np.empty((len(x), 0))
        real = [i for i, value in enumerate(values) if value is not None and value == value]
        ranks.extend((np.maximum(g[i], 0).sum(), values[i], tuple(x[i])) for i in real)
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
            assert (*min(ranks)[:2], tuple(result.x)) in ranks
            assert result.fun == min(ranks)[1]
