"""Make rclpy's publishers and subscriptions from declared topics."""

from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from lin_dbscan_ros.ros.topics import Topic


class Polled(ReentrantCallbackGroup):
    """Keeps subscriptions out of the executor, whose waking costs more than reading a message."""

    is_polled = True

    def can_execute(self, entity: object) -> bool:
        """Only once `is_polled` has been turned off."""
        return not self.is_polled


class FrameGroup(ReentrantCallbackGroup):
    """Marks the subscriptions that `Spinner` serves. Their callbacks take a message and `info`."""


def advertise(node: Node, topic: Topic) -> Publisher:
    """A publisher of the topic. Raises `ImportError` if its type is not installed."""
    return node.create_publisher(message_class(topic), topic.name, _profile(topic))


def subscribe(node: Node, topic: Topic, callback: Callable[..., Any], **more: Any) -> Subscription:
    """A subscription to the topic. `more` goes to rclpy."""
    kind = message_class(topic)
    return node.create_subscription(kind, topic.name, callback, _profile(topic), **more)


def waiting(subscription: Subscription, most: int = 0) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Take the messages in a subscription's queue, each with its info, without waiting for more."""
    for _ in range(most or subscription.qos_profile.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            return
        yield taken


def message_class(topic: Topic) -> Any:
    """The class of the topic's messages."""
    module, _, kind = topic.type.replace("/", ".").rpartition(".")
    return getattr(import_module(module), kind)


def is_remapped(node: Node, name: str) -> bool:
    """Whether the user has remapped a topic."""
    return bool(node.resolve_topic_name(name) != node.resolve_topic_name(name, only_expand=True))


def is_reliable(endpoint: Any) -> bool:
    """Whether a publisher in the ROS graph is reliable."""
    return bool(endpoint.qos_profile.reliability == ReliabilityPolicy.RELIABLE)


def is_latched(endpoint: Any) -> bool:
    """Whether a publisher in the ROS graph keeps its last message for late subscribers."""
    return bool(endpoint.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL)


def _profile(topic: Topic) -> QoSProfile:
    depth, reliable, latched = topic.qos
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )
