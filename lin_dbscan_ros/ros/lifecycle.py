"""What a lifecycle manager needs, and rclpy's lifecycle node lacks."""

from contextlib import suppress
from typing import Any
from uuid import uuid4

from rclpy.lifecycle import LifecycleNode
from rclpy.node import Node

from lin_dbscan_ros.ros.endpoints import advertise
from lin_dbscan_ros.ros.topics import BOND

HEARTBEAT_SECONDS = 0.25
BOND_TIMEOUT_SECONDS = 4.0  # Nav2's default. The message only reports it.


class Bond:
    """The heartbeat by which Nav2's lifecycle manager knows that a node is alive."""

    def __init__(self, node: Node) -> None:
        self._id, self._instance = node.get_name(), str(uuid4())
        try:
            self._publisher: Any = advertise(node, BOND)
        except ImportError:  # Then Nav2, which depends on it, is not installed here.
            self._publisher = None
            node.get_logger().info("bond is not installed: Nav2's manager needs bond_timeout 0")

    def beat(self, active: bool = True) -> None:
        """Send one heartbeat, or say that the bond ends."""
        if self._publisher:
            status = self._publisher.msg_type(id=self._id, instance_id=self._instance)
            status.heartbeat_period = HEARTBEAT_SECONDS
            status.heartbeat_timeout, status.active = BOND_TIMEOUT_SECONDS, active
            self._publisher.publish(status)


def refuse_invalid_transitions(node: LifecycleNode) -> None:
    """Answer a request for an invalid transition with failure. Jazzy's rclpy ends the process."""
    service = next(each for each in node.services if each.srv_name.endswith("/change_state"))
    change_state = service.callback

    def checked(request: Any, response: Any) -> Any:
        with suppress(RuntimeError):  # The response then keeps its default, which is failure.
            change_state(request, response)
        if not response.success:
            text = f"lifecycle transition {request.transition.id} is not possible in this state"
            if node.get_parameter("autostart").value:
                text += ". Under a lifecycle manager, start the node with autostart:=false"
            node.get_logger().error(text)
        return response

    service.callback = checked
