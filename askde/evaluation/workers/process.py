"""One worker process, as its caller sees it."""

import multiprocessing
import os
import signal
import subprocess
import sys
from contextlib import suppress
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NamedTuple

from askde.evaluation.workers import keeper
from askde.evaluation.workers.shipping import Parcel


class Surroundings(NamedTuple):
    """What a worker inherits when it starts."""

    caller: int
    folder: str
    path: list[str]
    environment: dict[str, str]
    settings: list[tuple[Any, bytes]]  # of the user's modules, with their digests

    @classmethod
    def here(cls, variables: dict[str, str], parcel: Parcel) -> "Surroundings":
        settings = [(setting.place, setting.digest) for setting in parcel.settings]
        return cls(os.getpid(), os.getcwd(), list(sys.path), {**os.environ, **variables}, settings)


class WorkerProcess:
    """A new interpreter. It does not run the caller's script, which so needs no ``__main__`` guard.

    It has a session of its own: Ctrl-C reaches the caller alone, which decides what becomes of the work.
    """

    def __init__(self, surroundings: Surroundings) -> None:
        self.surroundings = surroundings
        self._imports = _imports()
        self.connection, theirs = multiprocessing.Pipe()
        with theirs:
            handle = theirs.fileno()
            self._process = subprocess.Popen(
                [sys.executable, "-P", keeper.__file__, str(handle), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                env=surroundings.environment,
                **_detached_with(handle),
            )
        with suppress(OSError):
            self.connection.send((surroundings.path, sys.argv, _script()))

    def is_as_new(self, surroundings: Surroundings) -> bool:
        """Whether a new worker would be no different: nothing has changed, and no module was reloaded."""
        imports = _imports()
        reloaded = any(imports.get(name) is not spec for name, spec in self._imports.items())
        return self.surroundings == surroundings and not reloaded

    def send(self, message: bytes) -> None:
        with suppress(OSError):  # a death shows when the answer is read
            self.connection.send_bytes(message)

    def end(self) -> None:
        """Begin to end it, and all that it started. Its connection closes once they are gone."""
        if sys.platform == "win32":
            keeper.end_tree_on_windows(self._process.pid)
        elif self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.kill(self._process.pid, signal.SIGTERM)

    def bury(self) -> str:
        """Wait for a process that is ending, and say how it ended."""
        self.connection.close()
        for seconds in (keeper.GRACE, 3 * keeper.GRACE):
            try:
                self._process.wait(seconds)
            except subprocess.TimeoutExpired:
                self.end()
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):  # empty, unless the keeper itself was killed
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        code = self._process.wait()
        if code >= 0:
            return f"exited with code {code}"
        return f"was killed by {next((s.name for s in signal.Signals if s == -code), f'signal {-code}')}"


def _imports() -> dict[str, Any]:
    """Each module's spec, which a reload replaces. It is read so as not to wake a lazy module."""
    modules = [item for item in sys.modules.copy().items() if issubclass(type(item[1]), ModuleType)]
    return {name: object.__getattribute__(module, "__dict__").get("__spec__") for name, module in modules}


def _script() -> dict[str, Any]:
    """What `multiprocessing` reads of the main module, to import it in a spawned process."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    return {"__file__": getattr(main, "__file__", None), "__spec__": spec and ModuleSpec(spec.name, None)}


def _detached_with(handle: int) -> dict[str, Any]:
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        startup = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
        return {"startupinfo": startup, "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"pass_fds": [handle], "start_new_session": True}
