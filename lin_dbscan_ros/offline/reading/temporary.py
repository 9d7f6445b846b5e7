"""Temporary folders that go away however the process ends."""

import fcntl
import os
import shutil
import signal
import tempfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType

ENDING_SIGNALS = (signal.SIGTERM, signal.SIGHUP)  # Ctrl-C unwinds, so it needs no handler.

_folders: set[str] = set()


@contextmanager
def scratch_folder(beside: Path | None = None) -> Iterator[Path]:
    """A new folder: hidden beside an output that is being made, or else in the usual place.

    Nothing runs after SIGKILL, so the next attempt at the same output removes what that left.
    """
    parent, prefix = None, "lin-dbscan-"
    if beside:
        parent, prefix = beside.parent, f".partial-{zlib.crc32(os.fsencode(beside.name)):08x}-"
        for earlier in parent.glob(f"{prefix}*"):
            with _locked(earlier) as abandoned:
                if abandoned:
                    shutil.rmtree(earlier, ignore_errors=True)
    _catch_signals()
    _folders.add(folder := tempfile.mkdtemp(prefix=prefix, dir=parent))
    try:
        with _locked(Path(folder)):
            yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _folders.discard(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Hold the folder's lock if it is free. The system frees it when its process dies."""
    handle, held = None, False
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        held = True
    try:
        yield held
    finally:
        if handle is not None:
            os.close(handle)


def _catch_signals() -> None:
    if threading.current_thread() is threading.main_thread():
        for number in ENDING_SIGNALS:
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, _clean_and_die)


def _clean_and_die(number: int, _: FrameType | None) -> None:
    for folder in list(_folders):
        shutil.rmtree(folder, ignore_errors=True)
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
