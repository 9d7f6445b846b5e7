"""Clearing rays, the ground and the scan, and the frame that each output is in."""

from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.messages.outputs import OUTPUTS, messages_of
from lin_dbscan_ros.messages.points import read_cloud
from lin_dbscan_ros.offline.simulation import Camera, Room, box, floor, snapshot

CAMERA = Camera(0.5, 15, columns=160, rows=120)
TO_ODOM = replace(CAMERA, x=10).pose


@pytest.fixture(scope="module")
def result():
    """A box with its face 1.5 m ahead of a robot that stands 10 m along odom's x."""
    cloud = snapshot(Room([floor(), box((1.6, 0, 0.15), (0.2, 0.4, 0.3), 5)]), CAMERA).cloud
    params = Params().updated({"target_frame": "base_link", "output_frame": "odom"})
    return Segmenter(params).segment(replace(cloud, to_target=CAMERA.pose, to_output=TO_ODOM))


@pytest.fixture
def sent(result, decode):
    def message(name):
        ((output, data),) = messages_of(result, [each for each in OUTPUTS if each.name == name])
        return decode(data, output.type)

    return message


@pytest.mark.parametrize("name", ["obstacles", "object_points", "tracks"])
def test_clouds_of_the_box_are_in_the_output_frame(sent, name):
    cloud = read_cloud(sent(name))
    assert cloud.frame_id == "odom"
    assert (abs(cloud.xyz() - [11.6, 0, 0.15]) <= [0.11, 0.21, 0.16]).all() and len(cloud)


def test_labelled_points_and_markers_are_in_the_output_frame(sent):
    cloud = read_cloud(sent("labelled_points"))
    assert (cloud.frame_id, cloud.shape) == ("odom", (120, 160)) and np.nanmin(cloud.x) > 10
    marker = sent("markers").markers[-1]
    assert marker.header.frame_id == "odom"
    assert marker.pose.position.x == pytest.approx(11.6, abs=0.1)


def test_the_ground_is_a_thin_cloud_on_the_floor(sent):
    cloud = read_cloud(sent("ground"))
    assert cloud.frame_id == "odom" and 100 < len(cloud) < 10_000 and abs(cloud.z).max() < 0.02


def test_clearing_rays_keep_the_sensors_frame_and_so_its_origin(sent, result):
    cloud = read_cloud(sent("clearing"))
    assert cloud.frame_id == CAMERA.frame_id
    np.testing.assert_array_equal(cloud.xyz(), result.clearing_points())


def test_the_scan_covers_the_circle_in_the_robots_frame(sent):
    scan = sent("scan")
    assert scan.header.frame_id == "base_link"
    angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    assert angles[[0, -1]] == pytest.approx([-np.pi, scan.angle_max], abs=1e-4)
    assert scan.ranges[abs(angles).argmin()] == pytest.approx(1.5, abs=0.005)
    assert scan.range_min < 1.5 < scan.range_max and len(scan.intensities) == 0
