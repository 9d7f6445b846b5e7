"""Publish frames as a camera would."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from lin_dbscan_ros.messages import sensor
from lin_dbscan_ros.messages.depth import DepthImage
from lin_dbscan_ros.ros.outputs import message_class
from lin_dbscan_ros.ros.topics import CAMERA_INFO, COMPRESSED, DEPTH, INPUTS, POINTS
from lin_dbscan_ros.scene.cloud import Cloud

FORMS = {"cloud": POINTS, "depth": DEPTH, "compressed": COMPRESSED}
SETTLE_SECONDS = 0.2  # A subscriber may learn of us a moment after we learn of it.


class Player:
    """A camera that sends one of the `FORMS`, on the node's input for it unless told a topic."""

    def __init__(self, node: Node, form: str, topic: str = "", reliable: bool = True) -> None:
        self._form = form
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=5, reliability=reliability)
        kinds = {topic or FORMS[form]: INPUTS[FORMS[form]]}
        if form != "cloud":
            kinds = {_info_beside(topic or FORMS[form]): INPUTS[CAMERA_INFO], **kinds}
        self._publishers = [
            node.create_publisher(message_class(kind), name, qos) for name, kind in kinds.items()
        ]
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


def wait_until(ready: Callable[[], object], seconds: float) -> bool:
    """Wait for discovery to make `ready()` true, and for the other side to see as much."""
    end = time.monotonic() + seconds
    while not ready():
        if time.monotonic() > end:
            return False
        time.sleep(0.02)
    time.sleep(SETTLE_SECONDS)
    return True


def _info_beside(image_topic: str) -> str:
    """Where image_transport puts an image's camera_info."""
    folder, slash, _ = image_topic.removesuffix("/compressedDepth").rpartition("/")
    return f"{folder}{slash}camera_info"
