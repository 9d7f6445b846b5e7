"""The scan, against scenes worked on paper."""

from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.simulation import Camera, Lidar, Room, box, floor, snapshot, stairs

SMALL = Camera(0.5, 15, x=0.2, columns=160, rows=120)  # It sees 31° to each side.
DEGREES = np.arange(-180, 180, 0.5)
IN_BASE = Params().updated({"target_frame": "base_link"})


def scan_of(shapes, camera=SMALL, params=IN_BASE, dark=None):
    frame = snapshot(Room(shapes), camera)
    if dark:
        frame.cloud.z[dark] = np.nan
    to_target = frame.pose if params.target_frame else None
    return Segmenter(params).segment(replace(frame.cloud, to_target=to_target)).scan()


def between(scan, low, high):
    return scan.ranges[(low <= DEGREES) & (high >= DEGREES)]


def test_empty_floor_is_free_in_the_view_and_unknown_outside_it():
    scan = scan_of([floor()])
    assert scan.frame_id == "base_link"
    assert np.isposinf(between(scan, -25, 25)).all()
    assert np.isnan(scan.ranges[abs(DEGREES) > 35]).all()


@pytest.mark.parametrize(
    "changes", [{}, {"voxel": 0.05}, {"columns": 64, "rows": 48}, {"columns": 640, "rows": 480}]
)
def test_a_low_box_has_its_range_on_every_bearing_that_it_covers(changes):
    low = box((1.6, 0.25, 0.04), (0.2, 0.5, 0.08), 5)  # From 0° to 18.4°, with its face at x = 1.5.
    scan = scan_of([floor(), low], replace(SMALL, **changes))
    expected = 1.5 / np.cos(np.radians(np.arange(1, 17.5, 0.5)))
    assert between(scan, 1, 17) == pytest.approx(expected, abs=0.03)
    assert np.isposinf(between(scan, -20, -3)).all()


def test_a_drop_off_is_in_the_scan():
    assert between(scan_of(stairs(1.5, -0.3, 5)), -5, 5) == pytest.approx(1.5, abs=0.08)


def test_what_is_above_the_robot_is_left_out():
    beam = box((3.1, 0, 0.75), (0.2, 2, 0.1), 5)
    assert between(scan_of([floor(), beam]), 0, 0) == pytest.approx(3, abs=0.01)
    low_robot = IN_BASE.updated({"obstacles.scan_height": 0.6})
    assert np.isposinf(between(scan_of([floor(), beam], params=low_robot), 0, 0))


def test_a_bearing_over_floor_that_gives_no_reading_is_unknown():
    scan = scan_of([floor()], dark=np.s_[60:90, 70:90])
    assert np.isnan(between(scan, -2, 2)).all() and np.isposinf(between(scan, 10, 20)).all()


def test_with_no_tf_the_frame_is_a_level_one_at_the_camera():
    wall = box((2.3, 0.5, 0.5), (0.2, 1, 1), 5)
    scan = scan_of([floor(), wall], params=Params())
    assert scan.frame_id == "camera_depth_optical_frame_level"
    assert between(scan, 20, 20) == pytest.approx(2 / np.cos(np.radians(20)), abs=0.02)
    assert np.isposinf(between(scan, -20, -20))


def test_a_level_lidar_keeps_its_own_frame_and_sees_all_round():
    behind = box((-2.1, 0, 0.5), (0.2, 1, 1), 5)
    scan = scan_of([floor(), behind], Lidar(0.5), Params.load("lidar"))
    assert scan.frame_id == "lidar"
    assert scan.ranges[[0, 1, -1]] == pytest.approx(2, abs=0.01)
    assert np.isposinf(between(scan, -160, 160)).all()
