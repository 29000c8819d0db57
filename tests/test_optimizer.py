"""The forms that input may take, and the errors that bad input gets."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds

from askde import VARIANTS, Choice, DEOptimizer, Integer, Outcome, Real, Residuals
from askde.variants import DE, GMS, GNO2DE, LSHADE, MS, ODE

BOX = [(0, 1), (0, 1)]


def asked(n, **options):
    opt = DEOptimizer(BOX, "de", seed=0, **options)
    return opt, opt.ask(n)


@pytest.mark.parametrize(
    "values",
    [
        [3, 2.0, 4],
        (3, 2, 4),
        np.array([3, 2, 4]),
        np.array([[3.0], [2.0], [4.0]], dtype=np.float32),
        [np.float32(3), np.int8(2), np.array(4.0)],
        [np.array([3.0]), [2], (4,)],
        [None, Outcome(2.0), math.nan],
        pd.Series([3, 2, 4], index=[7, 8, 9]),
        np.ma.array([1, 2, 4], mask=[True, False, False]),
        [(3, None), (2, []), None],
    ],
)
def test_results_may_come_in_any_numeric_form(values):
    opt, batch = asked(3)
    opt.tell(batch, values)
    assert (opt.result.fun, opt.result.id) == (2, 1)
    assert type(opt.result.fun) is float


@pytest.mark.parametrize(
    "what", [lambda b: b[1], lambda b: [b[1]], lambda b: 1, lambda b: b.ids[1], lambda b: b[1:2]]
)
@pytest.mark.parametrize("value", [2, [2], np.array([2.0]), np.array(2.0)])
def test_one_candidate_may_be_named_in_any_form(what, value):
    opt, batch = asked(3)
    opt.tell(what(batch), value)
    assert (opt.result.fun, opt.pending.ids.tolist()) == (2, [0, 2])


@pytest.mark.parametrize(
    ("values", "constraints"),
    [
        ([1, 2, None], [[1, 0], [0, -1], None]),
        ([1, 2, 0], np.array([[1, 0], [0, -1], [np.nan, 0]])),
        ([1, 2, 3], pd.DataFrame({"a": [1, 0, 0], "b": [0, -1, 0]})),
        ([(1, [1, 0]), (2, np.array([0, -1])), None], None),
    ],
)
def test_constraints_may_come_in_any_form(values, constraints):
    opt, batch = asked(3)
    opt.tell(batch, values, constraints)
    assert (opt.result.fun, opt.result.constraints.tolist()) == (2, [0, -1])


def test_flat_constraints_are_one_candidates_or_one_for_each():
    opt, batch = asked(4)
    opt.tell(batch[:2], [1, 2], [5, -5])
    opt.tell(batch[2], (1.5, [-1]))
    opt.tell(batch[3], 1.25, -2)
    assert opt.result.constraints.tolist() == [-2]
    opt, batch = asked(1)
    opt.tell(batch, 1, [0, -1, -2])
    assert opt.result.constraints.tolist() == [0, -1, -2]


def test_an_infinite_violation_still_beats_a_failure():
    opt, batch = asked(2)
    opt.tell(batch, [None, math.inf], [[0], [math.inf]])
    assert (opt.result.id, opt.result.n_failed) == (1, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([7], [1]), "what: .* id 7, which is unknown"),
        (([0], [1]), "what: .* id 0, which was already told"),
        (([1, 1], [1, 1]), "id 1 twice"),
        (("1", 1), "what: expected a Batch.* got '1'"),
        (({1, 2}, [1, 2]), "not a set"),
        (([1, 2], [1, 2, 3]), "values: expected 2 .* got 3"),
        ((1, "0.5"), r"values\[0\]: expected one number.* got '0.5'"),
        (([1, 2], np.array(["1", "2"])), r"values\[0\]: expected one number"),
        (([1, 2], [1, 2j]), r"values\[1\]: expected one number"),
        (([1, 2], [1, 10**400], [0, 0]), r"values\[1\]: expected one number"),
        (([1, 2], [[1, 2], [3, 4]]), r"values\[0\]: expected one number"),
        (([1, 2], [1, 2]), r"constraints\[0\]: expected 1 values.* got 0"),
        (([1, 2], [1, 2], [[0, 0], [0, 0]]), r"constraints\[0\]: expected 1 values.* got 2"),
        (([1, 2], [1, 2], [0, 0, 0]), "constraints: expected 2 rows.* got 3"),
        (([1, 2], [1, 2], [0, "x"]), r"constraints\[1\]: expected one number.* got 'x'"),
    ],
)
def test_a_bad_tell_names_its_cause(arguments, message):
    opt, _ = asked(3)
    opt.tell(0, 1.0, [0.0])
    with pytest.raises(ValueError, match=message):
        opt.tell(*arguments)
    assert opt.pending.ids.tolist() == [1, 2]


def test_another_runs_batch_is_refused():
    opt, _ = asked(3)
    with pytest.raises(ValueError, match="candidates of this run"):
        opt.tell(DEOptimizer(BOX, "de", seed=1).ask(3), [1, 2, 3])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: DEOptimizer([(0, 1), (5, -5)]),
            r"space\[1\] bounds: expected low <= high, got \(5.0, -5.0\)",
        ),
        (lambda: DEOptimizer({"a": (0, math.inf)}), r"space\['a'\] high: expected a finite number, got inf"),
        (lambda: DEOptimizer([(math.nan, 1)]), r"space\[0\] low: expected a finite number, got nan"),
        (lambda: DEOptimizer([(None, 1)]), "low: expected a finite number, got None"),
        (lambda: DEOptimizer([(-1e308, 1e308)]), "magnitudes of at most"),
        (lambda: DEOptimizer(Bounds([0, 0], np.inf)), r"space\[0\] high"),
        (lambda: DEOptimizer((0, 1)), r"space\[0\]: expected \(low, high\)"),
        (lambda: DEOptimizer([]), "space: expected at least one variable"),
        (lambda: DEOptimizer(3), "space: expected a sequence"),
        (lambda: DEOptimizer({1: (0, 1)}), "names that are strings"),
        (lambda: Real(0, 1, log=True), "low: expected a positive bound"),
        (lambda: Integer(1.2, 1.8), "a whole number between"),
        (lambda: Choice([]), "at least one option"),
        (lambda: Choice("abc"), "options: expected a list or tuple"),
        (
            lambda: DEOptimizer(BOX, "lshad"),
            "variant: expected one of 'auto'.*got 'lshad'; did you mean 'lshade'",
        ),
        (lambda: DEOptimizer(BOX, DE), r"such as DE\(\)"),
        (
            lambda: DE(strategy="rand/2/bin", pop_size=5),
            "pop_size: .* at least 6 for the strategy rand/2/bin, got 5",
        ),
        (lambda: DE(strategy="rand/3/bin"), "strategy: expected one of"),
        (lambda: DE(CR=1.5), "CR: expected a number from 0 to 1, got 1.5"),
        (lambda: GMS(pop_size=15), "pop_size: .* at least 16"),
        (lambda: MS(strategy_probabilities=(1, 1, 1)), "add up to 1"),
        (lambda: ODE(min_jumping_rate=0.7), "max_jumping_rate"),
        (lambda: LSHADE(pop_size=3), "pop_size: .* at least 4"),
        (lambda: GNO2DE(opposition="no"), "opposition: expected True or False"),
        (
            lambda: DEOptimizer(BOX, x0=[0.5, 2]),
            r"x0\[1\]: expected a number within the bounds \[0.0, 1.0\], got 2.0",
        ),
        (lambda: DEOptimizer(BOX, x0=[0.5]), r"x0: expected numbers of shape \(2,\)"),
        (lambda: DEOptimizer([Integer(0, 5)], x0=[1.5]), "x0.*a whole number"),
        (
            lambda: DEOptimizer({"a": Choice([1, 2])}, x0={"a": 3}),
            r"x0\['a'\]: expected one of \[1, 2\], got 3",
        ),
        (lambda: DEOptimizer({"a": (0, 1)}, x0={"b": 0}), r"x0: expected the variables \['a'\], got \['b'\]"),
        (lambda: DEOptimizer(BOX, budget=0), "budget: expected a whole number of at least 1, got 0"),
        (lambda: DEOptimizer(BOX, seed=-1), "seed: expected"),
        (lambda: DEOptimizer(BOX, target=math.nan), "target: expected"),
        (lambda: DEOptimizer(BOX).ask(1.5), "n: expected a whole number"),
        (lambda: DEOptimizer(BOX).add([0, math.nan], 1), r"x\[1\]: expected a number within"),
    ],
)
def test_bad_input_names_the_argument_what_was_expected_and_what_came(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("name", VARIANTS)
def test_only_a_variant_with_a_schedule_needs_a_budget(name):
    if name in {"ode-tvjr1", "ode-tvjr2", "gno2de", "gno2de-a", "gno2de-b", "gnode", "lshade"}:
        with pytest.raises(ValueError, match=r"budget: .* schedule"):
            DEOptimizer(BOX, name)
    else:
        assert len(DEOptimizer(BOX, name).ask(500)) == 500


def test_the_budget_cannot_fall_below_what_is_handed_out():
    opt, _ = asked(10, budget=1e2)
    with pytest.raises(ValueError, match="at least 10, the candidates already handed out, got 9"):
        opt.budget = 9
    assert opt.budget == 100


def test_results_are_taken_after_the_target_is_reached():
    opt, batch = asked(3, target=5, maximize=True)
    opt.tell(batch[0], 4)
    assert not opt.done
    opt.tell(batch[1], 5)
    assert opt.done
    opt.tell(batch[2], 6)
    assert opt.result.fun == 6


def test_batches_are_read_only_even_as_copies():
    opt, batch = asked(3)
    for x in (batch.x, batch[0].x, batch[[0, 2]].x, opt.pending.x, pickle.loads(pickle.dumps(batch)).x):
        with pytest.raises(ValueError, match="read-only"):
            x[0] = 0


def test_params_are_python_values_and_a_choice_is_its_index_in_x():
    space = {"r": Real(1, 10, log=True), "n": Integer(1, 3), "c": Choice([1, True, "a"])}
    candidate = DEOptimizer(space, "de", x0={"r": 3, "n": 2, "c": True}).ask()[0]
    assert candidate.x.tolist() == [3, 2, 1]
    assert [type(value) for value in candidate.params.values()] == [float, int, bool]


def test_a_log_variable_is_drawn_evenly_by_decade():
    x = DEOptimizer([Real(1e-9, 1e-3, log=True)], DE(pop_size=3000), seed=0).ask().x
    counts, _ = np.histogram(np.log10(x), bins=6, range=(-9, -3))
    np.testing.assert_allclose(counts, 500, rtol=0.15)


@pytest.mark.parametrize(
    "space", [Bounds([0, 2], [1, 3]), np.array([[0, 1], [2, 3]]), zip([0, 2], [1, 3], strict=True)]
)
def test_bounds_may_come_in_any_form(space):
    expected = DEOptimizer([(0, 1), (2, 3)], "de", seed=0).ask().x
    np.testing.assert_array_equal(DEOptimizer(space, "de", seed=0).ask().x, expected)


def test_a_grid_too_large_to_number_in_64_bits_has_no_repeats_either(drive):
    opt = DEOptimizer([Integer(0, 1000)] * 8, DE(strategy="best/1/bin", pop_size=5), budget=400, seed=0)
    x = np.concatenate([batch.x for batch in drive(opt, lambda x: x.sum(axis=1))])
    assert len(np.unique(x, axis=0)) == 400


def test_importing_askde_loads_only_numpy():
    code = (
        "import sys, numpy.random; before = set(sys.modules); import askde; "
        "loaded = {name.split('.')[0] for name in set(sys.modules) - before}; "
        "print(*loaded - set(sys.stdlib_module_names) - {'numpy'})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["askde"]


def test_residuals_are_their_sum_of_squares_and_survive_a_pickle():
    fit = pickle.loads(pickle.dumps(Residuals([[3], [4]], worker="a").replace(folder="b")))
    assert (type(fit), fit, fit.residuals.tolist(), fit.worker, fit.folder) == (
        Residuals,
        25,
        [3, 4],
        "a",
        "b",
    )


def test_a_fit_keeps_the_best_residuals_and_takes_a_plain_number_as_a_sum():
    opt, batch = asked(5)
    opt.tell(batch[:3], [Residuals([1, 2]), Residuals([0, math.nan]), 9.0])
    assert (opt.result.residuals.tolist(), opt.result.n_failed) == ([1, 2], 1)
    with pytest.raises(ValueError, match="expected 2 residuals, as the other results have, got 1"):
        opt.tell(batch[3], Residuals([0]))
    opt.tell(batch[3], 1.0)
    assert (opt.result.fun, opt.result.residuals) == (1, None)


@pytest.mark.parametrize(
    ("r", "message"),
    [
        ([], "at least one"),
        (["1"], "real numbers"),
        ([1j], "imaginary parts apart"),
        ([[1, 2], [3]], "np.concatenate"),
        (np.broadcast_to(0.0, 10**10), "at most 1,000,000 residuals"),
    ],
)
def test_bad_residuals_are_refused(r, message):
    with pytest.raises(ValueError, match=message):
        Residuals(r)


@pytest.mark.parametrize(
    "value", [[1, 2], (1, 2), [(1, 2)], np.array([1, 2]), np.array([[1, 2]]), Outcome([1, 2]), ((1, 2), None)]
)
def test_one_points_objectives_may_come_in_any_form(value):
    opt = DEOptimizer(BOX, n_objectives=2, maximize=[False, True])
    opt.tell(opt.ask(1), value)
    assert opt.result.fun.tolist() == [1, 2]


def test_several_objectives_pair_with_constraints_and_fail_by_one_nan():
    opt = DEOptimizer(BOX, n_objectives=2)
    opt.tell(opt.ask(1), ((3, 4), [0]))
    opt.tell(opt.ask(4), [((0, 0), [1]), ((0, math.nan), [0]), None, (Outcome([4, 3]), -1)])
    assert (sorted(opt.result.front.ids), opt.result.n_failed) == ([0, 4], 2)
    for wrong in (1.0, [1, 2, 3], Outcome([1, 2, 3])):
        with pytest.raises(ValueError, match="expected 2 objectives"):
            opt.tell(opt.ask(1), wrong, [0])
    with pytest.raises(ValueError, match="the run has one objective"):
        DEOptimizer(BOX).add([0, 0], Outcome([1, 2]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variant": "de"}, "'auto' or 'gde3' for several objectives"),
        ({"target": 0}, "target: expected none with several objectives"),
        ({"noisy": True}, "noisy: it works with one objective only"),
        ({"maximize": [True] * 3}, "one such flag for each of 2 objectives"),
    ],
)
def test_what_several_objectives_cannot_do_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        DEOptimizer(BOX, n_objectives=2, **options)


def test_patience_counts_from_the_last_real_gain_also_within_one_batch():
    opt = DEOptimizer([(0, 1)], patience=3, seed=0)
    opt.tell(opt.ask(5), [5, 2, 2 - 1e-9, 3, 2 - 2e-9])
    assert opt.done and "the last 3 results" in opt.result.message


def test_patience_counts_the_results_since_the_last_real_gain():
    opt, batch = asked(9, patience=3)
    for candidate, value in zip(batch, [5, 6, None, 4, 4 - 1e-9, 7], strict=False):
        opt.tell(candidate, value)
        assert not opt.done
    opt.add([0, 0], 9)
    assert not opt.done
    opt.tell(batch[6], 4 - 2e-9)
    assert opt.done
    assert opt.result.message == "Patience ran out: the last 3 results brought no real gain."


def test_a_point_that_gives_different_values_warns_once(recwarn):
    opt, batch = asked(3)
    opt.tell(batch, [1.0, 2.0, None])
    opt.add(batch.x, [1.0, 2.0, 3.0])
    assert not recwarn
    opt.add(batch.x, [1.5, 2.0, 3.0])
    opt.add(batch.x, [1.0, 2.5, 3.0])
    (warning,) = recwarn
    assert "different values, 1 and 1.5" in str(warning.message)
    assert "noisy=True" in str(warning.message)


def test_a_mean_with_its_error_is_explained_when_nothing_is_feasible():
    opt, batch = asked(2)
    opt.tell(batch, [(1.0, 0.1), (2.0, 0.2)])
    assert "standard error" in opt.result.message
