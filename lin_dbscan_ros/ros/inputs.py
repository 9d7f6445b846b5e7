"""A sensor's inputs: clouds, or depth images with their calibration."""

import time
from collections.abc import Callable, Mapping
from functools import partial

from rclpy.node import Node

from lin_dbscan_ros.messages.depth import depth_to_cloud, read_depth_values, units_of
from lin_dbscan_ros.messages.fields import read_stamp
from lin_dbscan_ros.messages.points import read_cloud
from lin_dbscan_ros.messages.serialised import read_message
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.ros.calibration import Calibration
from lin_dbscan_ros.ros.endpoints import Polled, is_latched, is_remapped, subscribe, waiting
from lin_dbscan_ros.ros.feed import Feed, explain_no_frames, explain_no_info
from lin_dbscan_ros.ros.health import WINDOW_SECONDS
from lin_dbscan_ros.ros.topics import CAMERA_INFO, COMPRESSED, DEPTH, POINTS, Topic
from lin_dbscan_ros.scene.cloud import Cloud

STREAMING = 3  # Frames between two calls of `choose` that make an input a stream.
HOLD_SECONDS = 0.5  # How long a depth image waits for its camera_info.


Reader = Callable[[Params], Cloud]


class Inputs:
    """Hands each frame to `serve`, as a function that reads it and the count of frames dropped."""

    def __init__(
        self,
        node: Node,
        names: Mapping[Topic, str],
        serve: Callable[[Reader, int], None],
        sensor: str,
    ) -> None:
        self._node, self._serve, self._sensor = node, serve, sensor
        self._calibration = Calibration()
        self._held: tuple[float, Reader] | None = None
        self._info_topic = CAMERA_INFO._replace(name=names[CAMERA_INFO])
        self._info_group = Polled()  # Only the first one need wake the node: an image may wait.
        self._info_group.is_polled = False
        self._infos = [
            subscribe(
                node, self._info_topic, self._on_info, raw=True, callback_group=self._info_group
            )
        ]
        names = {**names}
        if DEPTH in names and COMPRESSED in names and not is_remapped(node, names[COMPRESSED]):
            # As in image_transport, it follows a remapping of the depth image.
            names[COMPRESSED] = node.resolve_topic_name(names[DEPTH]) + "/compressedDepth"
        self._feeds = [
            Feed(node, kind._replace(name=name), partial(self._on_frame, kind))
            for kind, name in names.items()
            if kind is not CAMERA_INFO
        ]

    def close(self) -> None:
        """Unsubscribe."""
        for feed in self._feeds:
            feed.close()
        for subscription in self._infos:
            self._node.destroy_subscription(subscription)

    def topics(self) -> list[str]:
        """The cloud's topic and the depth image's."""
        return [feed.full_name for feed in self._feeds[:2]]

    def explain_silence(self) -> str:
        """Why no frame has been served lately, and the cure."""
        if self._held and time.monotonic() - self._held[0] < WINDOW_SECONDS:
            topic = self._node.resolve_topic_name(self._info_topic.name)
            return explain_no_info(self._node, topic, self._sensor)
        return explain_no_frames(self._node, self._feeds, self._sensor)

    def follow(self) -> None:
        """Suit the subscriptions to the publishers that there are now."""
        for feed in self._feeds:
            feed.follow()
        publishers = self._node.get_publishers_info_by_topic(self._info_topic.name)
        if len(self._infos) == 1 and any(map(is_latched, publishers)):
            latched = self._info_topic.with_qos(reliable=True, latched=True)
            self._infos.append(subscribe(self._node, latched, self._on_info, raw=True))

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

    def _on_frame(self, kind: Topic, message: bytes, dropped: int) -> None:
        if kind is POINTS:
            self._serve(partial(_read_points, message), dropped)
            return
        self._held, read = None, partial(self._read_depth, message, kind.type)
        for info, _ in waiting(self._infos[0]):
            self._on_info(info)
        if self._calibration.message:
            self._serve(read, dropped)
        else:
            self._held = time.monotonic(), read

    def _on_info(self, info: bytes) -> None:
        self._calibration.message, self._info_group.is_polled = info, True
        held, self._held = self._held, None
        if held and time.monotonic() - held[0] < HOLD_SECONDS:  # Drivers send the image first.
            self._serve(held[1], 0)

    def _read_depth(self, message: bytes, kind: str, params: Params) -> Cloud:
        image = read_message(message, kind)
        values, header = read_depth_values(image), image.header
        lens, units = self._calibration.lens(values.shape), params.depth_scale or units_of(values)
        return depth_to_cloud(values, lens, units, read_stamp(header), header.frame_id)


def _read_points(message: bytes, params: Params) -> Cloud:
    return read_cloud(read_message(message, POINTS.type), params.cloud_scale)
