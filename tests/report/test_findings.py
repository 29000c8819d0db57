"""The analysis, on functions whose answers are known."""

import math

import numpy as np
import pytest

from askde import Choice, Integer, Real
from askde.report.analysis.effects import Effect
from askde.report.analysis.surfaces import Surfaces

BOX = dict.fromkeys("abc", (-5, 5))


def bowl(a, b, c):
    return 4 + 100 * (a - 1) ** 2 + (b + 2) ** 2


def effects_of(function, x):
    y = np.array([[function(*point)] for point in x])
    order = np.argsort(y[:, 0])
    surfaces = Surfaces([Real(-5, 5)] * x.shape[1], x[order], y[order])
    return [Effect.of(surfaces, j, np.array([0.01])) for j in range(x.shape[1])]


def test_after_a_real_run_the_effects_and_the_ranges_that_hardly_matter_are_the_functions(optimize):
    found = optimize(bowl, BOX, 80)
    a, b, c = found.effects.values()
    assert found.tolerances == pytest.approx([0.04], rel=0.01)
    assert a.after(0.1, 0) == pytest.approx((2, 100), rel=0.02)
    assert b.after(-0.1, 0) == pytest.approx((-3, 1), rel=0.05)
    assert [end.value for end in a.indifference(0)] == pytest.approx([0.98, 1.02], abs=0.002)
    assert [end.value for end in b.indifference(0)] == pytest.approx([-2.2, -1.8], abs=0.01)
    assert c.indifference(0)[1].value - c.indifference(0)[0].value > 5


@pytest.mark.parametrize(
    ("function", "optimum"),
    [
        (lambda a, b, c: math.exp(a) - a + math.cosh(b - c) + math.log(1 + c * c), [0, 0, 0]),
        (lambda a, b, c: 1 + abs(a - 1) + 3 * abs(b) + 0.2 * abs(c + 2), [1, 0, -2]),
        (lambda a, b, c: 1 + 100 * (b - a * a) ** 2 + (1 - a) ** 2 + math.sin(c) ** 2, [1, 1, 0]),
    ],
    ids=["smooth", "kinks", "valley"],
)
def test_the_changes_that_are_given_are_true_where_no_polynomial_is(close_in, function, optimum):
    found = close_in(function, BOX, optimum, 600)
    misses = [
        abs(function(**found.best.params | {name: value}) - found.best.values[0] - change)
        / max(0.3 * abs(change), 0.5 * found.tolerances[0])
        for name, effect in found.effects.items()
        for value, change in zip(effect.values, effect.changes[:, 0], strict=True)
        if not math.isnan(change) and value != effect.best
    ]
    assert len(misses) > 20
    assert np.mean(np.array(misses) <= 1) > 0.95


def test_with_noise_the_figures_are_those_of_the_mean(close_in):
    random = np.random.default_rng(0)

    def measured(a, b):
        return 5 + 30 * (a - 0.6) ** 2 + 4 * b + random.normal(0, 0.3)

    found = close_in(measured, dict.fromkeys("ab", (0, 1)), [0.6, 0], 1500, noisy=True)
    a, at = found.effects["a"], found.best.x[0]
    assert a.after(0.3, 0)[1] == pytest.approx(30 * ((at - 0.3) ** 2 - (at - 0.6) ** 2), rel=0.2)
    moved_to, gain, _ = found.bound_relief(found.bounds[0])
    assert gain == pytest.approx(-4 * moved_to, rel=0.25)


def test_a_variable_with_no_effect_breaks_no_limit_and_makes_no_other_design(close_in):
    space = {"a": (1, 3), "n": Integer(0, 8), "idle": (0, 1)}
    found = close_in(lambda a, n, idle: (a + (n - 3) ** 2, [2 / a - 1]), space, [2, 3, 1 - 1e-12], 600)
    assert not np.nansum(np.abs(found.effects["n"].changes[:, 1]))
    assert found.effects["idle"].hardly_matters(0)
    assert found.effects["idle"].after(0.1, 0) is None
    assert found.bound_relief(found.bounds[0]).gain == 0
    assert all(row.x[:2] != pytest.approx((2, 3), abs=0.1) for row in found.runners_up)


def test_variables_that_only_ever_moved_together_get_no_figure():
    t, c = np.random.default_rng(0).uniform(-4, 4, (2, 200))
    a, b, c = effects_of(lambda a, b, c: 1 + a * a + 3 * b * b + c * c, np.column_stack([t, t / 2, c]))
    assert (a.is_known(0), b.is_known(0), c.is_known(0)) == (False, False, True)


def test_values_that_are_mere_chance_get_no_figure():
    random = np.random.default_rng(0)
    for n in (8, 12, 20, 40, 150) * 4:
        effects = effects_of(lambda a, b: random.normal(), random.uniform(-5, 5, (n, 2)))
        assert not any(effect.is_known(0) for effect in effects)


