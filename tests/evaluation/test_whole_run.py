import itertools
import math
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from askde import VARIANTS, DEOptimizer, Integer, Outcome, Study, minimize
from askde.evaluation import EvaluationError
from askde.variants import DE, LSHADE

BOX = [(-5, 5)] * 3
SMALL = DE(pop_size=6)


def sphere(x):
    return (x * x).sum(axis=-1)


def unpunctual(x):
    time.sleep(0.004 * np.random.default_rng().random())
    return sphere(x)


def lock_step(variant, budget):
    opt = DEOptimizer(BOX, variant, budget=budget, seed=0)
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, sphere(batch.x))
    return opt.result


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as executor:
        yield executor


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("vectorized", [False, True])
def test_it_is_the_ask_tell_loop(variant, vectorized):
    budget = 60 if variant == "auto" else 350
    result = minimize(sphere, BOX, variant, budget=budget, seed=0, vectorized=vectorized)
    assert (result.nfev, result.fun) == (budget, lock_step(variant, budget).fun)


@pytest.mark.parametrize("with_study", [False, True])
def test_the_order_of_arrival_has_no_say_in_a_batch_run(with_study, threads, tmp_path):
    variant, study = LSHADE(pop_size=10), tmp_path / "run.db" if with_study else None
    result = minimize(unpunctual, BOX, variant, budget=90, seed=0, executor=threads, study=study)
    assert result.x.tolist() == lock_step(variant, 90).x.tolist()


@pytest.mark.parametrize("study", [None, "run.db"])
def test_a_plain_call_runs_the_function_in_this_process(study, tmp_path):
    calls = []
    minimize(lambda x: calls.append(x) or 0, BOX, budget=20, retries=1, study=study and tmp_path / study)
    assert len(calls) == 20


def test_x0_target_and_maximize_reach_the_optimizer():
    result = minimize(lambda x: -sphere(x), BOX, SMALL, x0=[0, 0, 0.5], target=-0.25, maximize=True, seed=0)
    assert (result.fun, result.nfev, result.message) == (-0.25, 6, "The target is reached.")


def test_batches_of_auto_are_topped_up_to_whole_rounds():
    counts = []
    with ThreadPoolExecutor(7) as executor:
        minimize(sphere, BOX, budget=70, executor=executor, callback=lambda r: counts.append(r.nfev))
    assert len(counts) > 1
    assert not any(count % 7 for count in counts)


def test_an_asynchronous_run_goes_on_past_a_slow_evaluation(threads):
    calls, released = itertools.count(), threading.Event()

    def first_is_slow(x):
        return sphere(x) if next(calls) or released.wait(120) else None

    def release_at_the_end(result):
        if result.nfev == 39:
            released.set()

    options = {"asynchronous": True, "executor": threads, "callback": release_at_the_end}
    result = minimize(first_is_slow, BOX, SMALL, budget=40, **options)
    assert (result.nfev, result.n_failed, next(calls)) == (40, 0, 40)


def test_an_asynchronous_run_that_is_stopped_awaits_what_is_running(threads):
    calls = []
    options = {"asynchronous": True, "executor": threads, "callback": lambda result: result.nfev >= 5}
    result = minimize(lambda x: calls.append(x) or unpunctual(x), BOX, SMALL, **options)
    assert 5 <= result.nfev == len(calls) <= 8


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_finite_space_ends_the_run(asynchronous, threads):
    result = minimize(
        lambda p: p["n"], {"n": Integer(1, 5)}, SMALL, executor=threads, asynchronous=asynchronous
    )
    assert (result.nfev, result.fun) == (5, 1)


@pytest.mark.parametrize("callback", [lambda r: r.nfev >= 12, lambda r: r.nfev >= 12 and next(iter(()))])
def test_a_callback_stops_the_run_by_true_or_stop_iteration(callback):
    result = minimize(sphere, BOX, SMALL, callback=callback)
    assert (result.nfev, result.message) == (12, "The callback stopped the run.")


def test_a_run_that_could_never_end_is_refused():
    with pytest.raises(ValueError, match=r"budget: .* never stops by itself"):
        minimize(sphere, BOX, "de")
    assert "gained less" in minimize(sphere, BOX, DE(pop_size=6, patience=3)).message


def test_failures_count_and_the_first_hundred_errors_are_kept():
    calls = itertools.count()
    result = minimize(lambda x: 1 / (next(calls) % 2), BOX, SMALL, budget=300)
    assert (result.nfev, result.n_failed, result.fun) == (300, 150, 1)
    assert list(result.errors) == list(range(0, 200, 2))
    assert "ZeroDivisionError" in result.errors[0]


