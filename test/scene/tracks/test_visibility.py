"""What stands still has no speed, however the part in view changes."""

from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.simulation import Camera, Lidar, Room, box, floor, snapshot

CAMERA = Camera(0.5, 5.0, columns=160, rows=120)
PARAMS = Params().updated({"min_cluster_size": 50})


def velocities(shapes_at, camera=CAMERA, params=PARAMS, count=16, organised=True):
    """For each frame at 10 Hz, the velocity in the world of the largest cluster of label 5."""
    segmenter, rng, found = Segmenter(params), np.random.default_rng(0), []
    for seconds in np.arange(count) / 10:
        shot = snapshot(
            Room([floor(), *shapes_at(seconds)], []), camera.after(seconds), seconds, rng
        )
        cloud = shot.cloud if organised else shot.cloud.from_xyz(shot.cloud.xyz()[shot.truth > 0])
        result = segmenter.segment(replace(cloud, to_fixed=shot.pose), 1 + seconds)
        labels = result.labels[(shot.truth if organised else shot.truth[shot.truth > 0]) == 5]
        row = np.bincount(labels[labels >= 0]).argmax()
        found.append(shot.pose[:3, :3] @ result.clusters.velocity[row])
    return np.array(found)


@pytest.mark.parametrize("organised", [True, False])
@pytest.mark.parametrize("height", [0.6, 3.0])
@pytest.mark.parametrize("speed", [0.3, 1.0])
def test_a_wall_that_the_robot_drives_along_has_no_speed(speed, height, organised):
    class Sideways(Camera):
        def after(self, seconds):
            return replace(self, y=speed * seconds)

    wall = [box((2.5, 0, height / 2), (0.2, 30, height), 5)]
    assert not velocities(lambda _: wall, Sideways(**vars(CAMERA)), organised=organised).any()


@pytest.mark.parametrize("sensor", [CAMERA, Lidar(0.5, columns=450)], ids=["camera", "lidar"])
def test_the_side_of_an_endless_corridor_has_no_speed(sensor):
    params = Params.load("lidar") if isinstance(sensor, Lidar) else PARAMS
    walls = [box((0, y, 0.5), (90, 0.2, 1), label) for y, label in ((1, 5), (-1, 6))]
    near = params.updated({"crop.max_range": 4.0})
    assert not velocities(lambda _: walls, replace(sensor, speed=1.0), near).any()


def test_a_bench_that_shows_through_a_sliding_gap_has_no_speed():
    def shapes(seconds):
        screens = [box((1.5, y + 0.3 * seconds, 0.5), (0.05, 1.2, 1), 6) for y in (-1.1, 0.5)]
        return [box((3, 0, 0.3), (0.3, 8, 0.6), 5), *screens]

    assert not velocities(shapes).any()


def test_a_bench_has_no_speed_behind_screens_that_are_partly_too_near_to_measure():
    def shapes(seconds):
        screen = box((0, 0, 0.5), (0.4, 0.01, 1), 6)
        pair = [screen.moved(0.55, y + 0.1 * seconds, yaw) for y, yaw in ((-0.3, 0.9), (0.2, -0.9))]
        return [box((3, 0, 0.3), (0.3, 8, 0.6), 5), *pair]

    assert not velocities(shapes).any()


@pytest.mark.parametrize("velocity", [(0, 1, 0), (0, 0.15, 0), (0.6, 0, 0), (-0.6, 0, 0)])
@pytest.mark.parametrize("sensor", [CAMERA, Lidar(0.5, columns=450)], ids=["camera", "lidar"])
def test_a_box_that_moves_has_its_velocity_though_nothing_is_behind_it(sensor, velocity):
    def shapes(seconds):
        return [box(np.add((3, -0.7, 0.8), np.multiply(velocity, seconds)), (0.4, 0.4, 0.5), 5)]

    params = Params.load("lidar") if isinstance(sensor, Lidar) else PARAMS
    found = velocities(shapes, replace(sensor, speed=0.2), params)
    assert found[-5:].mean(axis=0) == pytest.approx(velocity, abs=0.08)
