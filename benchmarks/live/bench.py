"""A node in its own process, on a domain of its own, with a camera and a subscriber in this one."""

import os
import struct
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

from benchmarks.harness import UnavailableError
from benchmarks.harness.data import ROOT
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.ros.session import plain_node, require_ros, spin
from lin_dbscan_ros.ros.tools.child import NODE, child, free_domain, keep_to_localhost
from lin_dbscan_ros.ros.topics import OUTPUTS

REPUBLISHER = (sys.executable, "-m", "benchmarks.live.republisher")
MARKERS = OUTPUTS["markers"]._replace(name="lin_dbscan/markers").with_qos(depth=50)
PERIOD = 1 / 30
START_SECONDS = 900


class Bench:
    """`markers` holds the seconds from each frame's stamp to the arrival of its markers."""

    def __init__(self, node: Any, pid: int, began: float, markers: bool) -> None:
        from lin_dbscan_ros.ros.endpoints import subscribe

        self.node, self.process, self.began = node, psutil.Process(pid), began
        self.markers: list[float] = []
        if markers:
            subscribe(node, MARKERS, self._on_markers, raw=True)

    def connect(self, probe: Sequence[bytes], form: str = "cloud") -> Any:
        """A `RoundTrip` whose first frame has been answered."""
        from lin_dbscan_ros.ros.tools.player import Player, RoundTrip

        trip = RoundTrip(self.node, Player(self.node, form))
        if not trip.connect(probe, self.running):
            raise RuntimeError("the node did not answer")
        return trip

    def running(self) -> bool:
        """Whether it is still worth waiting for the node's first answer."""
        in_time = time.perf_counter() - self.began < START_SECONDS
        return in_time and self.process.status() != psutil.STATUS_ZOMBIE

    def idle(self, seconds: float) -> None:
        """Take what comes for so long."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            spin(self.node, left)

    def cpu_seconds(self) -> float:
        """What all of the node's threads have used."""
        tasks = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9

    def megabytes(self) -> tuple[float, float]:
        """The node's resident memory: its own, and with libraries and shared segments."""
        memory = self.process.memory_info()
        return (memory.rss - memory.shared) / 1e6, memory.rss / 1e6

    def _on_markers(self, message: bytes) -> None:
        seconds, nanoseconds = struct.unpack_from("<II", message, 8)  # The first marker's stamp.
        self.markers.append((time.time_ns() - seconds * 10**9 - nanoseconds) / 1e9)


@contextmanager
def bench(
    command: Sequence[str] = NODE, variables: Mapping[str, str] = {}, markers: bool = True
) -> Iterator[Bench]:
    """Start `command`. The node finds no setting of threads, as on a robot."""
    try:
        require_ros()
    except InputError as error:
        raise UnavailableError(str(error)) from None
    keep_to_localhost()
    domain = free_domain()
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    bare = ["env", "-u", "OMP_NUM_THREADS", "-u", "OPENBLAS_NUM_THREADS", *command]
    with tempfile.TemporaryDirectory() as folder, plain_node("camera", domain=domain) as node:
        settings = {"PYTHONPATH": path, "ROS_LOG_DIR": folder, **variables}
        began = time.perf_counter()
        with child(bare, domain, Path(folder, "log"), settings) as process:
            yield Bench(node, process.pid, began, markers)
