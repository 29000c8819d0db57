"""The script that a worker process starts as. It sees to it that nothing outlives the worker or its caller.

The process forks before it imports anything large. The child evaluates. The parent, the keeper, runs none of
the user's code, so it can always act: when the child dies, the caller dies or SIGTERM comes, it ends every
process below it, and then exits as the child did.
"""

import os
import select
import signal
import sys
import time
import types
from contextlib import suppress

GRACE = 1.0  # seconds from SIGTERM to SIGKILL: time to give a licence back, or for mpirun to end its ranks

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def main(handle: int, caller: int) -> None:
    if sys.platform == "win32":
        from multiprocessing.connection import PipeConnection as Connection

        _watch_on_windows(caller)
    else:
        _fork_keeper(caller)
        from multiprocessing.connection import Connection

        os.set_inheritable(handle, False)
    connection = Connection(handle)
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=connection.close)  # the caller learns of a death by its closing
    with suppress(EOFError, ConnectionError):
        sys.path[:], sys.argv[:], script = connection.recv()
        # A stand-in for the caller's script, which a process that the function spawns then imports.
        sys.modules["__main__"] = types.ModuleType("__main__")
        vars(sys.modules["__main__"]).update(script)
        from askde.evaluation.workers.child import serve

        serve(connection)


def _fork_keeper(caller: int) -> None:
    """Return in the child only."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)  # orphans become our children, even those in a session of their own
    watched = {signal.SIGTERM, signal.SIGCHLD}
    signal.pthread_sigmask(signal.SIG_BLOCK, watched)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    worker = os.fork()
    if not worker:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, watched)
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    wakeups, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake)
    for number in watched:
        signal.signal(number, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, watched)
    codes: dict[int, int] = {}
    while worker not in codes and os.getppid() == caller:
        if select.select([wakeups], [], [], 0.1)[0] and signal.SIGTERM in os.read(wakeups, 4096):
            break
        codes = _reap()
    code = codes.get(worker, -signal.SIGTERM)
    _end_descendants(set() if worker in codes else {worker})
    if code < 0:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # ours would overwrite the worker's core file
        with suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def _reap() -> dict[int, int]:
    """The exit codes of the children that have ended."""
    codes = {}
    with suppress(ChildProcessError):
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            codes[ended[0]] = os.waitstatus_to_exitcode(ended[1])
    return codes


def _end_descendants(known: set[int]) -> None:
    began = time.monotonic()
    asked: set[int] = set()
    while (known := _descendants(known)) and (waited := time.monotonic() - began) < 2 * GRACE:
        for pid in known if waited > GRACE else known - asked:
            with suppress(ProcessLookupError, PermissionError):
                os.kill(pid, signal.SIGKILL if waited > GRACE else signal.SIGTERM)
        asked |= known
        time.sleep(0.005 + waited / 10)
        known -= _reap().keys()


def _descendants(known: set[int]) -> set[int]:
    """The processes below this one or in its group. `known` ones count even after their parent's death."""
    me, table = os.getpid(), _process_table()
    if not table:
        return known
    found = {pid for pid, (_, group) in table.items() if group == me or pid in known}
    while more := {pid for pid, (parent, _) in table.items() if parent in found} - found:
        found |= more
    return found - {me}


def _process_table() -> dict[int, tuple[int, int]]:
    """The parent and the group of each process."""
    table = {}
    with suppress(OSError):
        if sys.platform == "linux":
            for name in filter(str.isdigit, os.listdir("/proc")):
                with suppress(OSError, ValueError), open(f"/proc/{name}/stat", "rb") as stat:
                    _, parent, group = stat.read().rpartition(b")")[2].split()[:3]
                    table[int(name)] = int(parent), int(group)
        else:
            import subprocess

            command = ["ps", "-A", "-o", "pid=", "-o", "ppid=", "-o", "pgid="]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as ps:
                rows = [tuple(map(int, line.split())) for line in ps.communicate()[0].splitlines()]
            table = {row[0]: (row[1], row[2]) for row in rows if row[0] != ps.pid}
    return table


if sys.platform == "win32":

    def end_tree_on_windows(pid: int) -> None:
        import subprocess

        subprocess.run(["taskkill", "/T", "/F", "/PID", str(pid)], capture_output=True)

    def _watch_on_windows(caller: int) -> None:
        """With no fork there is no keeper, so a thread waits for the caller's death."""
        import _winapi
        import threading

        def watch() -> None:
            _winapi.WaitForSingleObject(
                _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, caller), _winapi.INFINITE
            )
            end_tree_on_windows(os.getpid())

        threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
