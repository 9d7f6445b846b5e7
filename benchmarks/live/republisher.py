"""The least that an rclpy node can do with a cloud: publish it again.

It has the node's own profile, memory settings and QoS, so that only the work differs.
"""

import sys
from contextlib import suppress

from lin_dbscan_ros.ros.session import interrupt_on_signals, session


def main() -> None:
    """Pass `points` on to `~/labelled_points`."""
    interrupt_on_signals()
    with session(sys.argv) as executor, suppress(KeyboardInterrupt):
        from rclpy.node import Node
        from sensor_msgs.msg import PointCloud2

        node = Node("lin_dbscan", context=executor.context)
        publisher = node.create_publisher(PointCloud2, "~/labelled_points", 2)
        node.create_subscription(PointCloud2, "points", publisher.publish, 2)
        executor.add_node(node)
        while True:
            executor.spin_once(timeout_sec=0.5)


if __name__ == "__main__":
    main()
