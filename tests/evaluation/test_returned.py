import itertools
import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

from askde import DEOptimizer, Outcome, Residuals, Study, evaluate, minimize
from askde.evaluation import EvaluationError
from askde.variants import DE

BOX = [(-5, 5)] * 2
SMALL = DE(pop_size=6)
POINTS = [[1.0, 2.0], [3.0, 4.0]]


def told(fun, vectorized, **settings):
    opt = DEOptimizer(BOX, x0=POINTS, **settings)
    batch = opt.ask(2)
    values = evaluate(fun, batch, vectorized=vectorized)
    opt.tell(batch, values)
    return opt.result, values


@pytest.mark.parametrize("where", ["here", "workers", "threads", "processes", "joblib", "vectorized"])
def test_residuals_come_back_from_every_kind_of_worker(where):
    def fit(x):
        return Residuals([*x, 1], outputs={"a": x[0]}), [-1]

    with ThreadPoolExecutor(1) as threads, ProcessPoolExecutor(1) as processes:
        options = {
            "workers": {"n_jobs": 1},
            "threads": {"executor": threads},
            "processes": {"executor": processes},
        }
        config = {"backend": "multiprocessing", "n_jobs": 2} if where == "joblib" else {}
        fun = (lambda rows: [fit(x) for x in rows]) if where == "vectorized" else fit
        with parallel_config(**config):
            result = minimize(
                fun, BOX, SMALL, budget=6, vectorized=where == "vectorized", **options.get(where, {})
            )
    assert result.residuals.tolist() == [*result.x, 1]


def test_one_residuals_for_a_whole_batch_is_explained():
    _, values = told(Residuals, vectorized=True)
    assert "expected a list with Residuals for each of 2 points" in values[0].error


def test_another_number_of_residuals_fails_that_result_alone_and_is_recorded(tmp_path):
    calls = itertools.count()
    with Study(tmp_path / "run.db", BOX, SMALL, budget=12) as study:
        result = minimize(lambda x: Residuals([1, 2] if next(calls) == 4 else [*x, 9]), BOX, study=study)
        assert list(study.history["outputs.residuals"][4]) == [1, 2]
    assert (result.nfev, list(result.errors)) == (12, [4])
    assert "residuals: expected 3, as other results have, got 2 with the value 5.0" in result.errors[4]


def test_a_model_that_now_gives_other_residuals_spends_nothing_of_a_study(tmp_path):
    minimize(Residuals, BOX, SMALL, budget=6, study=tmp_path / "run.db")
    with pytest.raises(EvaluationError, match="another number of residuals") as stop:
        minimize(lambda x: Residuals([*x, 1]), BOX, SMALL, budget=99, study=tmp_path / "run.db")
    assert (stop.value.result.nfev, stop.value.result.n_failed) == (6, 0)


@pytest.mark.parametrize(
    ("fun", "vectorized"),
    [
        (lambda x: (x[0], -x[1]), False),
        (lambda x: x * [1, -1], False),
        (lambda x: ((x[0], -x[1]), [-1]), False),
        (lambda x: Outcome([x[0], -x[1]]), False),
        (lambda x: {"a": x[0], "b": -x[1]} if x[0] == 1 else {"b": -x[1], "a": x[0]}, False),
        (lambda x: x * [1, -1], True),
        (lambda x: (x[:, 0], -x[:, 1]), True),
        (lambda x: ((x[:, 0], -x[:, 1]), -x), True),
        (lambda x: (x * [1, -1], -x[:, 0]), True),
        (lambda x: [(a, -b) for a, b in x], True),
        (lambda x: pd.DataFrame({"a": x[:, 0], "b": -x[:, 1]}), True),
        (lambda x: ({"a": x[:, 0], "b": -x[:, 1]}, {"g": -x[:, 0]}), True),
    ],
)
def test_several_objectives_are_read_in_every_form(fun, vectorized):
    options = {"x0": POINTS, "budget": 2, "n_objectives": 2, "vectorized": vectorized}
    for result in told(fun, vectorized, n_objectives=2)[0], minimize(fun, BOX, **options):
        assert sorted(result.front.fun.tolist()) == [[1, -2], [3, -4]]


@pytest.mark.parametrize(
    ("odd", "error"),
    [([1, 2, 3], "expected 2 objectives"), (1.5, "expected 2 objectives"), ([1, math.nan], "")],
)
def test_a_wrong_set_of_objectives_fails_alone(odd, error):
    result, values = told(lambda x: odd if x[0] == 1 else x, False, n_objectives=2)
    assert (result.n_failed, result.fun.tolist()) == (1, [3, 4])
    assert error in (values[0].error or "")


def test_labelled_constraints_are_matched_by_name_across_batches():
    calls = itertools.count()

    def columns_in_turn(x):
        frame = pd.DataFrame({"low": -1.0, "high": -2.0}, index=range(len(x)))
        return -next(calls) + 0 * x[:, 0], frame if not x[0, 0] else frame[["high", "low"]]

    result = minimize(columns_in_turn, BOX, SMALL, budget=12, x0=[0, 0], vectorized=True)
    assert (result.fun, result.constraints.tolist()) == (-1, [-1, -2])


def test_other_labels_fail_that_result_alone():
    calls = itertools.count()
    result = minimize(lambda x: (1, {"b" if next(calls) == 7 else "a": -1}), BOX, SMALL, budget=12)
    assert list(result.errors) == [7]
    assert "expected ('a',)" in result.errors[7]


def test_a_frames_contents_are_read_and_not_its_labels():
    result, _ = told(lambda x: pd.DataFrame({7: x[:, 0]}), True)
    assert result.fun == 1


def test_rows_that_a_vectorized_function_has_reordered_are_refused():
    _, values = told(lambda x: pd.Series(-x[:, 0]).sort_values(), True)
    assert all("another order" in value.error for value in values)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_flag_as_a_constraint_is_warned_of(vectorized):
    def flagged(x):
        return x[..., 0], np.stack([x[..., 0] > 2], axis=-1)

    with pytest.warns(UserWarning, match="True counts as 1"):
        told(flagged, vectorized)
    with pytest.warns(UserWarning, match="True counts as 1") as seen:
        minimize(flagged, BOX, SMALL, budget=12, vectorized=vectorized)
    assert sum(each.category is not ResourceWarning for each in seen) == 1  # those are from garbage


def test_a_mean_with_its_error_is_named_when_nothing_is_feasible():
    assert "standard error" in minimize(lambda x: (x[0], 0.1), BOX, SMALL, budget=6).message


def test_progress_shows_the_front(capsys):
    minimize(lambda x: (x[0], -x[1]), BOX, x0=POINTS, budget=2, n_objectives=2, progress=True)
    assert "of 2 on the front" in capsys.readouterr().err


def test_a_short_run_in_which_nothing_could_be_read_says_why():
    result = minimize(lambda p: [1, 2], {"a": (0, 1)}, budget=4)
    assert "Every evaluation failed" in result.message and "set n_objectives" in result.message
