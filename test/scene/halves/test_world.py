"""Several sensors, one set of tracks."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros import Cloud, Params, Segmenter
from lin_dbscan_ros.offline.simulation import Camera, Room, Walker, box, floor, snapshot
from lin_dbscan_ros.offline.simulation.shapes import rotation
from lin_dbscan_ros.scene.halves.world import WorldHalf

PAPER = Params.load("paper").updated({"tracks.enabled": True, "fixed_frame": "odom"})


class Robot:
    """Feeds points that are given in the world to sensors that each stand somewhere else."""

    def __init__(self, params=PAPER):
        self.world = WorldHalf()
        self.sensors = {name: Segmenter(params, self.world, name) for name in "abc"}

    def see(self, name, seconds, *blocks, placed=True):
        pose, k = np.eye(4), "abc".index(name)
        pose[:3, :3], pose[:3, 3] = rotation(2, 1.0 + 2 * k), (0.2 * k, -0.1, 0.5)
        points = (np.vstack([np.zeros((0, 3)), *blocks]) - pose[:3, 3]) @ pose[:3, :3]
        cloud = replace(Cloud.from_xyz(points, frame_id=name), to_fixed=pose if placed else None)
        self.last = self.sensors[name].segment(cloud, 10 + seconds)
        return self.last.clusters.id.tolist()

    @property
    def ids(self):
        return self.world.objects().id.tolist()


def block(y, length=0.2, x=2.0):
    """0.2 m deep and high, from `y` on."""
    points = np.mgrid[0:0.21:0.025, 0 : length + 0.01 : 0.025, 0:0.21:0.025].reshape(3, -1).T
    return np.add(points, (x, y, 0))


def test_two_halves_of_a_box_are_one_object_with_one_box():
    robot = Robot()
    assert robot.see("a", 0, block(-3), block(0, 0.6)) == [1, 2]
    assert robot.see("b", 0.01, block(0.4, 0.6), block(3)) == [2, 3]
    objects = robot.world.objects()
    assert objects.id.tolist() == [1, 2, 3]
    assert objects.center[1] == pytest.approx([2.1, 0.5, 0.1], abs=0.01)
    assert objects.size[1] == pytest.approx([1.0, 0.2, 0.2], abs=0.01)
    assert objects.points[1] == 2 * len(block(0, 0.6))


def test_neighbours_that_both_sensors_see_stay_two():
    robot = Robot()
    robot.see("a", 0, block(0), block(0.35))
    assert robot.see("b", 0, block(0.38), block(0.03)) == [2, 1]
    assert robot.ids == [1, 2]


def test_a_box_within_the_bounds_of_a_hollow_thing_is_not_part_of_it():
    robot, arms = Robot(), (block(0, 2, x=2), block(0, 2, x=4), block(2, 2, x=0)[:, [1, 0, 2]])
    assert robot.see("a", 0, *arms) == [1]
    assert robot.see("b", 0, block(1, x=3)) == [2]


def test_two_ids_become_the_older_once_the_parts_in_view_meet_and_part_when_the_things_do():
    robot = Robot()
    for seconds in np.arange(0, 1, 0.1):
        robot.see("a", seconds, block(0)), robot.see("b", seconds, block(0.6, 2))
    assert robot.ids == [1, 2]
    assert robot.see("b", 1.0, block(0.2, 2.4)) == robot.ids == [1]
    for step in range(1, 12):
        robot.see("a", 1 + step / 10, block(-0.07 * step))
        robot.see("b", 1 + step / 10, block(0.2, 2.4))
    assert len(robot.ids) == 2


def test_an_id_that_came_from_a_joined_cluster_is_put_right_when_that_splits():
    robot = Robot()
    robot.see("a", 0, block(0, 1.2))
    assert robot.see("b", 0, block(1.0)) == [1]
    assert robot.see("a", 0.1, block(0, 0.85), block(1.0)) == [1, 2]
    assert robot.see("b", 0.1, block(1.0)) == [2]


def test_what_passes_a_box_that_only_another_sensor_sees_keeps_its_own_id():
    robot = Robot()
    for seconds in np.arange(0, 2, 0.1):
        assert robot.see("a", seconds, block(0, x=2.25)) == [1]
        assert robot.see("b", seconds, block(seconds - 1.2)) == [2]


@pytest.mark.parametrize("lag", [-0.3, 0.0, 0.02, 0.3])
@pytest.mark.parametrize("gap", [-0.5, 0.7])
def test_a_mover_keeps_id_speed_and_age_across_an_overlap_or_a_gap_in_any_order(gap, lag):
    robot = Robot()
    for seconds in np.arange(0, 3.5, 0.1):
        late = seconds + lag
        robot.see("a", seconds, *[block(seconds)] * int(seconds < 2))
        robot.see("b", late, *[block(late)] * int(late > 2 + gap))
        objects = robot.world.objects()
        assert objects.id.tolist() in ([1], [])
        if seconds > 1 and len(objects):
            assert objects.velocity[0] == pytest.approx([0, 1, 0], abs=0.05)
            assert objects.center[0, 1] == pytest.approx(late + 0.1, abs=0.03)
            assert objects.size[0] == pytest.approx([0.2] * 3, abs=0.03)
    assert objects.age[0] == pytest.approx(late, abs=0.01)


@pytest.mark.parametrize("end", ["silence", "reset", "rewind"])
def test_one_sensor_may_end_without_disturbing_the_rest(end):
    robot = Robot()
    robot.see("a", 0, block(0), block(3))
    assert robot.see("b", 0, block(3), block(6)) == [2, 3]
    if end == "reset":
        robot.world.reset("a")
    if end == "rewind":
        assert robot.see("a", -9, block(0)) == [4]
    assert robot.see("b", 2 if end == "silence" else 0.1, block(3), block(6)) == robot.ids == [2, 3]


def test_sensors_with_no_transform_share_no_object_and_no_id():
    robot = Robot()
    assert robot.see("a", 0, block(0), placed=False) == [1]
    assert robot.see("b", 0, block(0), placed=False) == robot.ids == [2]
    assert robot.world.merged(robot.last).cloud.frame_id == "b"


def test_with_tracking_off_a_box_that_two_see_is_still_one():
    robot = Robot(PAPER.updated({"tracks.enabled": False}))
    for seconds in (0, 0.1, 0.2):
        robot.see("a", seconds, block(0), block(3)), robot.see("b", seconds, block(3), block(6))
        assert len(robot.ids) == 3


@pytest.mark.parametrize("names", [{}, {"fixed_frame": "", "target_frame": "odom"}])
def test_the_merged_result_is_in_the_tracking_frame_and_may_be_empty(names):
    robot = Robot(PAPER.updated(names))
    assert robot.ids == robot.see("c", 0) == robot.ids == []
    robot.see("a", 0, block(0)), robot.see("b", 0.5, block(3))
    merged = robot.world.merged(robot.last)
    assert (merged.cloud.frame_id, merged.cloud.stamp_ns, len(merged.cloud)) == ("odom", 10.5e9, 0)
    assert merged.clusters.center[:, 1] == pytest.approx([0.1, 3.1], abs=0.01)


@pytest.mark.parametrize("yaw", [22, 42])  # The views overlap by 19°, or leave 21° between them.
def test_a_walker_keeps_their_ids_from_one_camera_to_the_next(yaw):
    room = Room(
        [floor(), box((2, 1.0, 0.1), (0.2,) * 3, 5)], [Walker.straight(9, (3, 2.6), (3, -3))]
    )
    world, rng, params = WorldHalf(), np.random.default_rng(0), Params.load("legs")
    cameras = {side: Camera(0.4, 0, 0, side * yaw, columns=320, rows=240) for side in (1, -1)}
    segmenters = {side: Segmenter(params, world, str(side)) for side in cameras}
    tracks, people = set(), []
    for tick in range(60):
        side = (1, -1)[tick % 2]
        shot = snapshot(room, cameras[side], tick / 16, rng)
        merged = world.merged(segmenters[side].segment(replace(shot.cloud, to_fixed=shot.pose)))
        people.append(merged.people.id.tolist())
        whole = merged.clusters.size[:, 2] > 1
        tracks |= set(merged.clusters.id[whole].tolist())
    assert len(tracks) == 1
    assert people[-1] == [1]
    assert all(ids in ([], [1]) for ids in people)
    assert math.dist(merged.people.position[0], shot.people[0].position) < 0.25
