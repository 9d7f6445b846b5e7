"""Publish a frame's results to whoever listens."""

import ctypes
import os
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher

from lin_dbscan_ros.messages.cdr import Message
from lin_dbscan_ros.messages.outputs import Output, messages_of
from lin_dbscan_ros.messages.outputs.arm import CollisionObjects
from lin_dbscan_ros.ros import topics
from lin_dbscan_ros.ros.endpoints import advertise
from lin_dbscan_ros.scene.segmentation import Segmentation

SLOW_SECONDS = 0.008  # To send one message. A 640×480 cloud takes a third of this.


class Outputs:
    """The publishers of those of `outputs` whose message types are installed."""

    def __init__(self, node: Node, outputs: Iterable[Output], sensor: str = "") -> None:
        self._senders = {}
        for output in outputs:
            topic = topics.OUTPUTS[output.name].of_sensor(sensor)
            try:
                self._senders[output] = Sender(advertise(node, topic))
            except ImportError as error:
                node.get_logger().info(f"{topic.name} is off: {error.name} is not installed")

    def publish(self, result: Callable[[], Segmentation]) -> None:
        """Build and send what has a subscriber. With none, `result` is not called."""
        if wanted := [output for output, sender in self._senders.items() if sender.heard()]:
            for output, message in messages_of(result(), wanted):
                self._senders[output].send(message)

    def flush(self) -> None:
        """Wait until all has been sent."""
        for sender in self._senders.values():
            sender.flush()


class PlanningScene:
    """Sends one sensor's objects to MoveIt. Each message is a change, so none may be dropped."""

    def __init__(self, node: Node, sensor: str) -> None:
        self._objects = CollisionObjects("_".join(filter(None, [node.get_name(), sensor])))
        self._publisher: Publisher | None = None
        with suppress(ImportError):  # Most robots have no arm, so this is not worth a word.
            self._publisher = advertise(node, topics.COLLISION_OBJECTS.of_sensor(sensor))

    def publish(self, result: Segmentation) -> None:
        """Add, move and remove objects, if anyone subscribes."""
        if self._publisher and self._publisher.get_subscription_count():
            for message in self._objects.messages(result):
                publish_bytes(self._publisher, message)

    def clear(self) -> None:
        """Remove all that was added, and let that arrive: the process may be about to end."""
        if self._publisher and (messages := self._objects.remove_all()):
            for message in messages:
                publish_bytes(self._publisher, message)
            self._publisher.wait_for_all_acked(Duration(seconds=1))


class Sender:
    """Sends one topic's messages: at once, or from a thread of its own while sending is slow.

    While a subscriber is frozen, Fast DDS makes a new shared memory port for every 64 kB that it
    sends there. That takes 30 ms for a cloud, and the next frame must not wait for it.
    """

    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher
        self._slow = False
        self._waiting: deque[Message] = deque(maxlen=topics.RESULTS.depth)  # The oldest goes.
        self._thread = ThreadPoolExecutor(1)  # It starts with its first job.
        self._job: Future[None] | None = None

    def heard(self) -> bool:
        """Whether anyone subscribes."""
        return bool(self._publisher.handle.get_subscription_count())

    def send(self, message: Message) -> None:
        """Send a message, after those before it."""
        if self._job and self._job.done():
            self.flush()
        self._waiting.append(message)
        if self._slow or self._job:
            self._job = self._thread.submit(self._send_waiting)
        else:
            self._send_waiting()

    def flush(self) -> None:
        """Wait for the thread, and raise its error if it had one."""
        job, self._job = self._job, None
        if job:
            job.result()

    def _send_waiting(self) -> None:
        while self._waiting:
            began = time.perf_counter()
            publish_bytes(self._publisher, self._waiting.popleft())
            self._slow = time.perf_counter() - began > SLOW_SECONDS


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


def publish_bytes(publisher: Publisher, message: Message) -> None:
    """Publish a view through rcl, to avoid a copy of it. If that fails, use rclpy."""
    if _rcl_publish and isinstance(message, memoryview):
        start, size = ctypes.addressof(ctypes.c_char.from_buffer(message)), len(message)
        with publisher.handle:
            address = ctypes.c_void_p(publisher.handle.pointer)
            if _rcl_publish(address, ctypes.byref(SerializedMessage(start, size, size)), None) == 0:
                return
    publisher.publish(bytes(message))
