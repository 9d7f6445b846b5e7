"""Get a node its kernels, so that it is blind for as short a time as may be.

It compiles what its own parameters need, on several cores, and then serves. A second process
compiles all the rest into the cache, on processor time that nothing else wants.
"""

import subprocess
from collections.abc import Callable
from contextlib import ExitStack

from lin_dbscan_ros.jit.cache import is_complete, writable_folder
from lin_dbscan_ros.jit.team import Team
from lin_dbscan_ros.jit.watch import Progress, Turns, before_compiling, refuse
from lin_dbscan_ros.messages.warm_up import (
    load_usual,
    shortcuts_for,
    steps_for,
    warm_up,
    warm_up_for,
)
from lin_dbscan_ros.params import Params

BACKGROUND = f"""
import os
os.nice(19)
from {warm_up.__module__} import warm_up
warm_up()
"""


class Kernels(ExitStack):
    """Close it when the node stops. Until then, no call compiles for more than a few seconds."""

    _background: "subprocess.Popen[bytes] | None" = None

    def load(self, params: Params, report: Callable[[str], object]) -> None:
        """Return once frames can be served with `params`."""
        progress = Progress(report)

        def announce(name: str) -> None:
            if not progress.count:
                report("compiling the kernels; `lin-dbscan compile` does that ahead of time")
            progress(name)

        if is_complete():
            load_usual(params)
        else:
            self.enter_context(Team()).compile(steps_for(params), shortcuts_for(params), announce)
            if not self._start_background():
                with before_compiling(announce):
                    warm_up()
            elif progress.count:
                report("the kernels for other parameters are compiled in the background")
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
        try:
            self._background = self.enter_context(Team()).start(BACKGROUND)
        except OSError:
            return False
        return True
