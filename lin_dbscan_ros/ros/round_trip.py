"""Play frames to a node, and time its answers."""

import time
from collections.abc import Callable, Sequence

from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from lin_dbscan_ros.messages.fields import read_stamp
from lin_dbscan_ros.ros.player import Pace, Player
from lin_dbscan_ros.ros.session import spin
from lin_dbscan_ros.scene.params.files import NODE_NAME

ANSWERS = f"{NODE_NAME}/labelled_points"


class RoundTrip:
    """Matches answers to frames by stamp. `latencies` are seconds from publishing to receipt."""

    def __init__(
        self, node: Node, player: Player, on_answer: Callable[[PointCloud2], None] = lambda _: None
    ) -> None:
        self.sent = 0
        self.latencies: list[float] = []
        self._node, self._player, self._on_answer = node, player, on_answer
        self._pending: dict[int, float] = {}
        self._pace = Pace(self._spin)
        node.create_subscription(PointCloud2, ANSWERS, self._receive, 10)

    def connected(self) -> bool:
        """Whether the node is there, both ways."""
        return self._player.heard() and self._node.count_publishers(ANSWERS) > 0

    def send(self, messages: Sequence[bytes], stamp_ns: int, gap: float = 0.0) -> None:
        """Publish a frame `gap` seconds after the one before, taking answers meanwhile."""
        self._spin(0.0)
        self._pace.after(gap)
        self.sent += 1
        self._pending[stamp_ns] = time.perf_counter()
        self._player.send(messages)

    def wait_for(self, stamp_ns: int, seconds: float) -> bool:
        """Take answers until that frame's has come."""
        end = time.monotonic() + seconds
        while stamp_ns in self._pending and (left := end - time.monotonic()) > 0:
            self._spin(left)
        return stamp_ns not in self._pending

    def _spin(self, seconds: float) -> None:
        spin(self._node, seconds)

    def _receive(self, message: PointCloud2) -> None:
        if sent := self._pending.pop(read_stamp(message.header), None):
            self.latencies.append(time.perf_counter() - sent)
            self._on_answer(message)
