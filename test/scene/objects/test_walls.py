from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.simulation import (
    STEREO,
    TIME_OF_FLIGHT,
    Camera,
    Lidar,
    Room,
    Walker,
    box,
    film,
    floor,
)
from lin_dbscan_ros.scene.objects.kinds import Kind

BACK, LEFT, RIGHT, CEILING, THING = range(3, 8)
AISLE = [
    box((4.1, 0, 1.3), (0.2, 8, 2.6), BACK),
    box((0, 1.3, 1.3), (8, 0.2, 2.6), LEFT),
    box((0, -1.3, 1.3), (8, 0.2, 2.6), RIGHT),
]
PALLET = box((3.4, 0.8, 0.3), (1.2, 0.8, 0.6), THING)  # It touches two walls.
HIGH, LOW = Camera(1.2, 5), Camera(0.4, 15)
SENSORS = {
    "structured light": HIGH,
    "low": Camera(0.4, 10),
    "rolled": replace(HIGH, roll_degrees=10, yaw_degrees=5),
    "stereo": replace(HIGH, noise=STEREO),
    "time of flight": replace(HIGH, noise=TIME_OF_FLIGHT, columns=160, rows=120),
    "voxels": replace(HIGH, voxel=0.05),
    "lidar": Lidar(0.6),
}


def seen(shapes, camera=HIGH, walkers=(), **changes):
    frame = next(film(Room([floor(), *shapes], walkers), camera))
    params = Params.load("lidar" if isinstance(camera, Lidar) else "kinect").updated(changes)
    return frame, Segmenter(params).segment(frame.cloud)


def cluster_of(label, frame, result, share=0.8):
    """The cluster that holds most of a true object's points, and little else."""
    own = (frame.truth == label) & (frame.above_floor > 0.2)
    row = np.bincount(result.labels[own] + 1).argmax() - 1
    assert row >= 0
    assert np.mean(result.labels[own] == row) > share
    assert np.mean(frame.truth[result.labels == row] == label) > share
    return result.clusters[int(row)]


def standing(x, y):
    return [Walker(THING, np.array([[x, y]]), heading=np.pi)]


@pytest.mark.parametrize("sensor", SENSORS)
def test_each_wall_of_an_aisle_is_a_thin_cluster_and_the_pallet_is_apart(sensor):
    frame, result = seen([*AISLE, PALLET], SENSORS[sensor])
    for label in (BACK, LEFT, RIGHT):
        wall = cluster_of(label, frame, result, share=0.7)
        assert wall.kind == "wall"
        assert min(wall.size[:2]) < (0.5 if sensor == "stereo" else 0.3)
    assert cluster_of(THING, frame, result, share=0.7).kind == "object"


def test_switched_off_the_aisle_is_one_object_and_the_obstacles_are_the_same():
    (frame, on), (_, off) = (seen([*AISLE, PALLET], **{"walls.enabled": s}) for s in (True, False))
    assert np.mean(off.labels[frame.truth >= BACK] == 0) > 0.9
    assert Kind.WALL not in off.clusters.kind
    assert {*off.obstacles()} <= {*np.flatnonzero(on.labels >= 0)}
    assert len(on.obstacle_points()) >= len(off.obstacle_points())


@pytest.mark.parametrize("order", ["holes left out", "shuffled", "x forward"])
def test_walls_are_found_in_a_cloud_of_any_order(order):
    frame, organised = seen([*AISLE, PALLET])
    points = np.flatnonzero(organised.valid)
    if order == "shuffled":
        points = np.random.default_rng(0).permutation(points)
    xyz = frame.cloud.xyz()[points]
    result = Segmenter().segment(xyz[:, [2, 0, 1]] * [1, -1, -1] if order == "x forward" else xyz)
    assert np.mean(result.kinds() == organised.kinds()[points]) > 0.97


@pytest.mark.parametrize("pitch", [-25, 0, 25])
def test_walls_are_found_with_no_floor_and_only_a_rough_up(pitch):
    frame, result = seen(AISLE, Camera(1.2, pitch), **{"ground.enabled": False})
    assert cluster_of(BACK, frame, result).kind == "wall"


