"""The table's outline, and MoveIt's collision objects."""

from dataclasses import replace

import numpy as np
import pytest
from messages.outputs.scenes import IDS, assert_header, brick_and_point, nothing, xyz, xyzw

from lin_dbscan_ros.messages.outputs.arm import COLLISION_OBJECT, CollisionObjects, support

OUTLINE = np.array([[0, 0, 1], [4, 0, 1], [4, 3, 1], [0, 3, 1.0]])
DEFINITIONS = {  # The fields of the types that rosbags does not know.
    "object_recognition_msgs/msg/ObjectType": "string key; string db",
    COLLISION_OBJECT: (
        "std_msgs/Header header; geometry_msgs/Pose pose; string id; "
        "object_recognition_msgs/ObjectType type; "
        "shape_msgs/SolidPrimitive[] primitives; geometry_msgs/Pose[] primitive_poses; "
        "shape_msgs/Mesh[] meshes; geometry_msgs/Pose[] mesh_poses; "
        "shape_msgs/Plane[] planes; geometry_msgs/Pose[] plane_poses; "
        "string[] subframe_names; geometry_msgs/Pose[] subframe_poses; uint8 operation"
    ),
}
ADD, REMOVE = 0, 1


def on_table():
    result = brick_and_point({"ground.surface": "table"})
    return replace(result, ground=replace(result.ground, outline=OUTLINE))


@pytest.fixture(scope="module")
def read():
    """Collision objects by id, as Humble's shape_msgs define them."""
    typesys = pytest.importorskip("rosbags.typesys")
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    for name, fields in DEFINITIONS.items():
        store.register(typesys.get_types_from_msg(fields.replace("; ", "\n"), name))

    def by_id(messages):
        objects = [store.deserialize_cdr(each, COLLISION_OBJECT) for each in messages]
        assert [bytes(store.serialize_cdr(each, COLLISION_OBJECT)) for each in objects] == messages
        return {each.id: each for each in objects}

    return by_id


def test_the_support_is_the_tables_outline(decode):
    polygon = decode(support(on_table()), "geometry_msgs/msg/PolygonStamped")
    assert_header(polygon.header)
    assert [xyz(point) for point in polygon.polygon.points] == OUTLINE.tolist()


def test_the_support_is_empty_with_no_table_and_absent_for_a_floor(decode):
    empty = support(nothing({"ground.surface": "table"}))
    assert len(decode(empty, "geometry_msgs/msg/PolygonStamped").polygon.points) == 0
    assert support(nothing()) is None


def test_objects_and_the_table_are_added_as_boxes(read):
    objects = read(CollisionObjects("seen").messages(on_table()))
    assert list(objects) == ["seen_7", f"seen_{IDS[1]}", "seen_table"]
    brick, point, table = objects.values()
    assert_header(brick.header)
    assert {(each.operation, each.primitives[0].type) for each in objects.values()} == {(ADD, 1)}
    assert (xyz(brick.pose.position), xyzw(brick.pose.orientation)) == (
        [2, 1.5, 1.25],
        [0, 0, 0, 1],
    )
    assert brick.primitives[0].dimensions.tolist() == [2, 1, 0.5]
    assert xyzw(brick.primitive_poses[0].orientation) == [0, 0, 0, 1]
    assert point.primitives[0].dimensions.min() > 0
    assert xyz(table.pose.position) == pytest.approx([2, 1.5, 0.99])
    assert table.primitives[0].dimensions == pytest.approx([4, 3, 0.02])


def test_objects_are_removed_once_when_they_go_but_not_on_a_doubted_frame(read):
    scene = CollisionObjects("seen")
    scene.messages(on_table())
    assert scene.messages(replace(nothing(), doubt="covered")) == []
    operations = {
        name: each.operation for name, each in read(scene.messages(brick_and_point())).items()
    }
    assert operations == {"seen_7": ADD, f"seen_{IDS[1]}": ADD, "seen_table": REMOVE}
    assert [each.operation for each in read(scene.remove_all()).values()] == [REMOVE] * 2
    assert scene.remove_all() == []
