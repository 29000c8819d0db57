import os
import sys
import threading

import pytest
from joblib import parallel_config
from joblib.parallel import ThreadingBackend

from askde import DEOptimizer, Outcome, Study, evaluate, minimize

BOX = [(0, 1)]


@pytest.fixture
def batch():
    return DEOptimizer(BOX, "de", seed=0).ask(4)


def test_n_jobs_and_the_thread_limit_come_from_parallel_config(batch):
    def where(x):
        return Outcome(int(os.environ["OMP_NUM_THREADS"]), outputs={"pid": os.getpid()})

    with parallel_config("loky", n_jobs=2, inner_max_num_threads=3):
        (value,) = evaluate(where, batch[:1])
    assert value == 3
    assert value.outputs["pid"] != os.getpid()


@pytest.mark.parametrize("asynchronous", [False, True])
def test_the_threading_backend_runs_that_many_threads_here(asynchronous):
    together = threading.Barrier(3, timeout=120)
    with parallel_config("threading", n_jobs=3):
        result = minimize(lambda x: together.wait(), BOX, "de", budget=6, asynchronous=asynchronous)
    assert (result.nfev, result.n_failed) == (6, 0)


@pytest.mark.parametrize(("config", "n_jobs"), [({"backend": "sequential"}, 4), ({"n_jobs": 1}, None)])
def test_a_sequential_config_brings_the_function_back_to_this_process(config, n_jobs, batch):
    with parallel_config(**config):
        assert evaluate(lambda x: os.getpid(), batch, n_jobs) == [os.getpid()] * 4


@pytest.mark.skipif(sys.platform != "linux", reason="slow without fork")
def test_any_other_backend_takes_batches_but_no_asynchronous_run(batch):
    with parallel_config("multiprocessing", n_jobs=2):
        values = evaluate(lambda x: (x[0], [os.getpid()]), batch)
        with pytest.raises(ValueError, match=r"asynchronous: expected .* got MultiprocessingBackend"):
            minimize(sum, BOX, budget=4, asynchronous=True)
    assert [value for value, _ in values] == batch.x[:, 0].tolist()
    assert all(pid != os.getpid() for _, (pid,) in values)


def test_a_backend_of_the_users_own_is_used_and_gives_results_as_they_come(wait_until, tmp_path):
    class Own(ThreadingBackend):
        pass

    def first_waits_for_the_rest(x):
        wait_until(lambda: x[0] or study.result.nfev == 3)
        return float(threading.current_thread() is threading.main_thread())

    with Study(tmp_path / "run.db", BOX, "de", budget=4, x0=[0]) as study, parallel_config(Own(), n_jobs=2):
        minimize(first_waits_for_the_rest, BOX, study=study)
        assert study.history["value"].tolist() == [0] * 4
