"""Compile on several cores.

Only a call tells a kernel's signature. So several processes run the same steps, each of which calls
some kernels. A process claims a kernel before it compiles it. One that meets a claimed kernel turns
to another step, and later finds that kernel in the cache.
"""

import gc
import os
import pickle
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from lin_dbscan_ros.jit.cache import writable_folder
from lin_dbscan_ros.jit.watch import NotCompiledError, before_compiling

MAX_PROCESSES = 4  # Each takes about 300 MB, and more would mostly wait for each other.
RETRY_SECONDS = 0.1
COLLECT_EVERY = 100_000  # New objects. The compiler makes millions, and Python's default is 700.

Step = Callable[[], object]


class Team(ExitStack):
    """Close it to end the processes that it started."""

    def compile(
        self, steps: Sequence[Step], shortcuts: Sequence[Step], watcher: Callable[[str], None]
    ) -> None:
        """Run all `steps`, which must be picklable. `watcher` hears of this process's kernels.

        `shortcuts` reach some of the same kernels sooner. They are run while every step must wait.
        """
        claims, started = _Claims(None), False

        def begin(name: str) -> None:
            nonlocal started
            if not started:  # With a full cache, no process is started.
                started = True
                self.callback(gc.set_threshold, *gc.get_threshold())
                gc.set_threshold(COLLECT_EVERY)
                self._recruit(claims, steps, shortcuts)
            claims.take(name)
            watcher(name)

        try:
            _work(steps, shortcuts, begin, claims)
        finally:
            self.close()

    def start(self, program: str, **options: Any) -> "subprocess.Popen[bytes]":
        """Run Python code in a quiet process that imports as this one does."""
        code, quiet = f"import sys; sys.path[:] = sys.argv[1:]\n{program}", subprocess.DEVNULL
        command = [sys.executable, "-c", code, *sys.path]
        process = subprocess.Popen(command, stdout=quiet, stderr=quiet, **options)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def _recruit(self, claims: "_Claims", *work: Sequence[Step]) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
        if cores > 1 and (folder := writable_folder()):
            with suppress(OSError):  # Then fewer processes share the work.
                locks = self.enter_context(tempfile.TemporaryFile(dir=folder)).fileno()  # noqa: SIM115
                _Claims(locks).release()  # Some file systems have no locks.
                claims.file = locks
                for _ in range(min(cores, MAX_PROCESSES) - 1):
                    with tempfile.TemporaryFile(dir=folder) as orders:
                        pickle.dump((locks, *work), orders)
                        orders.seek(0)
                        program = f"from {__name__} import assist; assist()"
                        self.start(program, stdin=orders, pass_fds=[locks])


def assist() -> None:
    """Be one of a team's other processes. The orders come on standard input."""
    gc.set_threshold(COLLECT_EVERY)
    locks, steps, shortcuts = pickle.load(sys.stdin.buffer)
    claims = _Claims(locks)
    _work(steps, shortcuts, claims.take, claims)


class _Claims:
    """Each kernel has one byte of a shared file to lock. A lock ends with its process."""

    def __init__(self, file: int | None) -> None:
        self.file = file

    def take(self, name: str) -> None:
        """Claim a kernel in place of the last one, or raise `NotCompiledError`."""
        self.release()
        if self.file is not None:
            import fcntl

            place = zlib.crc32(name.encode()) >> 1
            try:
                fcntl.lockf(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, place)
            except (BlockingIOError, PermissionError):
                raise NotCompiledError(f"another process is compiling {name}") from None

    def release(self) -> None:
        if self.file is not None:
            import fcntl

            fcntl.lockf(self.file, fcntl.LOCK_UN)


def _work(
    steps: Sequence[Step],
    shortcuts: Sequence[Step],
    claim: Callable[[str], None],
    claims: _Claims,
) -> None:
    """Run the first step that need not wait, until none is left."""
    needed, waiting = [*steps], [*steps, *shortcuts]
    with before_compiling(claim):
        while needed:
            for step in waiting:
                try:
                    step()
                except NotCompiledError:
                    continue
                finally:
                    claims.release()
                needed, waiting = ([s for s in each if s is not step] for each in (needed, waiting))
                break
            else:
                time.sleep(RETRY_SECONDS)
