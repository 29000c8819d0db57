import numpy as np
import pytest

from askde.benchmarks.contenders import variant
from askde.benchmarks.measures import scores, statistics
from askde.benchmarks.problems.cells import bbob
from askde.benchmarks.problems.task import Task
from askde.benchmarks.runner import Entry

TASK = Task(bbob, "f1", 2, 1, 50)


def test_the_interval_has_the_width_of_the_noise_within_functions():
    functions = np.repeat(np.arange(200), 3).astype(str).tolist()
    values = np.repeat(np.arange(200.0), 3) + np.random.default_rng(0).standard_normal(600)
    low, high = statistics.interval(statistics.resampled_means(values, functions))
    assert (low + high) / 2 == pytest.approx(values.mean(), abs=0.01)
    assert high - low == pytest.approx(2 * 1.96 / 600**0.5, rel=0.1)


def test_one_run_a_function_gives_no_interval():
    assert statistics.interval(statistics.resampled_means(np.ones(2), ["f1", "f2"])) == (None, None)


def test_tied_errors_share_their_ranks():
    assert statistics.mean_ranks(np.array([[1, 5], [2, 5], [np.inf, 0]])).tolist() == [1.75, 2.25, 2]


def test_the_paired_test_counts_functions_not_runs():
    gaps = np.repeat([1.0, 2, 3, 4, 5, 0], 10)
    functions = np.repeat([*"abcdef"], 10).tolist()
    assert statistics.paired_test(gaps, 0 * gaps, functions) == (5, 0, pytest.approx(2 / 2**5))
    assert statistics.paired_test(gaps, gaps, functions) == (0, 0, 1)


def test_holms_correction_matches_a_hand_calculation():
    assert statistics.holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_runs_that_miss_the_target_count_in_the_median():
    entry = Entry(variant("de"), [TASK] * 5, [{"first_hit": hit} for hit in (10, np.inf, 30, np.inf, 20)])
    _, median, lower, upper, reached, runs = scores.first_hit_table("", [entry]).rows[0]
    assert (median, lower, upper.text, reached, runs) == (30, 20, "over 50", 3, 5)


def test_the_plotted_curve_counts_targets_by_evaluations_per_dimension():
    entry = Entry(variant("de"), [TASK] * 2, [{"hits": [2, 2, 10]}, {"hits": [4]}])
    curve = scores.reached(entry, None, np.array([1, 2, 5]))
    assert curve * 51 == pytest.approx([1, 1.5, 2])
