"""Detections and people."""

from dataclasses import replace

import numpy as np
import pytest
from messages.outputs.scenes import assert_header, brick_and_point, nothing, segmented, xyz, xyzw

from lin_dbscan_ros.messages.outputs.objects import detections, people, tracks
from lin_dbscan_ros.scene.people import People

DETECTIONS, POSES = "vision_msgs/msg/Detection3DArray", "geometry_msgs/msg/PoseArray"
FRAME_IDS = ["map", "camera"]  # One needs padding before the first float64, and one does not.


@pytest.mark.parametrize("frame_id", FRAME_IDS)
def test_a_detection_has_its_clusters_id_and_box(decode, frame_id):
    message = decode(detections(brick_and_point(frame_id=frame_id)), DETECTIONS)
    brick, point = message.detections
    for each in (message, brick, point):
        assert_header(each.header, frame_id)
    assert (brick.id, point.id) == ("7", "2147483647")
    assert xyz(brick.bbox.center.position) == pytest.approx([2, 1.5, 1.25])
    assert xyz(brick.bbox.size) == pytest.approx([2, 1, 0.5])
    assert np.linalg.norm(xyzw(brick.bbox.center.orientation)) == pytest.approx(1)
    assert xyz(point.bbox.center.position) == pytest.approx([9, 8, 7])


def test_a_detections_one_hypothesis_stands_at_the_centroid(decode):
    result = segmented([[1, 0, 1], [1, 0, 1], [1.9, 0, 1]])
    (only,) = decode(detections(result), DETECTIONS).detections[0].results
    assert (only.hypothesis.class_id, only.hypothesis.score) == ("object", 1)
    assert xyz(only.pose.pose.position) == pytest.approx([1.3, 0, 1])


def test_an_empty_frame_has_no_detections(decode):
    assert decode(detections(nothing()), DETECTIONS).detections == []


@pytest.mark.parametrize("frame_id", FRAME_IDS)
@pytest.mark.parametrize("count", [0, 2])
def test_people_are_poses(decode, frame_id, count):
    poses = np.array([[1, 2, 3, 0, 0, 0.6, 0.8], [4, 5, 6, 0, 1, 0, 0]])[:count]
    found = People(np.uint32([1, 2])[:count], poses[:, :3], np.zeros((count, 3)), poses[:, 3:])
    result = replace(brick_and_point({"legs.enabled": True}, frame_id), people=found)
    message = decode(people(result), POSES)
    assert_header(message.header, frame_id)
    assert [xyz(pose.position) + xyzw(pose.orientation) for pose in message.poses] == poses.tolist()


def test_nothing_is_said_of_people_when_nobody_was_looked_for():
    assert people(brick_and_point()) is None


def test_a_detections_class_is_its_kind(decode):
    result = brick_and_point()
    result = replace(result, clusters=replace(result.clusters, kind=np.uint8([8, 6])))
    found = decode(detections(result), "vision_msgs/msg/Detection3DArray").detections
    assert [each.results[0].hypothesis.class_id for each in found] == ["person", "wall"]


def test_a_track_is_one_point_with_all_that_a_planner_needs(decode):
    result = brick_and_point()
    result = replace(result, clusters=replace(result.clusters, age=np.array([2.5, 0])))
    quarter_turn = np.array([[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1.0]])
    cloud = decode(tracks(result.in_frame(quarter_turn, "odom")), "sensor_msgs/msg/PointCloud2")
    assert_header(cloud.header, "odom")
    assert (cloud.height, cloud.width) == (1, 2)
    types = {2: "u1", 6: "<u4", 7: "<f4"}
    first = {
        each.name: np.frombuffer(cloud.data, types[each.datatype], 1, each.offset)[0]
        for each in cloud.fields
    }
    expected = {"x": -1.5, "y": 2, "z": 1.25, "id": 7, "kind": 5, "vx": -0.5, "vy": 0, "vz": 0}
    expected |= {"length": 2, "width": 1, "height": 0.5, "yaw": np.pi / 2, "age": 2.5}
    assert first == pytest.approx(expected)
