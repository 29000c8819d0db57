import os
import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from joblib import parallel_config

from askde import DEOptimizer, Study, evaluate, minimize
from askde.evaluation import EvaluationError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

BOX = [(0, 9)]


def batch_at(*points):
    return DEOptimizer(BOX, "de", x0=points).ask(len(points))


def test_a_process_pool_takes_closures_and_stays_open():
    offset = 10
    with ProcessPoolExecutor(2) as executor:
        assert evaluate(lambda x: x[0] + offset, batch_at(1, 2, 3), executor=executor) == [11, 12, 13]
        assert executor.submit(abs, -1).result() == 1


def test_a_broken_pool_stops_the_run_and_blames_no_candidate(tmp_path):
    with Study(tmp_path / "run.db", BOX, "de", budget=4, x0=[1, 2, 0, 3]) as study:
        with ProcessPoolExecutor(1) as executor, pytest.raises(EvaluationError, match="BrokenProcessPool"):
            minimize(lambda x: x[0] or os._exit(1), BOX, executor=executor, study=study)
        assert study.history["status"].tolist() == ["done", "done", "pending", "pending"]


def test_a_timeout_on_a_process_pool_also_shields_it_from_crashes():
    with ProcessPoolExecutor(1) as executor:
        crashed, fine = evaluate(
            lambda x: x[0] or os._exit(1), batch_at(0, 2), executor=executor, timeout=120
        )
    assert (crashed.error, fine) == ("the worker exited with code 1", 2)


def test_ctrl_c_ends_the_processes_that_threads_with_a_timeout_started(tmp_path, alive):
    caller = os.getpid()

    def interrupts(x):
        (tmp_path / "pid").write_text(str(os.getpid()))
        os.kill(caller, signal.SIGINT)
        time.sleep(600)

    with ThreadPoolExecutor(1) as executor, pytest.raises(KeyboardInterrupt):
        minimize(interrupts, BOX, budget=5, executor=executor, timeout=600)
    assert not alive([(tmp_path / "pid").read_text()])


@pytest.fixture(scope="module")
def cluster():
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def client(cluster):
    cluster.wait_for_workers(2, timeout=120)
    return cluster


def test_joblibs_dask_backend_runs_batches_on_the_cluster(client):
    pids = set(client.run(os.getpid).values())
    with parallel_config("dask"):
        result = minimize(lambda x: x[0] if os.getpid() in pids else None, BOX, "de", budget=12, seed=0)
    assert (result.n_failed, result.fun) == (0, minimize(sum, BOX, "de", budget=12, seed=0).fun)


def test_every_dask_worker_gets_work_without_n_jobs(client, tmp_path, wait_until):
    def meets_the_other(x):
        (tmp_path / str(os.getpid())).touch()
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
        return 0

    assert minimize(meets_the_other, BOX, budget=4, asynchronous=True, executor=client).n_failed == 0


def test_dask_really_repeats_a_retry(client, tmp_path):
    def second_time_lucky(x):
        if (tmp_path / "tried").exists():
            return 1
        return (tmp_path / "tried").touch()

    assert evaluate(second_time_lucky, batch_at(0), executor=client.get_executor(), retries=1) == [1]


def test_a_timeout_on_dask_ends_the_evaluation_and_spares_the_worker(client, tmp_path, alive):
    def hangs(x):
        (tmp_path / "pid").write_text(str(os.getpid()))
        time.sleep(600)

    workers = client.run(os.getpid)
    assert evaluate(hangs, batch_at(0), executor=client, timeout=1)[0].error == "timed out after 1 s"
    assert not alive([(tmp_path / "pid").read_text()])
    assert client.run(os.getpid) == workers


def test_a_dask_worker_killed_in_mid_run_costs_nothing_and_a_deadly_point_only_itself(client, tmp_path):
    def deadly(x):
        if x[0] == 5 or (x[0] == 2 and not (tmp_path / "killed").exists()):
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x[0]

    options = {"budget": 8, "x0": [*range(8)], "asynchronous": True, "n_jobs": 1}
    result = minimize(deadly, BOX, "de", executor=client, **options)
    assert (result.nfev, list(result.errors)) == (8, [5])
    assert result.errors[5].startswith("KilledWorker")
