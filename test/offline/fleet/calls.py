"""Calls for workers, which must be able to import them."""

import os
import signal

from lin_dbscan_ros.errors import InputError


def refuse():
    raise InputError("it is bad")


def die(unless_marked=None):
    """Be killed: always, or only the first time."""
    if unless_marked:
        if unless_marked.exists():
            return "second try"
        unless_marked.touch()
    os.kill(os.getpid(), signal.SIGKILL)
    return None
