"""Publish a frame's results to whoever listens."""

from rclpy.node import Node

from lin_dbscan_ros.messages.outputs import OUTPUTS
from lin_dbscan_ros.ros import topics
from lin_dbscan_ros.ros.endpoints import advertise
from lin_dbscan_ros.ros.sending import send
from lin_dbscan_ros.scene.segmentation import Segmentation


class Outputs:
    """The publishers of all outputs whose message types are installed."""

    def __init__(self, node: Node) -> None:
        self._publishers = []
        for output in OUTPUTS:
            try:
                self._publishers.append((output, advertise(node, topics.OUTPUTS[output.name])))
            except ImportError as error:
                node.get_logger().info(f"~/{output.name} is off: {error.name} is not installed")

    def publish(self, result: Segmentation) -> None:
        """Build and send what has a subscriber; for a doubted frame, nothing to steer by."""
        for output, publisher in self._publishers:
            if result.doubt and output.steers:
                continue
            if publisher.get_subscription_count() and (message := output.build(result)):
                send(publisher, message)
