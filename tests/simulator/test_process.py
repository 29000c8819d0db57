import os
import select
import subprocess
import sys

import pytest

from askde.simulator import process

# Both the program and its child hold the pipe open, and neither heeds SIGTERM.
STUBBORN = 'trap "" TERM; exec 3>"$0"; sleep 600 & echo >&3; wait'


@pytest.fixture
def pipe(tmp_path):
    """A named pipe. Its reader sees the end only when every process that held it open has gone."""
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    yield (
        str(tmp_path / "pipe"),
        lambda: os.read(reader, 1) if select.select([reader], [], [], 60)[0] else None,
    )
    os.close(reader)


def test_a_timeout_ends_the_whole_process_group(tmp_path, pipe):
    path, read = pipe
    with pytest.raises(subprocess.TimeoutExpired):
        process.run(["sh", "-c", STUBBORN, path], tmp_path, None, 1)
    assert (read(), read()) == (b"\n", b"")


def test_what_a_program_leaves_running_is_ended(tmp_path, pipe):
    path, read = pipe
    assert process.run(["sh", "-c", 'exec 3>"$0"; sleep 600 & echo >&3', path], tmp_path, None, None) == 0
    assert (read(), read()) == (b"\n", b"")


def test_a_program_does_not_outlive_a_killed_caller(tmp_path, pipe):
    path, read = pipe
    script = f"""
from pathlib import Path
from askde.simulator import process
process.run(["sh", "-c", {"sleep 0.2; " + STUBBORN!r}, {path!r}], Path.cwd(), None, None)
"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as caller:
        started = read()
        caller.kill()
    assert (started, read()) == (b"\n", b"")


def test_a_program_that_reads_its_input_does_not_wait_for_a_keyboard(tmp_path):
    assert process.run(["cat"], tmp_path, None, 60) == 0


@pytest.mark.parametrize(
    ("script", "reason"), [("exit 3", "exit code 3"), ("kill -KILL $$", "killed by SIGKILL")]
)
def test_the_way_that_a_program_ended_is_named(shell_simulator, script, reason):
    assert shell_simulator(script)({}).error == reason
