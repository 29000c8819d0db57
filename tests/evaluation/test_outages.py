import itertools
import math
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from askde import Outcome, Study, minimize
from askde.evaluation import EvaluationError
from askde.variants import DE

BOX = [(-5, 5)] * 3
SMALL = DE(pop_size=8)


def raises():
    raise OSError("no licence")


FAILURES = {"exception": raises, "outcome": lambda: Outcome(None, error="no licence")}


class World:
    """A sphere that fails from some call on, until it is mended."""

    def __init__(self, good, failure=raises, length=math.inf):
        self.down, self.failure = (good, good + length), failure
        self.calls, self.worked, self.lock = [], [], threading.Lock()

    def __call__(self, x):
        with self.lock:
            self.calls.append(tuple(x))
            if self.down[0] < len(self.calls) <= self.down[1]:
                return self.failure()
            self.worked.append(tuple(x))
        return x @ x

    def mend(self):
        self.down = (0, 0)


@pytest.fixture(params=[(1, False), (4, False), (1, True), (4, True)], ids=str)
def mode(request):
    with ThreadPoolExecutor(request.param[0]) as executor:
        yield {"executor": executor, "asynchronous": request.param[1], "seed": 0}


@pytest.mark.parametrize("failure", [*FAILURES.values(), lambda: None], ids=[*FAILURES, "nan"])
def test_an_outage_stops_the_run_and_is_not_counted(failure, mode):
    world = World(15, failure)
    with pytest.raises(EvaluationError, match="also at a point that worked before") as stop:
        minimize(world, BOX, SMALL, budget=500, **mode)
    assert "no licence" in stop.value.cause or stop.value.cause == "The result was NaN."
    assert (stop.value.result.nfev, stop.value.result.n_failed) == (15, 0)
    assert len(world.calls) < 50


@pytest.mark.parametrize(
    ("good", "budget", "variant"),
    [(15, 40, "auto"), (15, 40, SMALL), (0, 40, SMALL), (27, 30, SMALL)],
    ids=str,
)
def test_the_same_call_later_evaluates_the_failures_again(good, budget, variant, mode, tmp_path):
    world, options = (
        World(good, FAILURES["outcome"]),
        {"budget": budget, "study": tmp_path / "run.db", **mode},
    )
    for _ in range(2):  # the second call begins in the outage
        with pytest.raises(EvaluationError, match="no licence") as stop:
            minimize(world, BOX, variant, **options)
        assert (stop.value.result.nfev, stop.value.result.n_failed) == (good, 0)
    world.mend()
    result = minimize(world, BOX, variant, **options)
    assert (result.nfev, result.n_failed, len(world.worked)) == (budget, 0, budget)
    assert set(world.calls) == set(world.worked)


def test_an_outage_within_a_batch_leaves_no_trace(tmp_path):
    world, options = World(25), {"budget": 80, "seed": 0}
    with pytest.raises(EvaluationError):
        minimize(world, BOX, DE(pop_size=20), study=tmp_path / "run.db", **options)
    world.mend()
    minimize(world, BOX, DE(pop_size=20), study=tmp_path / "run.db", **options)
    unbroken = World(80)
    minimize(unbroken, BOX, DE(pop_size=20), **options)
    assert world.worked == unbroken.worked


def test_a_vectorized_function_has_outages_too():
    calls = itertools.count()
    with pytest.raises(EvaluationError) as stop:
        minimize(lambda x: x[:, 0] if next(calls) < 2 else raises(), BOX, SMALL, budget=500, vectorized=True)
    assert stop.value.result.nfev == 16


def test_what_is_running_when_an_outage_is_found_is_awaited(wait_until):
    world = World(6)

    def slow_at_the_origin(x):
        if x.any():
            return world(x)
        wait_until(lambda: len(world.calls) >= 18)
        threading.Event().wait(0.3)
        return -1

    with ThreadPoolExecutor(2) as executor, pytest.raises(EvaluationError) as stop:
        minimize(slow_at_the_origin, BOX, SMALL, budget=99, x0=[0] * 3, executor=executor, asynchronous=True)
    assert (stop.value.result.nfev, stop.value.result.fun) == (7, -1)


