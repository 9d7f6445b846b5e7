"""Publish a frame's results to whoever listens."""

from importlib import import_module
from typing import Any

from rclpy.node import Node

from lin_dbscan_ros.messages.outputs import OUTPUTS
from lin_dbscan_ros.scene.segmentation import Segmentation

# When one of these is empty, a robot takes the way to be clear.
STEERING = ("obstacles", "detections", "people")
DEPTH = 2  # Frames kept for a subscriber that has lost part of one.


class Outputs:
    """The publishers. They are reliable, which suits every subscriber, and never wait for one."""

    def __init__(self, node: Node) -> None:
        self._publishers = []
        for output in OUTPUTS:
            try:
                kind = message_class(output.type)
            except ImportError as error:
                node.get_logger().info(f"~/{output.name} is off: {error.name} is not installed")
            else:
                publisher = node.create_publisher(kind, f"~/{output.name}", DEPTH)
                self._publishers.append((output, publisher))

    def publish(self, result: Segmentation, blind: bool) -> None:
        """Build and send what has a subscriber. A `blind` frame never gives an all-clear."""
        for output, publisher in self._publishers:
            if blind and output.name in STEERING and not _found(output.name, result):
                continue
            if publisher.get_subscription_count() and (message := output.build(result)):
                publisher.publish(message)


def message_class(name: str) -> Any:
    """The class of a message type such as sensor_msgs/msg/Image."""
    module, _, kind = name.replace("/", ".").rpartition(".")
    return getattr(import_module(module), kind)


def _found(name: str, result: Segmentation) -> int:
    return len(result.people if name == "people" else result.clusters)
