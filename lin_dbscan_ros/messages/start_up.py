"""Get a node its kernels, so that it is blind for as short a time as may be.

It compiles what its own parameters need, and then serves. A second process compiles all the rest
into the cache, on processor time that nothing else wants.
"""

import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack

from lin_dbscan_ros.jit.cache import is_complete, writable_folder
from lin_dbscan_ros.jit.watch import NotCompiledError, Progress, Turns, before_compiling, refuse
from lin_dbscan_ros.messages.warm_up import warm_up, warm_up_for
from lin_dbscan_ros.params import Params

BACKGROUND = f"""
import os, sys
os.nice(19)
sys.path[:] = sys.argv[1:]
from {warm_up.__module__} import warm_up
warm_up()
"""


class Kernels(ExitStack):
    """Close it when the node stops. Until then, no call compiles for more than a few seconds."""

    _background: "subprocess.Popen[bytes] | None" = None

    def load(self, params: Params, report: Callable[[str], object]) -> None:
        """Return once frames can be served with `params`."""
        try:
            with before_compiling(refuse):
                warm_up_for(params)
            # Other kernels load when first called, in milliseconds, if the cache has them.
            done = is_complete() or self._start_background()
        except NotCompiledError:
            done = False
        if not done:
            report("compiling the kernels; `lin-dbscan compile` does that ahead of time")
            with before_compiling(Progress(report)):
                if self._start_background():
                    warm_up_for(params)
                    report("the kernels for other parameters are compiled in the background")
                else:
                    warm_up()
        # A frame of a rare kind, such as float64, may come before the other process gets to it.
        self.enter_context(before_compiling(Turns()))

    def check(self, params: Params) -> None:
        """Raise `InputError` if a change to `params` would leave the robot blind for a while."""
        if self._background and self._background.poll() is None:
            with before_compiling(refuse):
                warm_up_for(params)

    def _start_background(self) -> bool:
        if writable_folder() is None:
            return False
        command, quiet = [sys.executable, "-c", BACKGROUND, *sys.path], subprocess.DEVNULL
        try:
            self._background = subprocess.Popen(command, stdout=quiet, stderr=quiet)
        except OSError:
            return False
        self.callback(self._background.wait)
        self.callback(self._background.kill)
        return True
