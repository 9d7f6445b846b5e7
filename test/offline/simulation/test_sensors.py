"""The simulated sensors, shiny floors and uneven ground, against cases worked on paper."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros.offline.simulation import (
    FLOOR,
    STEREO,
    TIME_OF_FLIGHT,
    WALLS,
    Camera,
    Gloss,
    Lidar,
    Noise,
    Robot,
    Room,
    box,
    floor,
    ramp,
    round_room,
    snapshot,
    stairs,
)

EXACT = Camera(0.5, 20, columns=160, rows=120, noise=Noise())


def wall(x):
    return box((x + 0.1, 0, 5), (0.2, 40, 10), WALLS)


def in_world(frame):
    return frame.cloud.xyz() @ frame.pose[:3, :3].T + frame.pose[:3, 3]


def shot(shapes, camera, gloss=None):
    return snapshot(Room(shapes, gloss=gloss), camera, rng=np.random.default_rng(0))


@pytest.mark.parametrize("distance", [1, 3])
def test_stereo_noise_grows_with_the_square_of_range_and_is_shared_by_neighbours(distance):
    camera = Camera(5, 0, fov_degrees=80, noise=replace(STEREO, speckles=0))
    error = shot([wall(distance)], camera).depth[:, 40:] - distance
    assert error.std() == pytest.approx(0.0035 * distance**2, rel=0.1)
    alike = [np.mean(error[:, lag:] * error[:, :-lag]) / error.var() for lag in (1, 8, 32)]
    assert alike == pytest.approx([1, 0.5, 0], abs=0.12)


def test_stereo_has_speckles_and_no_readings_where_the_second_lens_does_not_reach():
    camera = Camera(5, 0, fov_degrees=90, noise=replace(STEREO, speckles=30))
    depth = shot([wall(2)], camera).depth
    assert np.isnan(depth[:, :8]).all() and np.isfinite(depth[:, 9:]).all()  # 320·0.05/2 pixels.
    assert 50 < (abs(depth - 2) > 0.2).sum() < 400


def test_time_of_flight_pixels_fly_at_outlines_and_nothing_is_read_inside_the_least_range():
    camera = Camera(5, 0, columns=64, rows=48, noise=TIME_OF_FLIGHT)
    depth = shot([wall(3), box((1, 1, 5), (0.02, 2, 9), 3)], camera).depth
    rows, columns = np.nonzero((depth > 1.1) & (depth < 2.9))
    assert len(rows) > 20 and set(columns) == {31}
    assert np.isnan(shot([wall(0.2)], camera).depth).all()


def test_a_lidars_lowest_beam_draws_a_ring_on_the_floor():
    frame = snapshot(Room([floor()]), Lidar(0.8))
    x, y, z = frame.cloud.x[-1], frame.cloud.y[-1], frame.cloud.z[-1]
    assert np.hypot(x, y) == pytest.approx(0.8 / math.tan(math.radians(15)), abs=1e-5)
    assert z == pytest.approx(-0.8) and np.ptp(np.arctan2(y, x)) > 6.2
    assert np.isnan(frame.depth[:8]).all()


def test_a_voxel_filter_leaves_one_point_in_each_voxel():
    whole, thinned = (shot([floor(), wall(3)], replace(EXACT, voxel=side)) for side in (0, 0.1))
    cells = [np.unique(np.floor(each.cloud.xyz() / 0.1), axis=0) for each in (whole, thinned)]
    assert thinned.cloud.shape == (1, len(cells[0])) == (1, len(thinned.truth))
    assert len(cells[1]) == pytest.approx(len(cells[0]), rel=0.01)
    assert np.median(thinned.above_floor[thinned.truth == FLOOR]) == pytest.approx(0, abs=1e-5)


def test_a_shiny_floor_shows_the_wall_under_itself_and_has_holes():
    frame = shot([floor(), wall(4)], EXACT, Gloss(scattered=0.1, patchy=0, missing=0.2))
    x, _, z = in_world(frame)[frame.truth == FLOOR].T
    assert np.mean(z < -0.01) == pytest.approx(0.1, abs=0.02)
    assert x[z < -0.01] == pytest.approx(4, abs=0.002)
    assert np.isnan(frame.depth[60:]).mean() == pytest.approx(0.2, abs=0.08)


def test_reflections_come_in_patches_where_the_floor_is_seen_at_a_flat_angle():
    frame = shot([floor(), wall(6)], EXACT, Gloss(scattered=0, patchy=0.8, missing=0))
    mirrored = (frame.depth > frame.true_depth + 0.01).ravel()
    ranges = np.linalg.norm(frame.true_cloud.xyz()[mirrored], axis=1)
    assert mirrored.sum() > 200 and ranges.min() > 0.5 / 0.35
    assert mirrored[np.flatnonzero(mirrored) + 1].mean() > 0.7


@pytest.mark.parametrize("slope", [0.1, -0.1])
def test_a_ramp_joins_two_level_floors(slope):
    x, _, z = in_world(snapshot(Room(ramp(1, 2, slope)), replace(EXACT, pitch_degrees=28))).T
    assert x.max() > 3 and z == pytest.approx(np.clip(x - 1, 0, 2) * math.tan(slope), abs=1e-3)


def test_stairs_down_show_their_treads():
    frame = snapshot(
        Room(stairs(1, -0.1, 3, steps=3)), replace(EXACT, height=1.2, pitch_degrees=45)
    )
    x, _, z = in_world(frame).T
    assert z == pytest.approx(-0.1 * np.digitize(x, [1, 1.28, 1.56]), abs=1e-4)
    assert ((frame.truth == 3) == (x > 1)).all()


def test_the_sensors_of_a_turning_robot_agree_on_where_the_walls_are():
    *_, shots = Robot(speed=0.5, turn_degrees=45).film(round_room(0, 2), 2, rate=0.5)
    radius = 0.5 / math.radians(45)  # After a quarter turn, the robot is that far along x and y.
    for frame in shots.values():
        base = frame.cloud.to_fixed @ np.linalg.inv(frame.cloud.to_target)
        assert base[:3, 3] == pytest.approx([radius, radius, 0]) and base[1, 0] == pytest.approx(1)
        walls = in_world(frame)[frame.truth == WALLS]
        assert np.median(np.abs(walls[:, :2]).max(axis=1)) == pytest.approx(4, abs=0.02)
