"""MoveIt's collision objects over DDS. Only a ROS install with MoveIt has their type."""

import ros.rig  # noqa: F401  isort: skip (It skips the module where there is no ROS.)

import pytest
from ros.frames import cloud, patches

CollisionObject = pytest.importorskip("moveit_msgs.msg").CollisionObject


def test_the_scene_follows_the_objects_and_is_emptied_when_the_node_ends(rig):
    node = rig.start().ready("labelled_points")
    heard = rig.listen(CollisionObject, "/lin_dbscan/collision_object", 1000)

    def scene():
        last = {message.id: message.operation for message in heard}
        return sorted(name for name, operation in last.items() if operation == CollisionObject.ADD)

    with node.camera() as camera:
        rig.until(lambda: camera.ask(cloud(patches(3))) and len(scene()) == 3)
        camera.ask(cloud(patches(1)))
        rig.until(lambda: scene() == ["lin_dbscan_1"])
    assert node.stop() == 0
    rig.until(lambda: not scene())
