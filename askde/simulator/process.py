"""Runs one program so that neither it nor its children outlive a timeout, or the process that started it."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

STDOUT = "stdout.txt"
STDERR = "stderr.txt"

_GRACE_SECONDS = 1  # from SIGTERM to SIGKILL: time to give a licence back, or for mpirun to end its ranks

# Nothing of ours runs after SIGKILL, so a second process watches: it reads the group's number, then waits
# for the pipe to close. This fixed script is all that the shell sees; a Python would cost 20 times as much.
_GUARD = f"""
read group || exit
read _
kill -s TERM -- "-$group" || exit
sleep 0.1
kill -s 0 -- "-$group" || exit
sleep {_GRACE_SECONDS}
kill -s KILL -- "-$group"
"""


def run(
    command: Sequence[str],
    folder: Path,
    stdin: Path | None = None,
    timeout: float | None = None,
    env: Mapping[str, str] | None = None,
) -> int:
    """Run `command` in `folder`, and add its output to the files there.

    Return its exit code, or minus the signal that ended it. Raises OSError or subprocess.TimeoutExpired.
    """
    with ExitStack() as stack:
        guard = stack.enter_context(_guard())
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, "PWD": str(folder), **(env or {})},
            stdin=stack.enter_context(stdin.open("rb")) if stdin else subprocess.DEVNULL,
            stdout=stack.enter_context((folder / STDOUT).open("ab")),
            stderr=stack.enter_context((folder / STDERR).open("ab")),
            start_new_session=True,
        )
        try:
            if guard and guard.stdin:
                guard.stdin.write(b"%d\n" % process.pid)
            return process.wait(timeout)
        finally:
            _end_group(process)


@contextmanager
def _guard() -> Iterator[subprocess.Popen[bytes] | None]:
    if sys.platform == "win32":
        yield None
        return
    with subprocess.Popen(
        ["/bin/sh", "-c", _GUARD],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        start_new_session=True,  # out of reach of a signal to our own group
    ) as guard:
        try:
            yield guard
        finally:
            guard.kill()


def _end_group(process: subprocess.Popen[bytes]) -> None:
    """End the program, and whatever it left running: that could still be writing the outputs."""
    if sys.platform == "win32":
        if process.poll() is None:
            subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True)
    else:
        deadline = time.monotonic() + _GRACE_SECONDS
        with suppress(ProcessLookupError, PermissionError):  # the group is empty
            os.killpg(process.pid, signal.SIGTERM)
            try:
                while time.monotonic() < deadline:
                    time.sleep(0.01)
                    process.poll()
                    os.killpg(process.pid, 0)
            finally:
                os.killpg(process.pid, signal.SIGKILL)
    process.wait()
