import os
import subprocess
import sys
import textwrap
import time
from contextlib import suppress

import psutil
import pytest

from askde.evaluation.workers.pool import dismiss_resting


@pytest.fixture(autouse=True)
def no_resting_workers():
    yield
    dismiss_resting()


@pytest.fixture(scope="session")
def wait_until():
    """Waits for a condition. It can be sent to a worker. The limit is only there to end a broken test."""

    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError("the condition never came true")
            time.sleep(0.01)

    return wait


@pytest.fixture(scope="session")
def alive():
    """Those of some pids that still run."""

    def runs(pid):
        with suppress(psutil.NoSuchProcess):
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        return False

    return lambda pids: [pid for pid in map(int, pids) if runs(pid)]


@pytest.fixture
def script(tmp_path):
    """Starts Python source as a script in `tmp_path`, as the leader of its own process group."""
    started = []

    def start(source, *arguments):
        (tmp_path / "script.py").write_text(textwrap.dedent(source))
        process = subprocess.Popen(
            [sys.executable, "script.py", *map(os.fspath, arguments)],
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()
