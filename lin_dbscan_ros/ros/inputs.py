"""The node's inputs: clouds, or depth images with their calibration."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2

from lin_dbscan_ros.messages.depth import read_depth
from lin_dbscan_ros.messages.points import read_cloud
from lin_dbscan_ros.ros.endpoints import is_latched, subscribe, waiting
from lin_dbscan_ros.ros.feed import Feed, explain_no_frames, explain_no_info
from lin_dbscan_ros.ros.health import WINDOW_SECONDS
from lin_dbscan_ros.ros.topics import CAMERA_INFO, COMPRESSED, DEPTH, POINTS, Topic
from lin_dbscan_ros.scene.cloud import Cloud

STREAMING = 3  # Frames between two calls of `choose` that make an input a stream.
HOLD_SECONDS = 0.5  # How long a depth image waits for its camera_info.


class Inputs:
    """Hands each frame to `serve`, as a function that reads it and the count of frames dropped."""

    def __init__(self, node: Node, serve: Callable[[Callable[[], Cloud], int], None]) -> None:
        self._node, self._serve = node, serve
        self._info: CameraInfo | None = None
        self._held: tuple[float, Any] | None = None
        self._infos = [subscribe(node, CAMERA_INFO, self._on_info)]
        self._feeds = [
            Feed(node, POINTS, self._on_cloud),
            Feed(node, DEPTH, self._on_depth),
            Feed(node, _compressed(node), self._on_depth),
        ]

    def topics(self) -> list[str]:
        """The cloud's topic and the depth image's."""
        return [feed.full_name for feed in self._feeds[:2]]

    def explain_silence(self) -> str:
        """Why no frame has been served lately, and the cure."""
        if self._held and time.monotonic() - self._held[0] < WINDOW_SECONDS:
            return explain_no_info(self._node, self._node.resolve_topic_name(CAMERA_INFO.name))
        return explain_no_frames(self._node, self._feeds)

    def follow(self) -> None:
        """Suit the subscriptions to the publishers that there are now."""
        for feed in self._feeds:
            feed.follow()
        publishers = self._node.get_publishers_info_by_topic(CAMERA_INFO.name)
        if len(self._infos) == 1 and any(map(is_latched, publishers)):
            latched = CAMERA_INFO.with_qos(reliable=True, latched=True)
            self._infos.append(subscribe(self._node, latched, self._on_info))

    def choose(self) -> None:
        """Of several streams keep the first, while it lasts: a driver may offer all three."""
        chosen = None
        for feed in self._feeds:
            streaming, feed.frames = feed.frames >= STREAMING, 0
            paused = chosen is not None and (streaming or feed.paused)
            if chosen and paused and not feed.paused:
                self._node.get_logger().info(
                    f"using {chosen.full_name} and not {feed.full_name} as well"
                )
            feed.paused = paused
            chosen = chosen or (feed if streaming else None)

    def _on_cloud(self, message: PointCloud2, dropped: int) -> None:
        self._serve(partial(read_cloud, message), dropped)

    def _on_depth(self, image: Image | CompressedImage, dropped: int) -> None:
        for info, _ in waiting(self._infos[0]):
            self._info = info
        if self._info is None:
            self._held = time.monotonic(), image
        else:
            self._held = None
            self._serve(partial(read_depth, image, self._info), dropped)

    def _on_info(self, info: CameraInfo) -> None:
        self._info = info
        held, self._held = self._held, None
        if held and time.monotonic() - held[0] < HOLD_SECONDS:  # Drivers send the image first.
            self._on_depth(held[1], 0)


def _compressed(node: Node) -> Topic:
    """As image_transport names it: under the depth image's topic, unless remapped on its own."""
    resolve = node.resolve_topic_name
    if resolve(COMPRESSED.name) != resolve(COMPRESSED.name, only_expand=True):
        return COMPRESSED
    return COMPRESSED._replace(name=resolve(DEPTH.name) + COMPRESSED.name.removeprefix(DEPTH.name))
