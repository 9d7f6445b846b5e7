"""Publish frames as a camera would."""

import struct
import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from lin_dbscan_ros.messages import sensor
from lin_dbscan_ros.messages.depth import DepthImage
from lin_dbscan_ros.messages.fields import SECOND
from lin_dbscan_ros.ros.endpoints import advertise
from lin_dbscan_ros.ros.topics import CAMERA_INFO, COMPRESSED, DEPTH, POINTS, Qos
from lin_dbscan_ros.scene.cloud import Cloud

FORMS = {"cloud": POINTS, "depth": DEPTH, "compressed": COMPRESSED}
SETTLE_SECONDS = 0.2  # A subscriber may learn of us a moment after we learn of it.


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


class Pace:
    """Keeps a schedule. After a delay it goes on from there, with no burst to catch up."""

    def __init__(self, wait: Callable[[float], object] = time.sleep) -> None:
        """`wait` passes up to that many seconds."""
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


def info_beside(image_topic: str) -> str:
    """Where image_transport puts an image's camera_info."""
    folder, slash, _ = image_topic.removesuffix("/compressedDepth").rpartition("/")
    return f"{folder}{slash}camera_info"
