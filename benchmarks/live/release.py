"""The last release, as a peer."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.harness import UnavailableError
from benchmarks.harness.data import ROOT
from lin_dbscan_ros.ros.tools.child import NODE

RELEASE = "8ed393c"


@contextmanager
def released_node() -> Iterator[tuple[str, ...]]:
    """The command that starts the release's node, from a temporary copy of its source."""
    try:
        command = ["git", "-C", str(ROOT), "archive", RELEASE]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise UnavailableError(f"it needs git, and a history that holds {RELEASE}") from None
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield ("env", "-C", folder, "-u", "NUMBA_CACHE_DIR", *NODE)
