"""Publish frames as a camera would, and time a node's answers."""

import math
import posixpath
import struct
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2

from lin_dbscan_ros.messages import sensor
from lin_dbscan_ros.messages.depth import DepthImage
from lin_dbscan_ros.messages.fields import SECOND, read_stamp
from lin_dbscan_ros.messages.tf_message import StampedLink, links_message, tf_message
from lin_dbscan_ros.params.files import NODE_NAME
from lin_dbscan_ros.ros.endpoints import advertise, subscribe
from lin_dbscan_ros.ros.launching import info_beside
from lin_dbscan_ros.ros.session import spin
from lin_dbscan_ros.ros.topics import (
    CAMERA_INFO,
    COMPRESSED,
    DEPTH,
    OUTPUTS,
    POINTS,
    TF,
    TF_STATIC,
    Qos,
)
from lin_dbscan_ros.scene.boxes.clusters import quaternions
from lin_dbscan_ros.scene.cloud import Cloud

FORMS = {"cloud": POINTS, "depth": DEPTH, "compressed": COMPRESSED}
SETTLE_SECONDS = 0.2  # A subscriber may learn of us a moment after we learn of it.
ANSWERS = OUTPUTS["labelled_points"].with_qos(depth=9)
PROBE_SECONDS = 0.1


class Player:
    """A camera that sends one of the `FORMS`, on the node's input for it unless told a topic."""

    def __init__(self, node: Node, form: str, topic: str = "", reliable: bool = True) -> None:
        self._form = form
        topics = [FORMS[form]._replace(name=topic or FORMS[form].name)]
        if form != "cloud":
            topics.insert(0, CAMERA_INFO._replace(name=info_beside(topics[0].name)))
        qos = Qos(depth=5, reliable=reliable)
        self._publishers = [advertise(node, each._replace(qos=qos)) for each in topics]
        self.topic: str = self._publishers[-1].topic_name

    def heard(self) -> bool:
        """Whether anyone subscribes to the frames."""
        return bool(self._publishers[-1].get_subscription_count())

    def pack(self, cloud: Cloud, depth: DepthImage | None = None) -> list[bytes]:
        """A frame's messages, with the cloud's stamp and frame. Images are made from `depth`."""
        if self._form == "cloud" or depth is None:
            return [sensor.cloud_message(cloud)]
        image = sensor.depth_message if self._form == "depth" else sensor.compressed_depth_message
        return [
            pack(depth, cloud.stamp_ns, cloud.frame_id)
            for pack in (sensor.camera_info_message, image)
        ]

    def send(self, messages: Sequence[Any]) -> None:
        """Publish what `pack` made."""
        for publisher, message in zip(self._publishers, messages, strict=True):
            publisher.publish(message)

    def flush(self) -> None:
        """Let the last frame arrive: it is in memory that goes when this process does."""
        time.sleep(SETTLE_SECONDS)
        self._publishers[-1].wait_for_all_acked(Duration(seconds=4))


class Broadcaster:
    """Publishes a bag's TF, or sensors' mountings. Raises `ImportError` without tf2_msgs."""

    def __init__(self, node: Node) -> None:
        self._publishers = {False: advertise(node, TF), True: advertise(node, TF_STATIC)}
        self._mounts: list[StampedLink] = []

    def send(self, recorded: Any, static: bool) -> None:
        """Publish a bag reader's TFMessage."""
        self._publishers[static].publish(tf_message(recorded))

    def mount(self, cloud: Cloud, base: str) -> None:
        """Add a static transform: the cloud's `to_target`, with `base` as that frame."""
        pose = np.eye(4) if cloud.to_target is None else cloud.to_target
        numbers = (*pose[:3, 3], *quaternions(pose[None, :3, :3])[0])
        self._mounts.append(StampedLink(base, cloud.frame_id, 0, numbers))
        self._publishers[True].publish(links_message(self._mounts))


class Pace:
    """Keeps a schedule. After a delay it sends no burst to catch up."""

    def __init__(self, wait: Callable[[float], object] = time.sleep) -> None:
        """`wait(seconds)` sleeps, or works, for at most that long."""
        self._wait = wait
        self._due: float | None = None

    def after(self, seconds: float) -> None:
        """Return `seconds` after the last call was due. The first call returns at once."""
        now = time.monotonic()
        self._due = now if self._due is None else max(self._due + seconds, now - seconds / 4)
        while (left := self._due - time.monotonic()) > 0:
            self._wait(left)


def restamped(message: bytes, stamp_ns: int) -> bytes:
    """A copy of a packed message, with another stamp: the 8 bytes after CDR's own 4."""
    stamp = struct.pack("<II", *divmod(stamp_ns, SECOND))
    return b"".join([message[:4], stamp, memoryview(message)[12:]])


def wait_until(ready: Callable[[], object], seconds: float) -> bool:
    """Wait for discovery to make `ready()` true, and for the other side to see as much."""
    end = time.monotonic() + seconds
    while not ready():
        if time.monotonic() > end:
            return False
        time.sleep(0.02)
    time.sleep(SETTLE_SECONDS)
    return True


class RoundTrip:
    """Matches answers to frames by stamp. `latencies` are seconds from publishing to receipt."""

    def __init__(self, node: Node, player: Player, sensor_name: str = "") -> None:
        self.sent = 0
        self.latencies: list[float] = []
        self.first_latency = self.first_answer = math.nan  # The probe's, and when it came.
        # It gets a frame's number, from 0, and its labelled cloud.
        self.on_answer: Callable[[int, PointCloud2], None] = lambda number, answer: None
        self.last_answer: Any = None
        self._player = player
        self._pending: dict[int, tuple[int, float]] = {}
        self._stamp = 0
        self._spin = partial(spin, node)
        self._pace = Pace(self._spin)
        topic = posixpath.join(NODE_NAME, sensor_name, "labelled_points")
        subscribe(node, ANSWERS._replace(name=topic), self._receive)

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

    def _receive(self, message: PointCloud2) -> None:
        if pending := self._pending.pop(read_stamp(message.header), None):
            self.latencies.append(time.perf_counter() - pending[1])
            self.last_answer = message
            self.on_answer(pending[0], message)


class LastMarkers:
    """Keeps a node's latest markers. They are read only when asked for, which takes time."""

    def __init__(self, node: Node) -> None:
        self._node, self._message = node, b""
        topic = OUTPUTS["markers"]._replace(name=f"{NODE_NAME}/markers")
        self._type = subscribe(node, topic, self._receive, raw=True).msg_type

    def _receive(self, message: bytes) -> None:
        self._message = message

    def of(self, answers: Iterable[Any], seconds: float) -> list[Any]:
        """The markers that are no older than the answers. None if they take too long to come."""
        oldest, end = min(read_stamp(each.header) for each in answers), time.monotonic() + seconds
        while time.monotonic() < end:
            spin(self._node, PROBE_SECONDS)
            if self._message:
                markers = list(deserialize_message(self._message, self._type).markers)
                if any(read_stamp(marker.header) >= oldest for marker in markers):
                    return markers
        return []