@pytest.mark.parametrize("sign", [1, -1], ids=["minimize", "maximize"])
def test_the_gain_from_relaxing_a_limit_is_its_lagrange_multiplier(close_in, sign):
    def design(a, b, c):
        return sign * ((a - 3) ** 2 + (b - 3) ** 2 + (c - 3) ** 2), [a + b - 2, c * c - 4, a - 4]

    found = close_in(design, dict.fromkeys("abc", (0, 5)), [1, 1, 2], maximize=sign < 0)
    assert [(margin.binds, margin.spare) for margin in found.margins] == [(True, 0), (True, 0), (False, 3)]
    for index, multiplier in enumerate([4, 0.5]):
        moved_to, gain, at_least = found.limit_relief(index)
        assert (gain, at_least) == (pytest.approx(multiplier * moved_to, rel=0.01), False)


def test_a_limit_that_does_not_explain_where_the_search_stopped_gets_no_multiplier(close_in):
    def design(a, b):
        return (a - 3) ** 2 + (b - 3) ** 2, [a + b - 4]

    def is_no_better(a, b):
        return design(a, b)[0] >= 4 or a + b > 4

    found = close_in(design, dict.fromkeys("ab", (0, 5)), [1, 3], keep=is_no_better)  # not at (2, 2)
    assert found.margins[0].binds
    assert found.limit_relief(0).at_least


@pytest.mark.parametrize("hindrance", ["kink", "failures"])
def test_where_slopes_cannot_give_a_gain_results_beyond_the_limit_give_a_floor(close_in, hindrance):
    def design(a, b):  # either way, a = b = 2 / (1 + excess) is best, so a small excess gains 6 times itself
        if hindrance == "kink":
            return a + 2 * b, [2 / min(a, b) - 1]
        return (a + 2 * b, [2 / a - 1]) if b >= a else None

    found = close_in(design, dict.fromkeys("ab", (1, 3)), [2, 2], 1500)
    moved_to, gain, at_least = found.limit_relief(0)
    assert at_least
    assert 0.6 * 6 * moved_to < gain <= 6 * moved_to
    assert bool(found.failures_beside) == (hindrance == "failures")


def test_the_gain_from_a_wider_bound_counts_what_keeping_a_limit_costs(close_in):
    # With a * b = 10, the value is a + 20 / a, whose slope at a = 4 is -1/4.
    found = close_in(lambda a, b: (a + 2 * b, [10 - a * b]), {"a": (1, 4), "b": (1, 5)}, [4, 2.5])
    (bound,) = found.bounds
    assert (bound.name, bound.sign) == ("a", 1)
    assert found.bound_relief(bound)[:2] == pytest.approx((4.03, 0.03 / 4), rel=0.01)


def test_a_rule_binds_as_a_limit_does(close_in):
    space, rule = dict.fromkeys("ab", (0, 5)), {"require": ["a + b <= 2"], "keep": lambda a, b: a + b <= 2}
    found = close_in(lambda a, b: (a - 3) ** 2 + (b - 3) ** 2, space, [1, 1], **rule)
    (margin,) = found.margins
    assert (margin.rule, margin.binds) == ("a + b <= 2", True)
    assert found.limit_relief(0)[:2] == pytest.approx((2.02, 4 * 0.02), rel=0.01)


def test_whole_numbers_and_steps_move_by_whole_steps(close_in):
    space = {"n": Integer(1, 6), "t": Real(0.1, 2.1, step=0.2), "x": (0, 1)}
    found = close_in(lambda n, t, x: 10 + 2 * (n - 3) ** 2 + 5 * t + (x - 0.5) ** 2, space, [3, 0.1, 0.5])
    assert found.effects["n"].after(0.1, 0) == pytest.approx((4, 2), rel=0.01)
    assert found.effects["t"].after(0.1, 0) == pytest.approx((0.3, 1), rel=0.01)
    assert found.effects["t"].after(-0.1, 0) is None
    assert found.bound_relief(found.bounds[0])[:2] == pytest.approx((-0.1, 1), rel=0.01)


def test_the_runner_up_is_the_other_valley_and_not_the_slope_of_the_first(close_in):
    def valleys(a, b):
        return min((a + 3) ** 2, 2 + (a - 3) ** 2) + b * b

    found = close_in(valleys, dict.fromkeys("ab", (-5, 5)), [-3, 0], 6000)
    assert [row.x for row in found.runners_up] == [pytest.approx((3, 0), abs=1)]


def test_another_option_is_another_design(close_in):
    space = {"a": (-5, 5), "metal": Choice(["steel", "brass"])}
    found = close_in(lambda a, metal: 1 + a * a + (metal == "brass"), space, [0, 0], 2000)
    assert [row.params["metal"] for row in (found.best, found.runners_up[0])] == ["steel", "brass"]
