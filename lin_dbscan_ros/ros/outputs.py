"""Publish a frame's results to whoever listens."""

import ctypes
import os
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.publisher import Publisher

from lin_dbscan_ros.messages.cdr import Message
from lin_dbscan_ros.messages.outputs import OUTPUTS, messages_of
from lin_dbscan_ros.ros import topics
from lin_dbscan_ros.ros.endpoints import advertise
from lin_dbscan_ros.scene.segmentation import Segmentation


class Outputs:
    """The publishers of all outputs whose message types are installed."""

    def __init__(self, node: Node) -> None:
        self._publishers = {}
        for output in OUTPUTS:
            try:
                self._publishers[output] = advertise(node, topics.OUTPUTS[output.name])
            except ImportError as error:
                node.get_logger().info(f"~/{output.name} is off: {error.name} is not installed")

    def publish(self, result: Segmentation) -> None:
        """Build and send what has a subscriber."""
        wanted = (each for each, to in self._publishers.items() if to.get_subscription_count())
        for output, message in messages_of(result, wanted):
            send(self._publishers[output], message)


class SerializedMessage(ctypes.Structure):
    """rcl_serialized_message_t, which is the same in every distribution."""

    _fields_ = (
        ("buffer", ctypes.c_void_p),
        ("length", ctypes.c_size_t),
        ("capacity", ctypes.c_size_t),
        ("allocator", ctypes.c_void_p * 5),  # Publishing only reads, and so needs none.
    )


def _find_publish() -> Any:
    """The function in the librcl that rclpy has loaded."""
    try:
        return ctypes.CDLL("librcl.so", os.RTLD_NOLOAD).rcl_publish_serialized_message
    except (OSError, AttributeError):
        return None


_rcl_publish = _find_publish()


def send(publisher: Publisher, message: Message) -> None:
    """Publish through rcl, to avoid rclpy's copy of the bytes. If that fails, use rclpy."""
    if _rcl_publish:
        view = np.frombuffer(message, np.uint8)
        serialized = SerializedMessage(view.ctypes.data, view.size, view.size)
        with publisher.handle:
            address = ctypes.c_void_p(publisher.handle.pointer)
            if _rcl_publish(address, ctypes.byref(serialized), None) == 0:
                return
    publisher.publish(bytes(message))