def test_a_slow_success_that_arrives_last_does_not_hide_an_outage(wait_until):
    world = World(20)

    def slow_at_the_origin(x):
        if x.any() or len(world.calls) >= 23:
            return world(x)
        wait_until(lambda: len(world.calls) >= 23)
        threading.Event().wait(0.2)
        return 1

    with ThreadPoolExecutor(2) as executor, pytest.raises(EvaluationError) as stop:
        minimize(slow_at_the_origin, BOX, SMALL, budget=24, x0=[0] * 3, executor=executor, asynchronous=True)
    assert (stop.value.result.nfev, stop.value.result.n_failed) == (21, 0)


def test_ctrl_c_during_the_checks_takes_the_failures_back(tmp_path):
    world = World(15, lambda: raises() if len(world.calls) < 24 else signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt) as stop:
        minimize(world, BOX, SMALL, budget=99, study=tmp_path / "run.db")
    assert (stop.value.result.nfev, stop.value.result.n_failed) == (15, 0)


def test_a_brief_outage_does_not_stop_the_run():
    assert minimize(World(15, length=11), BOX, SMALL, budget=60).nfev == 60


@pytest.mark.parametrize("share", [0.5, 0.8])
def test_a_region_that_fails_stops_no_run_and_costs_few_checks(share, mode):
    calls = []

    def narrow(x):
        calls.append(x)
        return -x[0] if x[0] < 5 - 10 * share else raises()

    result = minimize(narrow, BOX, SMALL, budget=300, **mode)
    assert result.nfev == 300
    assert result.n_failed > 10
    assert len(calls) <= 315


def test_a_third_failing_at_random_stops_no_run():
    rng, calls = np.random.default_rng(0), itertools.count()

    def flaky(x):
        next(calls)
        return x @ x if rng.random() > 1 / 3 else Outcome(None, error="flaky")

    for seed in range(20):
        assert minimize(flaky, BOX, SMALL, budget=500, seed=seed).nfev == 500
    assert next(calls) < 10_050


@pytest.mark.parametrize(
    ("fun", "budget", "summary", "cause"),
    [
        (lambda x: x[7], 1000, "10 evaluations all failed, as did 30 more", "IndexError"),
        (lambda x: x[7], 3, "3 evaluations all failed,", "IndexError"),
        (lambda x: "fine", 50, "10 evaluations all failed, so", "got 'fine'"),
        (lambda x: Outcome(None, error="no licence"), 10, "10 evaluations all failed", "no licence"),
    ],
)
def test_a_function_that_never_works_stops_the_run_with_its_error(fun, budget, summary, cause):
    with pytest.raises(EvaluationError, match=f"(?s)^The first {summary}.*{cause}") as stop:
        minimize(fun, BOX, "de", budget=budget)
    assert stop.value.result.nfev == 0
    assert cause in stop.value.result.errors[0]


def test_a_study_whose_first_points_really_fail_gets_further_with_each_call(tmp_path):
    options = {"budget": 50, "x0": [[i / 10, 0, 0] for i in range(15)], "study": tmp_path / "run.db"}
    with pytest.raises(EvaluationError):
        minimize(lambda x: x @ x if x[1] else raises(), BOX, DE(pop_size=20), **options)
    result = minimize(lambda x: x @ x if x[1] else raises(), BOX, DE(pop_size=20), **options)
    assert (result.nfev, result.success) == (50, True)


def test_a_short_study_in_which_nothing_worked_is_evaluated_again(tmp_path):
    world = World(0, FAILURES["outcome"])
    with Study(tmp_path / "run.db", BOX, budget=4) as study:
        assert minimize(world, BOX, study=study).n_failed == 4
        world.mend()
        assert minimize(world, BOX, study=study).n_failed == 0
    assert world.worked == world.calls[:4]