def test_a_ceiling_is_a_cluster_of_its_own():
    frame, result = seen([*AISLE, box((0, 0, 2.7), (9, 9, 0.2), CEILING)], Camera(1.2, -5))
    assert cluster_of(CEILING, frame, result).kind == "ceiling"


def test_the_underside_of_a_table_is_no_ceiling():
    _, result = seen([box((1.6, 0, 0.75), (2, 2, 0.04), THING)], Camera(0.3, 0))
    assert {*result.clusters.kind} == {Kind.OBJECT}


@pytest.mark.parametrize("camera", [HIGH, LOW, Lidar(0.6)], ids=["high", "low", "lidar"])
@pytest.mark.parametrize("walls", [AISLE, []], ids=["in a room", "in the open"])
@pytest.mark.parametrize("x", [2.0, 3.7])
def test_a_cupboard_is_no_wall(x, walls, camera):
    frame, result = seen([*walls, box((x, 0, 1), (0.6, 1.0, 2), THING)], camera)
    assert cluster_of(THING, frame, result).kind == "object"


@pytest.mark.parametrize("walls", [AISLE[:1], []], ids=["in a room", "in the open"])
def test_a_wide_thing_whose_top_is_in_view_is_no_wall(walls):
    frame, result = seen([*walls, box((3.6, 0, 0.7), (0.8, 2.5, 1.4), THING)])
    assert cluster_of(THING, frame, result).kind == "object"


def test_a_partition_is_a_wall_from_min_height():
    shapes = [AISLE[0], box((3, 0, 0.9), (0.1, 2, 1.8), THING)]
    assert cluster_of(THING, *seen(shapes)).kind == "object"
    assert cluster_of(THING, *seen(shapes, **{"walls.min_height": 1.6})).kind == "wall"


@pytest.mark.parametrize("camera", [HIGH, LOW, Lidar(0.6)], ids=["high", "low", "lidar"])
@pytest.mark.parametrize("place", [(0.8, 0), (3.65, 0), (2.5, 0.85)])
def test_a_person_is_no_part_of_a_wall(place, camera):
    frame, result = seen(AISLE, camera, standing(*place))
    assert np.mean(result.kinds()[frame.truth == THING] == Kind.WALL) < 0.1


def test_a_person_in_a_doorway_is_not_sliced_by_the_plane_of_the_wall():
    door = [box((3, y, 1.3), (0.1, 3, 2.6), LEFT) for y in (-2.05, 2.05)]
    lintel, beyond = box((3, 0, 2.35), (0.1, 1.2, 0.5), LEFT), box((6, 0, 1.3), (0.1, 9, 2.6), BACK)
    frame, result = seen([*door, lintel, beyond], Camera(1.2, 0), standing(3.03, 0))
    assert cluster_of(THING, frame, result, share=0.9).kind == "object"
    assert cluster_of(LEFT, frame, result).kind == "wall"


def test_a_wall_is_one_cluster_on_both_sides_of_what_hides_its_middle():
    frame, result = seen([AISLE[0], box((1.5, 0, 1), (0.4, 0.4, 2), THING)], LOW)
    assert cluster_of(BACK, frame, result, share=0.95).kind == "wall"


def test_a_wall_that_fills_the_view_is_a_wall():
    assert cluster_of(BACK, *seen(AISLE, replace(LOW, x=3.4, pitch_degrees=0))).kind == "wall"


def test_stray_points_are_no_wall():
    xyz = seen(AISLE)[0].cloud.xyz().reshape(480, 640, 3)
    xyz[100, 300:305] = [[1e30, 0, 1e30], [0, -1, 0], [0, 1e-30, 0], [-3e38, 3e38, 1], [0, 0, 1e20]]
    result = Segmenter(Params().updated({"crop.enabled": False})).segment(xyz)
    assert Kind.WALL in result.clusters.kind
    assert Kind.WALL not in result.kinds().reshape(480, 640)[100, 300:305]
