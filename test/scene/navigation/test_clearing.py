"""Clearing rays, judged by what a voxel layer makes of them."""

from dataclasses import replace

import numpy as np
import pytest
from scene.navigation.voxel_layer import VoxelLayer, drive, moved

from lin_dbscan_ros import Cloud, Params, Segmenter
from lin_dbscan_ros.offline.simulation import (
    STEREO,
    TIME_OF_FLIGHT,
    Camera,
    Lidar,
    Room,
    Walker,
    box,
    cylinder,
    floor,
    snapshot,
    stairs,
)
from lin_dbscan_ros.offline.simulation.room import walls

SMALL = Camera(0.5, 10, x=0.013, y=0.021, columns=160, rows=120)
HALL, ROOM = [floor()], [floor(), *walls(4.5, 3, 3)]
FAR = [floor(), *walls(7, 3, 3)]
PERSON, THING = 5, 6


class Visitor:
    """Someone who walks across the view, and has left after two seconds."""

    def __init__(self, start, end):
        self.walker = Walker.straight(PERSON, start, end, 1.4)

    def at(self, seconds):
        person, body = self.walker.at(seconds)
        return person, body if seconds < 2 else []


def costmaps(room, camera, seconds, **options):
    """The marked voxels after each update, at 5 Hz, of a grid that lines up with nothing."""
    layer, lethal = VoxelLayer(shift=0.013), []
    for index, (result, pose) in enumerate(drive(room, camera, seconds, **options)):
        assert len(result.clearing_points()) <= 6000
        if index % 2 and not result.doubt:
            layer.update(result, pose)
            lethal.append(layer.lethal())
    return lethal


def near(points, x, y, radius):
    return points[np.hypot(points[:, 0] - x, points[:, 1] - y) < radius]


@pytest.mark.parametrize(
    ("shapes", "changes", "odometry"),
    [
        (HALL, {"height": 0.2, "pitch_degrees": 0}, False),
        (HALL, {"height": 1.8, "pitch_degrees": 30}, True),
        (ROOM, {"height": 0.2, "fov_degrees": 87, "noise": STEREO}, False),
        (ROOM, {"height": 1.8, "pitch_degrees": 30, "voxel": 0.05}, True),
        (HALL, {"voxel": 0.05}, False),
        (HALL, {"columns": 64, "rows": 48, "noise": TIME_OF_FLIGHT}, True),
    ],
)
def test_nothing_stale_stays_a_second_after_a_person_has_left(shapes, changes, odometry):
    room = Room(shapes, [Visitor((2.8, -1.4), (1.1, 1.1))])
    lethal = costmaps(room, replace(SMALL, **changes), 3, odometry=odometry)
    assert max(len(near(each, 1.9, 0, 1)) for each in lethal) > 50
    assert len(near(lethal[-1], 1.5, 0, 1.35)) == 0


@pytest.mark.parametrize(
    ("shapes", "changes"),
    [(HALL, {"fov_degrees": 87, "noise": STEREO}), (HALL, {"voxel": 0.05}), (ROOM, {})],
)
def test_a_person_who_passes_behind_furniture_is_cleared_up_to_its_outlines(shapes, changes):
    pole = cylinder((1.2, 0.2, 0), (1.2, 0.2, 1.5), 0.03, THING)
    crate = box((1.5, -0.4, 0.2), (0.3, 0.3, 0.4), THING)
    room = Room([*shapes, pole, crate], [Visitor((2.8, -1.5), (2.2, 1.4))])
    lethal = costmaps(room, replace(SMALL, **changes), 3)
    assert len(near(lethal[5], 2.6, 0, 0.8)) > 50 and len(near(lethal[-1], 2.6, 0, 0.8)) == 0


@pytest.mark.parametrize("phase", range(3))
def test_a_slow_costmap_is_cleared_up_to_outlines_by_a_fast_camera(phase):
    pole = cylinder((1.2, 0.2, 0), (1.2, 0.2, 1.5), 0.03, THING)
    crate = box((1.5, -0.4, 0.2), (0.3, 0.3, 0.4), THING)
    room = Room([*ROOM, pole, crate], [Visitor((2.8, -1.5), (2.2, 1.4))])
    layer, counts = VoxelLayer(shift=0.013), []
    for index, (result, pose) in enumerate(drive(room, SMALL, 3, rate=30)):
        result.clearing_points()
        if index % 6 == phase:
            layer.update(result, pose)
            counts.append(len(near(layer.lethal(), 2.6, 0, 0.8)))
    assert max(counts) > 50 and counts[-1] == 0


def test_a_lidar_clears_a_person_in_an_open_hall():
    room = Room(HALL, [Visitor((2.8, -1.4), (1.1, 1.1))])
    lethal = costmaps(room, Lidar(0.4), 3, preset="lidar")
    assert len(lethal[5]) > 30 and len(lethal[-1]) == 0


@pytest.mark.parametrize("odometry", [False, True])
def test_a_thin_pole_stays_marked_while_a_person_hides_it(odometry):
    pole = cylinder((2.5, 0, 0), (2.5, 0, 0.6), 0.015, THING)
    room = Room([*HALL, pole], [Visitor((1.3, -1.2), (1.3, 1.6))])
    lethal = costmaps(room, SMALL, 3, odometry=odometry)
    assert all(len(near(each, 2.5, 0, 0.1)) for each in lethal)
    assert len(near(lethal[-1], 2.5, 0, 0.12)) == len(lethal[-1])


