"""Listen to TF at little cost, however busy it is."""

import posixpath

from rclpy.node import Node
from rclpy.subscription import Subscription

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.tf_message import read_links
from lin_dbscan_ros.messages.transforms import MAX_FRAMES, TransformTree
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.ros.endpoints import Polled, is_remapped, subscribe, waiting
from lin_dbscan_ros.ros.topics import TF, TF_STATIC
from lin_dbscan_ros.scene.cloud import Cloud


class Transforms:
    """Places clouds by TF.

    It hears /tf, and `tf` in each namespace around the node, where Nav2 puts a robot's own.
    Where two of those give the same frame, the one nearer to the node holds.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._subscriptions: list[tuple[int, bool, Subscription]] = []  # Rank, static, itself.

    def open(self) -> None:
        """Subscribe, if tf2_msgs is installed."""
        self.tree, group = TransformTree(), Polled()
        self._ranks: dict[str, int] = {}  # For each child frame, of the nearest namespace.
        namespaces = ["/"] if is_remapped(self._node, TF.name) else _around(self._node)
        for rank, namespace in enumerate(namespaces):
            for topic in (TF_STATIC, TF):
                named = topic._replace(name=posixpath.join(namespace, topic.name[1:]))
                try:
                    heard = subscribe(self._node, named, id, raw=True, callback_group=group)
                except ImportError:
                    return
                self._subscriptions.append((rank, topic is TF_STATIC, heard))

    def close(self) -> None:
        """Unsubscribe."""
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop()[2])

    def take_waiting(self) -> None:
        """Add all that has come to the tree."""
        if len(self._ranks) > MAX_FRAMES:  # Some programs name a new frame for each object.
            self._ranks.clear()
        for rank, static, subscription in self._subscriptions:
            for message, _ in waiting(subscription):
                for link in read_links(message):
                    if rank <= self._ranks.get(link.child, rank):
                        self._ranks[link.child] = rank
                        self.tree.add_link(*link, static)

    def place(self, cloud: Cloud, params: Params) -> Cloud:
        """The cloud with its transforms, from what has come so far. It never waits."""
        self.take_waiting()
        try:
            return self.tree.place(cloud, params)
        except InputError as error:
            cure = "publish it" if self._subscriptions else "install tf2_msgs"
            raise InputError(
                f"{error}. To cure it, {cure}, or clear whichever of target_frame, fixed_frame, "
                "output_frame and sensor.frame names that frame"
            ) from None


def _around(node: Node) -> list[str]:
    """The node's namespace, and each one above it."""
    namespaces = [node.get_namespace()]
    while namespaces[-1] != "/":
        namespaces.append(posixpath.dirname(namespaces[-1]))
    return namespaces
