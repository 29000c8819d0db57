"""No point that breaks a rule is handed out, and none costs budget."""

import itertools
import pickle

import numpy as np
import pytest

from askde import VARIANTS, Choice, DEOptimizer, Integer, Real

pytestmark = pytest.mark.filterwarnings("error")

SIX = dict.fromkeys("abcdef", (0, 1))
ORDER, SHARES = "a < b < c < d < e < f", "a + b + c + d + e + f == 1"
CENTRE, WEIGHTS = np.array([0.3, 0.1, 0.5, 0.8, 0.6, 0.9]), np.array([1, 1, 2, 3, 3, 2])


def bowl(x):
    return (x - CENTRE[: x.shape[1]]) ** 2 @ WEIGHTS[: x.shape[1]]


def visited(drive, space, require, name="auto", budget=120, n=None):
    opt = DEOptimizer(space, name, budget=budget, seed=0, require=require)
    return np.concatenate([batch.x for batch in drive(opt, bowl, n)])


@pytest.mark.parametrize("name", VARIANTS)
def test_every_variant_hands_out_only_points_in_order_and_shares_that_sum_to_one(name, drive):
    x = visited(drive, SIX, [ORDER], name)
    assert len(x) == 120
    assert (np.diff(x) > 0).all()
    x = visited(drive, SIX, [SHARES], name)
    assert len(x) == 120
    assert x.min() >= 0
    np.testing.assert_allclose(x.sum(axis=1), 1, rtol=1e-12)


@pytest.mark.parametrize("name", ["auto", "de"])
@pytest.mark.parametrize(
    ("space", "require", "holds"),
    [
        (SIX, lambda p: list(p.values()) == sorted(p.values()), lambda x: (np.diff(x) >= 0).all()),
        (
            [(0, 1)] * 3,
            [lambda x: x[0] > 0.9, "sum(x) == 2"],
            lambda x: x[0] > 0.9 and np.isclose(x.sum(), 2),
        ),
        ([(-1, 1)] * 3, "sum(x ** 2) == 1", lambda x: np.isclose(x @ x, 1, rtol=1e-8)),
        (
            [(-1, 1)] * 2,
            ["abs(x[0]) > 0.9", "sqrt(x[1]) < 0.5"],
            lambda x: abs(x[0]) > 0.9 and 0 <= x[1] < 0.25,
        ),
        ({"r": Real(1, 1e6, log=True), "c": (1e-6, 1)}, "r * c == 2", lambda x: np.isclose(x.prod(), 2)),
        ({"n": Integer(0, 99), "r": (0, 9)}, ["n % 7 == 3", "r >= n"], lambda x: x[0] == 3 <= x[1]),
        ({"d": Choice([8, 2, 4]), "r": (0, 5)}, "d < r", lambda x: [8, 2, 4][int(x[0])] < x[1]),
        ([Integer(0, 50)] * 6, "sum(x) == 17", lambda x: x.sum() == 17),
    ],
)
def test_rules_of_every_kind_hold(name, space, require, holds, drive):
    x = visited(drive, space, require, name, budget=60, n=7)
    assert all(map(holds, x))
    assert len(np.unique(x, axis=0)) > 55


@pytest.mark.parametrize("name", ["auto", "de"])
@pytest.mark.parametrize("n", [None, 50])
def test_a_finite_space_ends_with_its_last_allowed_point(name, n, drive):
    x = visited(drive, dict.fromkeys("abc", Real(0, 1, step=0.1)), ["a + b + c == 1", "a != b"], name, 500, n)
    tenths = [p for p in itertools.product(range(11), repeat=3) if sum(p) == 10 and p[0] != p[1]]
    assert sorted(x.tolist()) == (np.array(tenths) / 10).tolist()


def test_a_first_population_spans_the_allowed_region():
    x = DEOptimizer(SIX, "de", seed=0, require=[ORDER]).ask().x
    assert np.median(np.diff(x)) > 0.02
    assert np.linalg.svd(x - x.mean(axis=0), compute_uv=False).min() > 0.1


@pytest.mark.parametrize(
    ("rule", "constraints", "least"),
    [
        (ORDER, lambda x: -np.diff(x), 0.08),
        (SHARES, lambda x: np.outer(x.sum(axis=1) - 1, [1, -1]) - 1e-8, 0.6 + 1.3**2 * 6 / 7),
    ],
)
def test_auto_reaches_a_rules_edge_no_later_than_a_constraints(rule, constraints, least, drive):
    def evaluations(require, fun):
        runs = [DEOptimizer(SIX, budget=400, seed=s, require=require, target=least + 1e-6) for s in range(5)]
        return np.median([sum(map(len, drive(opt, fun))) for opt in runs])

    as_constraint = evaluations(None, lambda x: list(zip(bowl(x), constraints(x), strict=True)))
    assert evaluations([rule], bowl) <= as_constraint < 400


def test_auto_follows_the_edge_of_a_function(drive):
    opt = DEOptimizer([(0, 2)] * 3, budget=120, seed=0, require=[lambda x: x @ x <= 1])
    drive(opt, lambda x: -x.sum(axis=1))
    assert opt.result.fun == pytest.approx(-(3**0.5), abs=1e-5)
    assert opt.result.constraints is None


@pytest.mark.parametrize(
    ("require", "message"),
    [
        (["a < b", "c > 2"], "no point within the bounds that keeps the rule 'c > 2'$"),
        (["a < b", "c < d", "b < a"], "the rules 'a < b' and 'b < a' together"),
        (["a + b == 3"], r"the rule 'a \+ b == 3'"),
        (["aa < b"], "require: unknown name 'aa' in 'aa < b'; did you mean 'a'"),
        (["a + b"], "require: 'a \\+ b': .*expected"),
        ([3], "require: expected a formula"),
        ([lambda p: p["a"] - p["b"]], "True or False from the function <lambda> of line"),
    ],
)
def test_bad_rules_are_refused_by_name(require, message):
    with pytest.raises(ValueError, match=message):
        DEOptimizer(SIX, require=require)


def test_a_function_that_allows_nothing_is_refused_by_name(monkeypatch):
    def never(params):
        return False

    monkeypatch.setattr("askde.rules.region.MOST_DRAWS", 2000)
    with pytest.raises(ValueError, match="keeps the rule never"):
        DEOptimizer(SIX, require=["a < b", never])


def test_given_points_must_keep_the_rules():
    space = {"a": (0, 1), "b": (0, 1)}
    with pytest.raises(ValueError, match="x0: expected a point that keeps the rule 'a < b'"):
        DEOptimizer(space, require=["a > 0.1", "a < b"], x0=[0.6, 0.5])
    with pytest.raises(ValueError, match=r"x\[1\]: expected a point that keeps the rule 'a < b'"):
        DEOptimizer(space, require="a < b").add([[0, 1], [1, 0]], [1, 2])


@pytest.mark.parametrize("rule", ["a + 0.1 <= b", lambda p: p["a"] + 0.1 <= p["b"]])
def test_what_a_start_leaves_out_is_chosen_to_keep_the_rules(rule):
    (start,) = DEOptimizer({"a": (0, 1), "b": (0, 1)}, require=[rule], x0={"a": 0.7}).ask(1).params
    assert start["a"] == 0.7
    assert start["b"] >= 0.7 + 0.1


def test_a_run_goes_on_after_a_function_has_raised(drive):
    outage = []
    opt = DEOptimizer(SIX, budget=60, seed=0, require=[lambda p: not outage or outage[5]])
    outage.append(1)
    with pytest.raises(IndexError):
        opt.ask()
    outage.clear()
    assert sum(map(len, drive(opt, bowl))) == 60


def test_a_copy_with_rules_continues_identically(drive):
    opt = DEOptimizer(SIX, budget=50, seed=0, require=[ORDER, SHARES])
    opt.tell(batch := opt.ask(20), bowl(batch.x))
    runs = [drive(each, bowl) for each in (pickle.loads(pickle.dumps(opt)), opt)]
    np.testing.assert_array_equal(runs[0][-1].x, runs[1][-1].x)


@pytest.mark.parametrize("k", [1, 2])
def test_a_failure_may_come_at_any_time_beside_rules_and_constraints(k):
    optimizer = DEOptimizer({"a": (0, 1), "b": (0, 1)}, n_objectives=k, require="a < b", budget=20, seed=0)
    for i in range(20):
        (candidate,) = optimizer.ask(1)
        a, b = candidate.x
        optimizer.tell(candidate, None if i % 3 == 0 else ([a, -b] if k == 2 else a, [b - 0.9]))
    assert optimizer.result.nfev == 20
    assert optimizer.result.feasible
