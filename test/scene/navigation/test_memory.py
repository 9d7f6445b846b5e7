"""What stays in the obstacle points once the sensor can no longer see it."""

from dataclasses import replace

import numpy as np
import pytest
from scene.navigation.voxel_layer import drive, moved

from lin_dbscan_ros import Cloud, Params, Segmenter
from lin_dbscan_ros.offline.simulation import (
    Camera,
    Lidar,
    Room,
    Walker,
    box,
    film,
    floor,
    snapshot,
    stairs,
)
from lin_dbscan_ros.offline.simulation.room import walls

SMALL = Camera(0.5, 10, columns=160, rows=120)
LOW_BOX = box((1.5, 0, 0.03), (0.2, 0.3, 0.06), 6)
ROOM = [floor(), *walls(6, 3, 3)]


def obstacles(result, pose):
    """In the world, without the walls."""
    points = moved(result.obstacle_points(), pose)
    return points[(points[:, 0] < 5) & (abs(points[:, 1]) < 2.6)]


class Robot:
    """Shows one segmenter any scene from any place, at 10 Hz."""

    def __init__(self, settings=None, room=ROOM):
        self.segmenter = Segmenter(Params().updated({"fixed_frame": "odom"} | (settings or {})))
        self.seconds, self.room = 0.0, room

    def sees(self, shapes, places, walkers=(), wait=0.1):
        for x in places:
            self.seconds += wait
            frame = snapshot(
                Room([*self.room, *shapes], walkers), replace(SMALL, x=x), self.seconds
            )
            cloud = replace(frame.cloud, to_target=SMALL.pose, to_fixed=frame.pose)
            result = self.segmenter.segment(cloud)
        return obstacles(result, frame.pose)


APPROACH = np.linspace(0, 1.1, 12)  # The view begins 0.7 m ahead.


@pytest.mark.parametrize("camera", [SMALL, replace(SMALL, voxel=0.05)])
def test_the_monitor_sees_a_6_cm_box_all_the_way_up_to_it(camera):
    room = Room([*ROOM, LOW_BOX])
    for result, pose in drive(room, replace(camera, speed=0.6), 2.2):
        assert obstacles(result, pose)[:, 0].min() == pytest.approx(1.4, abs=0.05)


def test_a_lidar_keeps_a_box_that_slips_between_its_beams_and_under_them():
    room = Room([*ROOM, box((2.6, 0, 0.1), (0.2, 0.4, 0.2), 6)])
    for result, pose in drive(room, Lidar(0.5, speed=1.0), 2.2, preset="lidar"):
        assert obstacles(result, pose)[:, 0].min() == pytest.approx(2.5, abs=0.06)


def test_with_only_a_target_frame_the_robot_carries_nothing_along():
    shelf = box((1.5, 0.45, 0.3), (1.5, 0.3, 0.6), 6)
    frames = drive(Room([floor(), shelf]), replace(SMALL, speed=0.4), 8, odometry=False)
    counts = [(result.obstacle_points()[:, 2] < 2).sum() for result, _ in frames]  # Within 2 m.
    assert counts[0] > 100 and not any(counts[60:])  # By then the shelf is behind the camera.


def test_a_target_frame_that_stands_still_serves_as_the_fixed_frame():
    segmenter = Segmenter(Params().updated({"target_frame": "odom"}))
    for frame in film(Room([*ROOM, LOW_BOX]), replace(SMALL, speed=0.6), 22, rate=10):
        cloud = replace(frame.cloud, to_target=frame.pose, to_fixed=frame.pose)
        nearest = obstacles(segmenter.segment(cloud), frame.pose)[:, 0].min()
        assert nearest == pytest.approx(1.4, abs=0.05)


def test_another_target_frame_starts_the_memory_afresh():
    robot = Robot({"fixed_frame": "", "target_frame": "odom"})
    assert len(robot.sees([LOW_BOX], APPROACH))
    robot.segmenter.params = robot.segmenter.params.updated({"target_frame": "map"})
    assert not len(robot.sees([LOW_BOX], APPROACH[-1:]))


