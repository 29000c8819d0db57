"""Ctrl-C and SIGTERM, put off until no result is in transit."""

import os
import signal
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, Self, TypeVar

_T = TypeVar("_T")
_DEFAULTS: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}


class Signals:
    """While entered, notes a stop signal. `check` then raises KeyboardInterrupt, or SystemExit(143).

    A handler of the user's own is left in place. A second Ctrl-C is not put off.
    """

    def __init__(self) -> None:
        self.received: int | None = None
        self._taken: list[int] = []
        self._at_once = False

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._taken = [number for number in _DEFAULTS if signal.getsignal(number) == _DEFAULTS[number]]
        for number in self._taken:
            signal.signal(number, self._handle)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        for number in self._taken:
            if signal.getsignal(number) == self._handle:
                signal.signal(number, _DEFAULTS[number])
        if kind is None or issubclass(kind, Exception):  # the same signal may have broken an executor
            self.check()

    def check(self) -> None:
        if self.received == signal.SIGINT:
            raise KeyboardInterrupt
        if self.received is not None:
            raise SystemExit(128 + self.received)

    def expect(self, seconds: float) -> None:
        """Give a signal that may be on its way some time to arrive."""
        deadline = time.monotonic() + seconds
        while self.received is None and time.monotonic() < deadline:
            time.sleep(0.01)

    def interruptible(self, function: Callable[..., _T], *args: Any) -> _T:
        """Call something slow, which a signal should cut short."""
        self._at_once = True
        try:
            self.check()
            return function(*args)
        finally:
            self._at_once = False

    def _handle(self, number: int, frame: FrameType | None) -> None:
        # `timeout` and some schedulers send SIGTERM twice, so only Ctrl-C counts as impatience.
        impatient = self.received == number == signal.SIGINT
        self.received = number
        if self._at_once or impatient:
            self._at_once = False
            self.check()


# A fork, such as a pool's worker, gets the default handlers back before any signal reaches it. A handler in
# Python can miss one just after the fork or just before a wait, and the pool would then never close.
_forking = threading.local()


def _hold_signals() -> None:
    handlers = {number: getattr(signal.getsignal(number), "__self__", None) for number in _DEFAULTS}
    _forking.taken = [number for number, owner in handlers.items() if isinstance(owner, Signals)]
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, _forking.taken)


def _release_signals() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _restore_defaults() -> None:
    for number in _forking.taken:
        signal.signal(number, _DEFAULTS[number])
    _release_signals()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_hold_signals, after_in_parent=_release_signals, after_in_child=_restore_defaults
    )
