"""A bag gives on a laptop the labels that the robot gave."""

from ros.rig import COMMAND  # isort: skip (It skips the module where there is no ROS.)

import numpy as np
import pytest
from ros.frames import cloud, points_of, stamped
from sensor_msgs.msg import PointCloud2

from lin_dbscan_ros.offline.simulation import simulate


def test_offline_ids_equal_the_live_nodes_on_the_same_frames(rig):
    rosbag2 = pytest.importorskip("rosbags.rosbag2")
    from rclpy.serialization import serialize_message
    from rosbags.typesys import Stores, get_typestore

    node = rig.start(preset="legs")
    filmed = list(simulate(2, 15, resolution=(320, 240), rate=5, height=0.4))
    frames = {
        each.cloud.stamp_ns: cloud(each.cloud.xyz().reshape(240, 320, 3), 32) for each in filmed
    }
    with rosbag2.Writer(rig.folder / "bag", version=8) as bag:
        types = get_typestore(Stores.ROS2_JAZZY)
        topic = bag.add_connection("/points", "sensor_msgs/msg/PointCloud2", typestore=types)
        for stamp, frame in frames.items():
            bag.write(topic, stamp, serialize_message(stamped(frame, stamp)))

    with node.ready("labelled_points").camera(probe=PointCloud2()) as camera:  # It takes no id.
        live = [points_of(camera.ask(frame, stamp=at))["label"] for at, frame in frames.items()]
    segment = rig.run(*COMMAND, "segment", "bag", "--params", "legs", "--labels", "ids.npz")
    assert rig.finish(segment) == 0, segment.log()
    with np.load(rig.folder / "ids.npz") as offline:
        for number, ids in enumerate(live):
            assert len(np.unique(ids)) > 3
            np.testing.assert_array_equal(offline[str(number)].ravel(), ids)
