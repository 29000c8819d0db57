import ctypes
import faulthandler
import math
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from askde import DEOptimizer, Outcome, evaluate, minimize
from askde.simulator import Simulator

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and a shell")


def at(*points):
    """A run over exactly these points."""
    return {"space": [(0, 9)], "variant": "de", "budget": len(points), "x0": points}


def batch_at(*points):
    return DEOptimizer(**at(*points)).ask()


def test_each_kind_of_crash_fails_one_evaluation_with_one_job():
    def crashes(x):
        faulthandler.disable()
        ways = [lambda: ctypes.string_at(0), lambda: os._exit(3), lambda: sys.exit("bye"), lambda: 7]
        return ways[int(x[0])]()

    result = minimize(crashes, **at(0, 1, 2, 3), n_jobs=1)
    assert (result.fun, result.n_failed) == (7, 3)
    assert [error.splitlines()[-1] for error in result.errors.values()] == [
        "the worker was killed by SIGSEGV",
        "the worker exited with code 3",
        "SystemExit: bye",
    ]


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_killed_worker_does_not_disturb_its_neighbour_and_is_retried(asynchronous, tmp_path, wait_until):
    victim, retried = tmp_path / "victim", tmp_path / "retried"

    def kills_its_neighbour(x):
        if x[0] == 0:
            wait_until(victim.is_symlink)
            os.kill(int(os.readlink(victim)), signal.SIGKILL)
            wait_until(retried.exists)
        elif victim.is_symlink():
            retried.touch()
        else:
            victim.symlink_to(str(os.getpid()))
            time.sleep(600)
        return x[0]

    before = psutil.Process().children()
    result = minimize(kills_its_neighbour, **at(0, 1), n_jobs=2, retries=1, asynchronous=asynchronous)
    assert (result.nfev, result.n_failed) == (2, 0)
    assert psutil.Process().children() == before


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands orphans to their ancestor")
def test_a_timeout_ends_every_process_that_the_evaluation_started(tmp_path):
    pids = tmp_path / "pids"
    stubborn = f"trap '' TERM; sleep 600 & echo $$ $! >> {pids}; wait"
    orphan = f"sleep 600 & echo $! >> {pids}"
    simulator = Simulator(
        ["sh", "-c", f"echo $$ >> {pids}; exec sleep 600", "{{a}}"],
        outputs={"f": {"pattern": "(.)"}},
        base=tmp_path,
    )

    def hangs(x):
        if x[0]:
            return Outcome(x[0], outputs={"left": [pid for pid in pids.read_text().split() if exists(pid)]})
        subprocess.Popen(["sh", "-c", stubborn], start_new_session=True)
        subprocess.run(["sh", "-c", orphan], start_new_session=True)
        return simulator({"a": 1})

    def exists(pid):
        return os.path.exists(f"/proc/{pid}")

    late, following = evaluate(hangs, batch_at(0, 1), timeout=2)
    assert math.isnan(late)
    assert late.error == "timed out after 2 s"
    assert len(pids.read_text().split()) == 4
    assert (following, following.outputs, following.worker) == (1, {"left": []}, "0")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands orphans to their ancestor")
def test_a_crash_leaves_no_program_running(tmp_path, alive):
    def abandons(x):
        (tmp_path / "pid").write_text(str(subprocess.Popen(["sleep", "600"], start_new_session=True).pid))
        os._exit(0)

    assert evaluate(abandons, batch_at(0), n_jobs=1)[0].error == "the worker exited with code 0"
    assert not alive([(tmp_path / "pid").read_text()])


def test_killing_the_keeper_ends_its_worker_too():
    def kills_its_keeper(x):
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(600)

    assert evaluate(kills_its_keeper, batch_at(0), n_jobs=1)[0].error == "the worker was killed by SIGKILL"


def test_loading_the_function_does_not_count_against_its_time():
    class SlowToLoad:
        def __reduce__(self):
            return time.sleep, (1.1,)

    slow = SlowToLoad()
    assert evaluate(lambda x: slow or 4, batch_at(0), timeout=1) == [4]


def test_a_worker_that_dies_at_rest_costs_no_evaluation():
    (pid,) = evaluate(lambda x: os.getpid(), batch_at(0), n_jobs=1)
    os.kill(int(pid), signal.SIGKILL)
    assert evaluate(lambda x: 4, batch_at(0), n_jobs=1) == [4]


def test_a_function_that_a_worker_cannot_load_stops_the_run_at_once():
    class NeedsAMissingModule:
        def __reduce__(self):
            return __import__, ("a_module_of_the_caller",)

    needy = NeedsAMissingModule()
    with pytest.raises(ValueError, match=r"fun: a worker could not load it: .*a_module_of_the_caller"):
        minimize(lambda x: needy, **at(0), n_jobs=1)


def test_a_function_that_cannot_be_pickled_is_refused_unless_one_job_can_do_without():
    lock = threading.Lock()
    with pytest.raises(ValueError, match=r"fun: expected .* can be pickled .*lock"):
        minimize(lambda x: lock.locked(), **at(0), n_jobs=2)
    with pytest.warns(RuntimeWarning, match="it runs in this process"):
        assert minimize(lambda x: lock.locked(), **at(0), n_jobs=1).fun == 0
