import math
from dataclasses import replace

import numpy as np

from askde.benchmarks import problem
from askde.benchmarks.papers.cases import Case, Sample, estimate, run_case, run_cases
from askde.benchmarks.runs import Runs
from askde.variants import DE, OppositionDE

CASE = Case(problem("sphere", 2), DE(pop_size=10), budget=100, precision=None, expected_calls=100)


def test_a_run_stops_in_the_generation_that_reaches_the_precision():
    case = replace(CASE, problem=problem("exponential", 2), budget=2000, precision=1e-4, checkpoints=200)
    run = run_case(case, 0)
    generations = run["calls"] // 10
    assert len(run["curve"]) == 200
    assert run["curve"][generations - 2] > -1 + 1e-4 >= run["curve"][generations - 1] == run["best"]


def test_the_metrics_are_those_of_the_jumping_rate_paper():
    # Its own example: 50 calls at a success rate of a half are a success performance of 100.
    case = replace(CASE, precision=0.1)
    sample = Sample(case, np.array([40.0, 60, 100, 100]), np.array([0, 0.1, 0.2, 5]), np.empty((4, 0)))
    assert (sample.calls_to_solve, sample.success_rate, sample.success_performance) == (50, 0.5, 100)
    failed = replace(sample, best=np.ones(4))
    assert math.isnan(failed.calls_to_solve) and failed.success_performance == math.inf


def test_each_sample_holds_the_runs_of_its_own_case_by_seed():
    cases = {"plain": CASE, "shifted": replace(CASE, shifted=True)}
    samples = run_cases(cases, 3, Runs(n_jobs=1), "")
    for key, case in cases.items():
        assert samples[key].best.tolist() == [run_case(case, seed)["best"] for seed in range(3)]
    assert len({*samples["plain"].best, *samples["shifted"].best}) == 6


def test_the_estimate_leaves_out_kept_runs(tmp_path):
    runs, other = Runs(tmp_path, n_jobs=1), replace(CASE, budget=50)
    run_cases({"": CASE}, 2, runs, "")
    assert estimate([CASE], 2, runs) == (0, 0)
    assert estimate([CASE, other], 5, runs)[0] == 8


def test_without_bounds_a_run_starts_in_the_box_and_may_leave_it(monkeypatch):
    batches = []
    sphere = type(CASE.problem)
    evaluate = sphere.__call__
    monkeypatch.setattr(sphere, "__call__", lambda self, x: batches.append(x) or evaluate(self, x))
    run_case(replace(CASE, variant=OppositionDE(pop_size=20, F=2), bounded=False), 0)
    initial, opposite, trials, *_ = batches
    assert np.abs(initial).max() <= 5.12 < np.abs(trials).max()
    assert np.allclose(opposite, -initial)


def test_a_function_that_goes_lower_outside_keeps_its_bounds():
    case = replace(CASE, problem=problem("schwefel_2_26", 2))
    assert run_case(replace(case, bounded=False), 0) == run_case(case, 0)