def test_a_thin_pole_stays_marked_if_the_costmap_gets_the_rays_a_frame_late():
    pole = cylinder((2.5, 0, 0), (2.5, 0, 0.6), 0.015, THING)
    room, layer = Room([*HALL, pole], [Visitor((1.3, -1.2), (1.3, 1.6))]), VoxelLayer()
    ends, counts = np.zeros((0, 3)), []
    for result, pose in drive(room, SMALL, 1.5):
        layer.clear(pose[:3, 3], ends)
        layer.mark(pose[:3, 3], moved(result.obstacle_points(), pose))
        ends = moved(result.clearing_points(), pose)
        counts.append(len(np.unique(near(layer.lethal(), 2.5, 0, 0.1)[:, 2])))
    assert min(counts) == 5  # Every layer of voxels up to 0.6 m.


@pytest.mark.parametrize(
    ("shapes", "camera", "where"),
    [
        ([*HALL, box((1.6, 0, 0.03), (0.2, 0.3, 0.06), THING)], {"speed": 0.6}, (1.5, 0)),
        ([*HALL, box((1.6, 0, 0.55), (0.1, 0.2, 0.1), THING)], {"speed": 0.65}, (1.55, 0)),
        ([*ROOM, cylinder((2, 0, 0), (2, 0, 1), 0.015, THING)], {"turn_degrees": 17}, (2, 0)),
        (stairs(1.5, -0.18, THING), {"speed": 0.6}, (1.5, 0)),
    ],
    ids=["low", "too near", "thin", "edge"],
)
def test_no_ray_erases_what_leaves_the_view_but_is_still_there(shapes, camera, where):
    lethal = costmaps(Room(shapes), replace(SMALL, **camera), 2.2)
    assert all(len(near(each, *where, 0.12)) for each in lethal)


def rays_without(shapes, rows, columns, organised):
    """The ray ends, and their pixels, once a part of the view has stopped giving readings."""
    frame, segmenter = snapshot(Room(shapes), SMALL), Segmenter(Params())
    xyz = frame.cloud.xyz().reshape(120, 160, 3)
    for stamp in (0, 10**8):
        points = xyz if organised else xyz[np.isfinite(xyz[..., 2])]
        cloud = replace(Cloud.from_xyz(points, stamp), to_target=frame.pose)
        ends = segmenter.segment(cloud).clearing_points()
        xyz = xyz.copy()
        xyz[rows, columns] = np.nan
    fx, fy, cx, cy = frame.intrinsics
    return ends, ends[:, 1] / ends[:, 2] * fy + cy, ends[:, 0] / ends[:, 2] * fx + cx


@pytest.mark.parametrize("organised", [True, False])
@pytest.mark.parametrize(
    ("shapes", "rows"),
    [
        (ROOM, (10, 40)),
        (ROOM, (0, 30)),
        (ROOM, (70, 100)),
        (HALL, (0, 90)),
        (ROOM, (0, 120)),
        (FAR, (15, 35)),
    ],
    ids=["glare", "overhang", "dark floor", "dark person", "near pole", "far wall"],
)
def test_no_ray_goes_where_something_near_dark_or_blinding_may_be(shapes, rows, organised):
    ends, row, column = rays_without(shapes, slice(*rows), slice(60, 90), organised)
    inside = (abs(column - 74.5) < 10) & (row > rows[0] + 5) & (row < rows[1] - 5)
    assert len(ends) > 1000 and not inside.any()


@pytest.mark.parametrize(("columns", "rows"), [(8, 8), (640, 480)])
def test_rays_end_on_what_the_sensor_saw_at_any_resolution(columns, rows):
    camera = replace(SMALL, columns=columns, rows=rows, pitch_degrees=45)
    frame = snapshot(Room(HALL), camera)
    result = Segmenter().segment(replace(frame.cloud, to_target=frame.pose))
    ends = result.clearing_points()
    assert min(columns * rows, 3000) <= len(ends) <= 6000
    assert abs(moved(ends, frame.pose)[:, 2]).max() < 0.002


def test_a_doubted_frame_clears_nothing():
    xyz = snapshot(Room(ROOM), SMALL).cloud.xyz().reshape(120, 160, 3)
    xyz[1:] = np.nan
    result = Segmenter().segment(xyz)
    assert result.doubt and result.clearing_points().shape == (0, 3)


@pytest.mark.parametrize(("x", "y", "shift"), [(0.013, 0.021, 0.013), (0, 0, 0), (0.25, -0.1, 0)])
@pytest.mark.parametrize("yaw", [0, 15, 90, 180])
@pytest.mark.parametrize("pitch", [0, 10, 30])
def test_what_a_covered_camera_blocked_is_cleared_once_the_cover_is_lifted(x, y, shift, yaw, pitch):
    """A robot starts at odom's origin, where round numbers put points just between two voxels."""
    camera = replace(SMALL, x=x, y=y, yaw_degrees=yaw, pitch_degrees=pitch)
    frame, layer, counts = snapshot(Room(HALL), camera), VoxelLayer(shift), []
    segmenter = Segmenter(Params().updated({"obstacles.when_doubted": "block"}))
    seen = frame.cloud.xyz().reshape(120, 160, 3)
    for step, xyz in enumerate([seen, seen * np.nan, seen * np.nan, seen, seen]):
        cloud = replace(Cloud.from_xyz(xyz, step * 10**9), to_target=frame.pose)
        result = segmenter.segment(cloud)
        layer.update(result, frame.pose)
        counts.append(len(layer.lethal()))
    assert counts[2] > 10 and counts[3] == 0
