import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from askde import Study, minimize
from askde.evaluation.signals import Signals

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

BOX = [(0, 9)]

# Points 0 to 2 finish. The next two start a program in its own session, and hang without releasing the GIL.
HANGING_RUN = """
    import ctypes, pathlib, subprocess, sys
    import askde

    def simulate(x):
        if x[0] >= 3:
            subprocess.Popen(["sleep", "600"], start_new_session=True)
            pathlib.Path(f"{x[0]}.hangs").touch()
            ctypes.PyDLL(None).sleep(600)
        print("evaluated", x[0])
        return x[0]

    askde.minimize(simulate, [(0, 9)], "de", budget=8, x0=[*range(8)], n_jobs=2, study="run.db",
                   asynchronous=sys.argv[1] == "asynchronous")
"""


def workers_first(run, family):
    """As a scheduler may do it."""
    for process in [*reversed(family), run]:
        with suppress(ProcessLookupError):
            os.kill(process.pid, signal.SIGTERM)


@pytest.mark.parametrize(
    ("mode", "stop", "code"),
    [
        ("batches", lambda run, family: os.killpg(run.pid, signal.SIGINT), -signal.SIGINT),
        ("asynchronous", workers_first, 143),
        ("batches", lambda run, family: os.killpg(run.pid, signal.SIGKILL), -signal.SIGKILL),
    ],
    ids=["ctrl-c", "sigterm-to-all", "sigkill"],
)
def test_a_stopped_run_keeps_its_results_leaves_no_process_and_resumes(
    mode, stop, code, script, tmp_path, wait_until, alive
):
    run = script(HANGING_RUN, mode)
    wait_until(lambda: len(list(tmp_path.glob("*.hangs"))) == 2 or run.poll() is not None)
    family = psutil.Process(run.pid).children(recursive=True)
    assert len(family) == 6  # two each of keepers, workers and programs
    stop(run, family)
    assert run.wait(120) == code
    if code == -signal.SIGKILL:
        wait_until(lambda: not alive(process.pid for process in family))
    assert not alive(process.pid for process in family)
    printed, message = run.communicate()
    assert printed.count("evaluated") == 3
    assert ("run it again to go on" in message) == (code != -signal.SIGKILL)

    calls = []
    with Study.open(tmp_path / "run.db") as study:
        assert (study.result.nfev, study.result.n_failed) == (3, 0)
        assert minimize(lambda x: calls.append(x[0]) or x[0], BOX, study=study).nfev == 8
    assert calls == [3, 4, 5, 6, 7]


def test_a_signal_waits_for_a_safe_moment_but_a_second_ctrl_c_does_not():
    reached = []
    with pytest.raises(KeyboardInterrupt), Signals():
        for count in (1, 2):
            signal.raise_signal(signal.SIGINT)
            reached.append(count)
    assert reached == [1]


def test_a_handler_of_the_users_own_stays_in_place():
    heard = []
    signal.signal(signal.SIGTERM, lambda *_: heard.append(1))
    try:
        assert (
            minimize(lambda x: signal.raise_signal(signal.SIGTERM) or 0, BOX, budget=3).nfev
            == len(heard)
            == 3
        )
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def test_a_process_forked_during_a_run_still_dies_of_sigterm():
    with Signals():
        if not (child := os.fork()):
            try:
                signal.raise_signal(signal.SIGTERM)
            finally:
                os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGTERM


def test_a_fork_cannot_miss_a_sigterm_that_comes_at_once():
    with Signals():
        for _ in range(30):
            if not (child := os.fork()):
                time.sleep(2)
                os._exit(0)
            os.kill(child, signal.SIGTERM)
            assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGTERM
    assert not signal.pthread_sigmask(signal.SIG_BLOCK, [])


def test_a_run_works_outside_the_main_thread():
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(minimize, sum, BOX, budget=5).result().nfev == 5
