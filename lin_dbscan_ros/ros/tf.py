"""Listen to /tf and /tf_static."""

from functools import partial

from rclpy.node import Node
from rclpy.subscription import Subscription

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.transforms import TransformTree
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.ros.endpoints import subscribe, waiting
from lin_dbscan_ros.ros.topics import TF, TF_STATIC
from lin_dbscan_ros.scene.cloud import Cloud

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None


class Transforms:
    """Places clouds by TF. It subscribes only once a parameter names a frame: /tf is busy."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._tree = TransformTree()
        self._subscriptions: list[Subscription] = []

    def listen(self, params: Params) -> None:
        """Subscribe, if `params` needs TF."""
        if TFMessage and (params.target_frame or params.fixed_frame) and not self._subscriptions:
            self._subscriptions = [
                subscribe(self._node, topic, partial(self._tree.add, static=topic is TF_STATIC))
                for topic in (TF, TF_STATIC)
            ]

    def place(self, cloud: Cloud, params: Params) -> Cloud:
        """The cloud with its transforms, from what has come so far. It never waits."""
        for subscription in self._subscriptions:  # The executor alone takes one for each frame.
            for message, _ in waiting(subscription):
                subscription.callback(message)
        try:
            return self._tree.place(cloud, params)
        except InputError as error:
            cure = "publish it" if TFMessage else "install tf2_msgs, without which TF is not heard"
            raise InputError(
                f"{error}. To cure it, {cure}, or clear target_frame and fixed_frame"
            ) from None
