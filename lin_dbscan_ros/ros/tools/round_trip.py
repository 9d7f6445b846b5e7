"""Play frames to a node, and time its answers."""

import math
import time
from collections.abc import Callable, Sequence

from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from lin_dbscan_ros.messages.fields import read_stamp
from lin_dbscan_ros.params.files import NODE_NAME
from lin_dbscan_ros.ros.endpoints import subscribe
from lin_dbscan_ros.ros.session import spin
from lin_dbscan_ros.ros.tools.player import Pace, Player, restamped
from lin_dbscan_ros.ros.topics import OUTPUTS

ANSWERS = OUTPUTS["labelled_points"]._replace(name=f"{NODE_NAME}/labelled_points").with_qos(depth=9)
PROBE_SECONDS = 0.1


class RoundTrip:
    """Matches answers to frames by stamp. `latencies` are seconds from publishing to receipt."""

    def __init__(self, node: Node, player: Player) -> None:
        self.sent = 0
        self.latencies: list[float] = []
        self.first_latency = self.first_answer = math.nan  # The probe's, and when it came.
        # It gets a frame's number, from 0, and its labelled cloud.
        self.on_answer: Callable[[int, PointCloud2], None] = lambda number, answer: None
        self._node, self._player = node, player
        self._pending: dict[int, tuple[int, float]] = {}
        self._stamp = 0
        self._pace = Pace(self._spin)
        subscribe(node, ANSWERS, self._receive)

    def connect(self, probe: Sequence[bytes], keep_trying: Callable[[], bool]) -> bool:
        """Send `probe` until it is answered, and count from there.

        Discovery does not tell when the other side has found us too.
        """
        while not self.latencies and keep_trying():
            if self._player.heard():
                self.send(probe)
                self.wait(PROBE_SECONDS)
            else:
                self._spin(0.01)
        if answered := bool(self.latencies):
            self.first_latency, self.first_answer = self.latencies[0], time.perf_counter()
            self.wait(10 * PROBE_SECONDS)
        self.sent, self.latencies, self._pending = 0, [], {}
        self._pace = Pace(self._spin)
        return answered

    def send(self, messages: Sequence[bytes], gap: float = 0.0) -> None:
        """Stamp and publish a frame `gap` seconds after the last, taking answers meanwhile."""
        self._spin(0.0)
        self._pace.after(gap)
        self._stamp = max(time.time_ns(), self._stamp + 1)
        stamped = [restamped(message, self._stamp) for message in messages]
        self._pending[self._stamp] = self.sent, time.perf_counter()
        self.sent += 1
        self._player.send(stamped)

    def wait(self, seconds: float) -> bool:
        """Take answers until the last frame's has come."""
        end = time.monotonic() + seconds
        while self._stamp in self._pending and (left := end - time.monotonic()) > 0:
            self._spin(left)
        return self._stamp not in self._pending

    def _spin(self, seconds: float) -> None:
        spin(self._node, seconds)

    def _receive(self, message: PointCloud2) -> None:
        if pending := self._pending.pop(read_stamp(message.header), None):
            self.latencies.append(time.perf_counter() - pending[1])
            self.on_answer(pending[0], message)