def test_memory_can_be_switched_off():
    assert len(Robot({"obstacles.memory_time": 0}).sees([LOW_BOX], APPROACH)) == 0


def test_a_box_is_forgotten_after_the_set_time():
    robot = Robot({"obstacles.memory_time": 5})
    robot.sees([LOW_BOX], APPROACH)
    assert len(robot.sees([LOW_BOX], [1.1], wait=4))
    assert len(robot.sees([LOW_BOX], [1.1], wait=1)) == 0


def test_a_box_is_forgotten_once_it_is_left_behind():
    robot = Robot()
    assert len(robot.sees([LOW_BOX], [*APPROACH, 2.5]))
    assert len(robot.sees([LOW_BOX], [3.2])) == 0


def test_a_box_is_forgotten_once_it_is_seen_to_be_gone():
    robot = Robot()
    robot.sees([LOW_BOX], APPROACH)
    assert len(robot.sees([], [1.1]))
    assert len(robot.sees([], [0.3, 1.1])) == 0


def test_what_only_one_frame_showed_is_soon_forgotten():
    robot = Robot()
    robot.sees([LOW_BOX], [0.3])
    assert len(robot.sees([], [1.1]))
    assert len(robot.sees([], [1.1], wait=2)) == 0


@pytest.mark.parametrize(
    ("start", "end", "speed"),
    [((1.5, -1.0), (1.5, 2.0), 0.4), ((2.6, 0.3), (-0.4, 0.7), 0.4), ((1.0, 0), (4, 0.4), 0.6)],
    ids=["across", "towards", "away"],
)
def test_a_walker_leaves_no_trail_behind_a_driving_robot(start, end, speed):
    walker = Walker.straight(5, start, end)
    frames = drive(Room(ROOM, [walker]), replace(SMALL, speed=speed), 2.5)
    for index, (result, pose) in enumerate(frames):
        person, _ = walker.at(index / 10)
        away = obstacles(result, pose)[:, :2] - person.position[:2]
        assert np.hypot(*away.T).max(initial=0) < 0.8  # A stride, and what is seen to go next.


def stands_then_leaves(x, y):
    return Walker(5, np.array([*[(x, y)] * 16, *[(x, y + 0.12 * step) for step in range(30)]]))


def test_the_feet_of_a_person_who_stood_near_leave_with_them():
    robot, person = Robot(), [stands_then_leaves(1.7, 0)]
    assert robot.sees([], APPROACH, person)[:, 2].min() < 0.1
    assert len(robot.sees([], [1.1] * 16, person)) == 0


def test_a_person_who_steps_over_a_remembered_box_does_not_take_it_along():
    robot = Robot()
    before = robot.sees([LOW_BOX], np.linspace(0, 0.9, 10))
    person = [Walker.straight(5, (1.55, -1.8), (1.55, 3), 1.0)]
    after = robot.sees([LOW_BOX], [0.9] * 25, person)
    assert len(before) > 20
    assert abs(before[:, None] - after).max(axis=2).min(axis=1).max() < 0.05  # The same cells.


def test_an_edge_is_kept_under_the_view_until_floor_is_seen_there():
    robot, dock = Robot(room=[]), stairs(1.5, -0.3, 6)
    edge = robot.sees(dock, APPROACH)
    assert edge[abs(edge[:, 1]) < 0.2, 0].min() == pytest.approx(1.5, abs=0.08)
    ahead = robot.sees([floor()], [0.0] * 3)
    assert len(ahead[abs(ahead[:, 1]) < 0.5]) == 0


def test_a_doubted_frame_keeps_what_is_remembered():
    robot = Robot()
    robot.sees([LOW_BOX], APPROACH)
    covered = Cloud.from_xyz(np.full((120, 160, 3), np.nan), 2_300_000_000, SMALL.frame_id)
    pose = replace(SMALL, x=1.1).pose
    result = robot.segmenter.segment(replace(covered, to_target=SMALL.pose, to_fixed=pose))
    assert result.doubt and obstacles(result, pose)[:, 0].min() == pytest.approx(1.4, abs=0.02)
