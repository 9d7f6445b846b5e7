"""The node on a whole robot: three sensors, a frozen subscriber, and inactive."""

import os
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.harness import milliseconds, table, times, verdict
from benchmarks.live.bench import Bench, bench
from benchmarks.live.frames import pack
from lin_dbscan_ros.offline.simulation import simulate
from lin_dbscan_ros.ros.session import spin
from lin_dbscan_ros.ros.tools.child import NODE, child
from lin_dbscan_ros.ros.topics import OUTPUTS

PAGE = "performance"
ORDER = 65
PERIOD = 1 / 15
FREEZE_SECONDS = 3.0  # For Fast DDS to find the subscriber's port dead.
VIEWER = """
from sensor_msgs.msg import PointCloud2
from lin_dbscan_ros.ros.session import interrupt_on_signals, plain_node, spin
interrupt_on_signals()
with plain_node("viewer") as node:
    node.create_subscription(PointCloud2, "/lin_dbscan/labelled_points", id, 5, raw=True)
    while True:
        spin(node, 0.1)
"""


class Cameras:
    """Sends the same frames to each sensor, and waits for their obstacles."""

    def __init__(self, node: Bench, sensors: Sequence[str], frames: list[list[bytes]]) -> None:
        from lin_dbscan_ros.ros.endpoints import subscribe
        from lin_dbscan_ros.ros.tools.player import Player

        self._node, self._frames, self._answers = node, frames, 0
        self._players = [Player(node.node, "cloud", f"{name}points") for name in sensors]
        for name in sensors:
            for output, callback in (("obstacles", self._count), ("clearing", id)):
                topic = OUTPUTS[output]._replace(name=f"lin_dbscan/{name}{output}")
                subscribe(node.node, topic, callback, raw=True)
        for player in self._players:
            while node.running() and not self._ask(player, frames[0]):
                pass

    def stream(self, count: int) -> None:
        """Send `count` frames from each."""
        for number in range(count):
            due = time.monotonic() + PERIOD
            for player in self._players:
                self._ask(player, self._frames[number % len(self._frames)])
            self._node.idle(due - time.monotonic())

    def _ask(self, player: Any, frame: list[bytes]) -> bool:
        from lin_dbscan_ros.ros.tools.player import restamped

        before, end = self._answers, time.monotonic() + 1
        player.send([restamped(message, time.time_ns()) for message in frame])
        while self._answers == before and time.monotonic() < end:
            spin(self._node.node, 0.05)
        return self._answers > before

    def _count(self, _: bytes) -> None:
        self._answers += 1


def run(quick: bool) -> str:
    """Each figure is beside its peer: one sensor, a running subscriber, an active node."""
    count = 30 if quick else 150
    frames = [pack(frame, "16-byte points") for frame in simulate(0, 10)]
    with bench() as node:
        cameras = Cameras(node, [""], frames)
        cameras.stream(count)
        one = node.megabytes()
        running, frozen = _beside_a_viewer(node, cameras, count)
    with bench((*NODE, "--ros-args", "-p", "sensors:=[a, b, c]")) as node:
        Cameras(node, ["a/", "b/", "c/"], frames).stream(count)
        three = node.megabytes()
    with bench((*NODE, "--ros-args", "-p", "autostart:=false")) as node:
        inactive = _share_of_a_core(node, frames[0], count)
    rows = [
        ["Own memory (MB): one sensor, three", *_compared(one[0], three[0])],
        ["With libraries and shared memory", *_compared(one[1], three[1])],
        ["The frames' thread (ms a frame): viewer running, frozen", *_timed(running[0], frozen[0])],
        ["All threads", *_timed(running[1], frozen[1])],
    ]
    return f"""## A whole robot

{table(["", "Before", "After", "Ratio"], rows)}

Three sensors take at most 1.5× the memory of one: {verdict(three[0] <= 1.5 * one[0])}. An inactive
node beside a streaming camera takes {inactive:.2%} of a core.

Each sensor sends {count} simulated 640×480 clouds at up to 15 Hz, and its `~/obstacles` and
`~/clearing` are subscribed. The viewer subscribes to `~/labelled_points`, and is frozen by SIGSTOP.
Times are processor time.
"""


def _beside_a_viewer(node: Bench, cameras: Cameras, count: int) -> list[tuple[float, float]]:
    """The seconds that a frame takes on the main thread and on all: running, and then frozen."""
    pid, found = node.process.pid, []

    def used() -> tuple[float, float]:
        main = int(Path(f"/proc/{pid}/task/{pid}/schedstat").read_text().split()[0]) / 1e9
        return main, node.cpu_seconds()

    domain = node.node.context.get_domain_id()
    with child([sys.executable, "-c", VIEWER], domain, Path(os.devnull)) as viewer:
        while node.running() and not node.node.count_subscribers("/lin_dbscan/labelled_points"):
            node.idle(0.1)
        try:
            for number in (signal.SIGCONT, signal.SIGSTOP):
                viewer.send_signal(number)
                cameras.stream(round(FREEZE_SECONDS / PERIOD))
                main, every = used()
                cameras.stream(count)
                found.append(((used()[0] - main) / count, (used()[1] - every) / count))
        finally:
            viewer.send_signal(signal.SIGCONT)
    return found


def _share_of_a_core(node: Bench, frame: list[bytes], count: int) -> float:
    from lin_dbscan_ros.ros.tools.player import Player

    player = Player(node.node, "cloud")
    started = "/lin_dbscan/get_parameters"
    while node.running() and started not in dict(node.node.get_service_names_and_types()):
        node.idle(0.1)
    node.idle(1.0)
    began, before = time.monotonic(), node.cpu_seconds()
    for _ in range(count):
        player.send(frame)
        node.idle(PERIOD)
    return (node.cpu_seconds() - before) / (time.monotonic() - began)


def _compared(before: float, after: float) -> list[str]:
    return [f"{before:.0f}", f"{after:.0f}", times(after / before)]


def _timed(before: float, after: float) -> list[str]:
    return [milliseconds(before), milliseconds(after), times(after / before)]