def test_plain_nans_do_not_stop_the_run():
    result = minimize(lambda x: math.nan, BOX, budget=30)
    assert (result.n_failed, result.success) == (30, False)


def test_quick_failures_neither_stop_the_run_nor_spend_it_while_the_first_evaluation_runs(
    threads, wait_until
):
    calls, calls_meanwhile = [], []

    def works_at_the_origin(x):
        if x.any():
            calls.append(x)
            raise ValueError
        wait_until(lambda: len(calls) >= 18)
        time.sleep(0.2)
        calls_meanwhile.append(len(calls))
        return 0

    options = {"budget": 100, "x0": [0, 0, 0], "executor": threads, "asynchronous": True}
    assert minimize(works_at_the_origin, BOX, "de", **options).n_failed == 99
    assert calls_meanwhile[0] <= 22


def test_an_odd_number_of_constraints_fails_that_result_alone():
    calls = itertools.count()
    result = minimize(lambda x: (1, [0] * (3 if next(calls) in (0, 9) else 2)), BOX, SMALL, budget=18)
    assert list(result.errors) == [0, 9]


def test_an_odd_first_result_does_not_get_the_budget_spent(tmp_path):
    calls = itertools.count()
    with pytest.raises(EvaluationError, match="another number of constraints"):
        minimize(lambda x: (1, [0]) if next(calls) else 1e9, BOX, "de", budget=500, study=tmp_path / "run.db")
    assert next(calls) == 12


@pytest.mark.parametrize(("retries", "failed"), [(2, 0), (1, 5)])
def test_retries_cost_no_budget(retries, failed):
    calls = []

    def third_time_lucky(x):
        calls.append(tuple(x))
        return [None, Outcome(None, error="flaky"), 1.0][calls.count(tuple(x)) - 1]

    result = minimize(third_time_lucky, BOX, SMALL, budget=5, retries=retries)
    assert (result.nfev, result.n_failed, len(calls)) == (5, failed, 5 * (retries + 1))


def test_a_vectorized_retry_gets_only_the_rows_that_failed():
    sizes = []

    def first_row_fails_once(x):
        sizes.append(len(x))
        return np.where(np.arange(len(x)) + (len(x) == 1), 1.0, np.nan)

    assert minimize(first_row_fails_once, BOX, SMALL, budget=6, vectorized=True, retries=3).n_failed == 0
    assert sizes == [6, 1]


def test_in_batch_mode_each_result_is_in_the_study_before_the_next_starts(tmp_path):
    path, recorded = tmp_path / "run.db", []

    def looks(x):
        with Study.open(path, read_only=True) as study:
            recorded.append(study.result.nfev)
        return 0

    minimize(looks, BOX, SMALL, budget=8, study=path)
    assert recorded == list(range(8))


def test_an_interrupted_study_resumes_with_its_pending_candidates_and_gives_the_same_run(tmp_path, caplog):
    calls, variant = [], LSHADE(pop_size=10)

    def interrupted_once(x):
        calls.append(tuple(x))
        if len(calls) == 15:
            signal.raise_signal(signal.SIGINT)
        return sphere(x)

    arguments = {"space": BOX, "variant": variant, "budget": 50, "seed": 0, "study": tmp_path / "run.db"}
    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted_once, **arguments)
    assert "after 14 evaluations" in caplog.text
    assert "run.db: run it again" in caplog.text
    result = minimize(interrupted_once, **arguments)
    assert calls[15] == calls[14]
    assert len(calls) == 51
    assert result.x.tolist() == lock_step(variant, 50).x.tolist()


