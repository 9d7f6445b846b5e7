"""Hand frames to a node without rclpy's executor, which still runs all its other callbacks.

For each message, that executor gathers every entity of the node into a new wait set, and then does
it all again because its own guard has woken it. That takes over a millisecond.
"""

from typing import Any

from rclpy.executors import Executor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from lin_dbscan_ros.ros.endpoints import FrameGroup, Polled, waiting


class Spinner:
    """Waits for a node's subscriptions, guard conditions, services and timers.

    It does not wait for QoS events or for tasks. Those run when a timer next wakes the executor.
    """

    def __init__(self, node: Node, executor: Executor) -> None:
        self._node, self._executor = node, executor
        self._sizes: tuple[int, ...] = ()
        self._wait_set: Any = None

    def spin_once(self) -> None:
        """Wait, and run what is ready. The node must have a timer, or this may never return."""
        node, guards = self._node, [*self._node.guards]
        for guard in guards:  # Each, since the executor may have taken its signal and not run it.
            guard.callback()
        heard = [each for each in node.subscriptions if not _is_polled(each.callback_group)]
        services, timers = [*node.services], [*node.timers]
        if (sizes := (len(heard), len(guards), len(timers), 0, len(services), 0)) != self._sizes:
            self._sizes = sizes
            self._wait_set = rclpy_implementation.WaitSet(*sizes, node.context.handle)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in heard:
            wait_set.add_subscription(subscription.handle)
        for guard in guards:
            wait_set.add_guard_condition(guard.handle)
        for service in services:
            wait_set.add_service(service.handle)
        for timer in timers:
            wait_set.add_timer(timer.handle)
        wait_set.wait(-1)
        pointers = wait_set.get_ready_entities("subscription")
        ready = [each for each in heard if each.handle.pointer in pointers]
        frames = [each for each in ready if isinstance(each.callback_group, FrameGroup)]
        others = len(ready) > len(frames) or any(
            map(wait_set.get_ready_entities, ("service", "timer"))
        )
        for subscription in frames:
            if subscription in node.subscriptions:  # Another's callback may have ended it.
                for message, info in waiting(subscription, 1):
                    subscription.callback(message, info=info)
        if others:
            self._executor.spin_once(0)


def _is_polled(group: object) -> bool:
    return isinstance(group, Polled) and group.is_polled
