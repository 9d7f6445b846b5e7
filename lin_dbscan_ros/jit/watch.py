"""Notice when numba is about to compile: a kernel from the cache causes no call."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from lin_dbscan_ros.errors import InputError

REPORT_SECONDS = 5.0
TURN_SECONDS = 1.0  # After so long, no further kernel is begun...
PAUSE_SECONDS = 0.1  # ...until the caller has had so long for its other work.


class NotCompiledError(InputError):
    """The work needs a kernel that would take too long to compile now."""


class _Listener(event.Listener):
    def __init__(self) -> None:
        self.watchers: list[Callable[[str], None]] = []
        self.outermost = None  # A kernel's helpers are compiled within its own event.
        self.ended = 0.0

    def on_start(self, started: Any) -> None:
        if self.outermost is None and self.watchers:
            function = started.data["dispatcher"].py_func
            self.watchers[-1](f"{function.__module__}.{function.__name__}".partition(".")[2])
            self.outermost = started.data

    def on_end(self, ended: Any) -> None:
        if ended.data is self.outermost:
            self.outermost, self.ended = None, time.monotonic()


_listener = _Listener()
event.register("numba:compile", _listener)


@contextmanager
def before_compiling(watcher: Callable[[str], None]) -> Iterator[None]:
    """Call `watcher`, in place of any outer one, with each kernel's name. It may raise."""
    _listener.watchers.append(watcher)
    try:
        yield
    finally:
        _listener.watchers.remove(watcher)


def refuse(name: str) -> None:
    """A watcher that lets nothing be compiled."""
    raise NotCompiledError(f"the kernel {name} is still being compiled: try again shortly")


class Progress:
    """A watcher that reports every few seconds."""

    def __init__(self, report: Callable[[str], object]) -> None:
        self.count, self._report = 0, report
        self._began = self._due = time.monotonic()

    def __call__(self, name: str) -> None:
        self.count += 1
        if (now := time.monotonic()) >= self._due:
            self._report(f"compiling kernel {self.count} after {now - self._began:.0f} s: {name}")
            self._due = now + REPORT_SECONDS


class Turns:
    """A watcher that breaks a long compilation into turns. What was compiled stays compiled."""

    def __init__(self) -> None:
        self._began = 0.0

    def __call__(self, name: str) -> None:
        now = time.monotonic()
        if now - _listener.ended > PAUSE_SECONDS:
            self._began = now
        elif now - self._began > TURN_SECONDS:
            refuse(name)
