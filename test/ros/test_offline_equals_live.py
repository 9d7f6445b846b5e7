"""A bag gives on a laptop the labels that the robot gave."""

from ros.rig import COMMAND  # isort: skip (It skips the module where there is no ROS.)

import numpy as np
from ros.frames import cloud, points_of, stamped, write_bag
from sensor_msgs.msg import PointCloud2

from lin_dbscan_ros.offline.simulation import simulate


def test_offline_ids_equal_the_live_nodes_on_the_same_frames(rig):
    node = rig.start(preset="legs")
    filmed = list(simulate(2, 15, resolution=(320, 240), rate=5, height=0.4))
    frames = {
        each.cloud.stamp_ns: cloud(each.cloud.xyz().reshape(240, 320, 3), 32) for each in filmed
    }
    write_bag(rig.folder / "bag", [("/points", stamped(frame, at)) for at, frame in frames.items()])

    with node.ready("labelled_points").camera(probe=PointCloud2()) as camera:  # It takes no id.
        live = [points_of(camera.ask(frame, stamp=at))["label"] for at, frame in frames.items()]
    segment = rig.run(*COMMAND, "segment", "bag", "--params", "legs", "--labels", "ids.npz")
    assert rig.finish(segment) == 0, segment.log()
    with np.load(rig.folder / "ids.npz") as offline:
        for number, ids in enumerate(live):
            assert len(np.unique(ids)) > 3
            np.testing.assert_array_equal(offline[str(number)].ravel(), ids)
