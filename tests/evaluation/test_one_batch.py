import math
import os
import threading

import numpy as np
import pytest

from askde import Choice, DEOptimizer, Integer, Outcome, evaluate

BOX = [(-5, 5)] * 2


def asked(n, space=BOX):
    opt = DEOptimizer(space, "de", seed=0)
    return opt, opt.ask(n)


def returning(*values):
    values = iter(values)
    return lambda x: next(values)


def test_results_come_in_order_with_their_times_and_tell_takes_them():
    opt, batch = asked(5)
    values = evaluate(lambda x: (x[0], [x[1]]), batch)
    assert [value for value, _ in values] == batch.x[:, 0].tolist()
    assert [g.tolist() for _, g in values] == batch.x[:, 1:].tolist()
    assert all(value.started <= value.finished and value.worker == "0" for value, _ in values)
    opt.tell(batch, values)
    assert opt.result.fun == batch.x[batch.x[:, 1] <= 0, 0].min()


def test_a_list_of_candidates_and_an_empty_batch_will_do():
    _, batch = asked(3)
    assert evaluate(lambda x: x[0], [batch[2], batch[0]]) == batch.x[[2, 0], 0].tolist()
    assert evaluate(sum, batch[:0], n_jobs=2) == evaluate(sum, [], vectorized=True) == []


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_function_may_write_to_its_argument(vectorized):
    def clobber(x):
        x *= 0
        return x.sum(axis=-1)

    _, batch = asked(3)
    assert evaluate(clobber, batch, vectorized=vectorized) == [0, 0, 0]
    assert batch.x.all()


def test_a_named_space_gives_dicts_and_a_vectorized_function_gets_columns():
    _, batch = asked(4, {"a": (0, 1), "n": Integer(1, 3), "pair": Choice([(1, 2), (3, 4)])})
    seen = []
    evaluate(seen.append, batch)
    assert seen == batch.params
    evaluate(lambda columns: seen.append(columns) or columns["a"], batch, vectorized=True)
    assert seen[-1]["n"].dtype.kind == "i"
    assert {name: list(column) for name, column in seen[-1].items()} == {
        name: [params[name] for params in batch.params] for name in ("a", "n", "pair")
    }


def test_an_exception_fails_one_evaluation_and_keeps_its_traceback():
    def fragile(x):
        return 1 / next(divisors)

    divisors = iter([1, 0, 2])
    first, failed, last = evaluate(fragile, asked(3)[1])
    assert (first, last) == (1, 0.5)
    assert math.isnan(failed)
    assert "in fragile" in failed.error
    assert failed.error.endswith("ZeroDivisionError: division by zero")


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ("1.5", "value: expected one number, or None for a failure, got '1.5'"),
        (np.zeros(3), "value: expected one number"),
        ((1.0, ["high"]), "constraints: expected one number"),
        ((1.5, [0, 0]), "constraints: expected 1, as other results have, got 2 with the value 1.5"),
        (1.5, "constraints: expected 1, as other results have, got 0"),
    ],
)
def test_a_return_value_of_the_wrong_form_costs_only_itself(wrong, message):
    opt, batch = asked(3)
    values = evaluate(returning(wrong, (2, [0]), (3, [0])), batch)
    assert message in values[0].error
    opt.tell(batch, values)
    assert (opt.result.fun, opt.result.n_failed) == (2, 1)


def test_a_failure_in_any_form_is_a_lone_nan():
    forms = [None, math.nan, (None, [1]), (1.0, [math.nan]), [None]]
    assert all(map(math.isnan, evaluate(returning(*forms), asked(5)[1])))


def test_an_outcome_keeps_its_own_details():
    own = Outcome(None, error="no mesh", outputs={"cells": 0}, folder="run-1", started=5.0)
    (got,) = evaluate(returning(own), asked(1)[1])
    assert (got.error, got.outputs, got.folder, got.started) == ("no mesh", {"cells": 0}, "run-1", 5.0)
    assert got.finished > 5


def test_a_huge_error_is_cut_in_the_middle():
    def wordy(x):
        raise ValueError("x" * 10**6 + "the end")

    error = evaluate(wordy, asked(1)[1])[0].error
    assert len(error) < 10_000
    assert error.startswith("Traceback")
    assert error.endswith("the end")


@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_vectorized_function_may_return_constraints(n):
    _, batch = asked(n)
    values = evaluate(lambda x: (x[:, 0], x), batch, vectorized=True)
    assert [(value, g.tolist()) for value, g in values] == [(x[0], x) for x in batch.x.tolist()]


def test_a_vectorized_call_that_raises_is_repeated_point_by_point():
    def no_negatives(x):
        assert (x[:, 0] > 0).all()
        return x[:, 0]

    _, batch = asked(8)
    expected = np.where(batch.x[:, 0] > 0, batch.x[:, 0], np.nan)
    assert 0 < np.isnan(expected).sum() < 8
    np.testing.assert_array_equal(evaluate(no_negatives, batch, vectorized=True), expected)


def test_a_function_that_is_not_vectorized_after_all_is_named():
    values = evaluate(np.sum, asked(3)[1], vectorized=True)
    assert all("expected one row for each of 3 points" in value.error for value in values)


def test_workers_are_used_again_and_see_the_function_as_it_is_now():
    _, batch = asked(2)
    offset = [1]

    def where(x):
        return Outcome(offset[0], outputs={"pid": os.getpid(), "lock": threading.Lock()})

    first = evaluate(where, batch, n_jobs=1)
    offset[0] = 2
    second = evaluate(where, batch, n_jobs=1)
    assert (first, second) == ([1, 1], [2, 2])
    assert first[0].outputs["pid"] == second[1].outputs["pid"] != os.getpid()
    assert "lock object" in first[0].outputs["lock"]


def test_ctrl_c_hands_over_what_had_finished():
    def impatient(x):
        if (x == batch.x[2]).all():
            raise KeyboardInterrupt
        return x[0]

    _, batch = asked(4)
    with pytest.raises(KeyboardInterrupt) as stop:
        evaluate(impatient, batch)
    assert stop.value.finished == {0: batch.x[0, 0], 1: batch.x[1, 0]}


def test_bare_points_are_refused():
    with pytest.raises(ValueError, match="batch: expected a Batch or a list of Candidates"):
        evaluate(sum, asked(3)[1].x)