def test_sigterm_without_a_study_hands_over_the_unfinished_batch(caplog):
    calls = itertools.count(1)
    with pytest.raises(SystemExit) as stop:
        minimize(lambda x: -n if (n := next(calls)) < 9 else signal.raise_signal(15), BOX, SMALL, budget=50)
    assert (stop.value.code, stop.value.result.nfev, stop.value.result.fun) == (143, 8, -8)
    assert "the best is -8 at [" in caplog.text
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_an_open_study_supplies_its_settings_and_stays_open(tmp_path):
    with Study(tmp_path / "run.db", BOX, SMALL, budget=6, maximize=True) as study:
        result = minimize(sphere, BOX, budget=9, study=study)
        assert (result.nfev, result.fun) == (9, study.history["value"].max())
        assert (study.history["started"] <= study.history["finished"]).all()
        with pytest.raises(ValueError, match="holds another study"):
            minimize(sphere, BOX[:2], study=study)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_candidate_that_another_process_tells_first_is_no_error(asynchronous, tmp_path):
    def overtaken(x):
        if not other.result.nfev:
            other.tell(0, -1.0)
        return sphere(x)

    with Study(tmp_path / "run.db", BOX, SMALL, budget=8) as other, ThreadPoolExecutor(1) as thread:
        result = minimize(overtaken, BOX, SMALL, study=other.path, executor=thread, asynchronous=asynchronous)
    assert (result.nfev, result.fun) == (8, -1)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_result_that_a_full_disk_refuses_is_shown_in_the_error(asynchronous, tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fills_the_disk(x):
        resource.setrlimit(resource.RLIMIT_FSIZE, (1, limits[1]))
        return 1.25

    options = {"budget": 1, "study": tmp_path / "run.db", "asynchronous": asynchronous}
    with ThreadPoolExecutor(1) as thread, pytest.raises(OSError, match=r"were not recorded: \{0: 1.25\}"):
        try:
            minimize(fills_the_disk, BOX, SMALL, executor=thread, **options)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("vectorized", [False, True])
def test_args_follow_the_point(vectorized):
    def shifted(x, shift, floor=0):
        return sphere(x - shift) + floor

    options = {"space": BOX, "budget": 1, "x0": [0, 0, 0], "vectorized": vectorized}
    assert minimize(shifted, args=(1, 10), **options).fun == 13
    assert minimize(shifted, args=np.array([1, 2, 3]), **options).fun == 14


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_run_that_time_stops_resumes_as_if_unbroken(asynchronous, threads, tmp_path, monkeypatch):
    calls, clock = [], time.monotonic

    def takes_an_hour(x):
        calls.append(tuple(x))
        return sphere(x)

    monkeypatch.setattr(time, "monotonic", lambda: clock() + 3600 * len(calls))
    options = {"space": BOX, "variant": SMALL, "budget": 30, "seed": 0, "asynchronous": asynchronous}
    options |= {"executor": threads, "n_jobs": 1}
    result = minimize(takes_an_hour, max_time=8.5 * 3600, study=tmp_path / "run.db", **options)
    assert (result.nfev, len(calls), result.message) == (9, 9, "The time is up.")
    result = minimize(takes_an_hour, study=tmp_path / "run.db", **options)
    assert (len(calls), result.message) == (30, "The budget is spent.")
    assert result.fun == minimize(sphere, **options).fun


def test_time_or_patience_is_enough_to_end_a_run():
    assert minimize(sphere, BOX, SMALL, max_time=0.05).message.startswith("The time is up.")
    assert minimize(lambda x: 1, BOX, SMALL, patience=10).message.startswith("Patience ran out")


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_noisy_study_gets_an_estimate_with_its_error(asynchronous, threads, tmp_path, capsys):
    rng = np.random.default_rng(0)
    options = {"executor": threads, "n_jobs": 1, "asynchronous": asynchronous, "progress": True}
    with Study(tmp_path / "run.db", BOX, SMALL, budget=100, seed=0, noisy=True) as study:
        result = minimize(lambda x: sphere(x) + rng.normal(), BOX, study=study, **options)
    assert abs(result.fun - sphere(result.x)) < 4 * result.fun_error < 3
    assert f"best {result.fun:.6g} +- " in capsys.readouterr().err


def test_no_point_that_breaks_a_rule_is_evaluated(threads):
    result = minimize(
        lambda p: p["a"] if p["a"] >= p["b"] + 1 else None,
        {"a": (0, 3), "b": (0, 3)},
        SMALL,
        budget=30,
        require=["a >= b + 1"],
        executor=threads,
    )
    assert (result.nfev, result.n_failed) == (30, 0)


@pytest.mark.parametrize(
    "wrong",
    [
        {"fun": 3},
        {"n_jobs": 0},
        {"n_jobs": 1.5},
        {"timeout": 0},
        {"timeout": math.nan},
        {"timeout": "5"},
        {"retries": -1},
        {"max_time": 0},
        {"max_time": "1h"},
        {"n_objectives": 0},
        {"executor": ThreadPoolExecutor},
        {"callback": True},
        {"progress": "bar"},
        {"vectorized": "no"},
        {"asynchronous": "no"},
        {"study": 3},
    ],
    ids=str,
)
def test_bad_input_is_named_and_leaves_no_study(wrong, tmp_path):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))}: expected .* got "):
        minimize(**{"fun": sphere, "space": BOX, "budget": 9, "study": tmp_path / "run.db", **wrong})
    assert not list(tmp_path.iterdir())
