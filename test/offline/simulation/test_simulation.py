import itertools
import math

import numpy as np
import pytest

from lin_dbscan_ros.offline.simulation import (
    FLOOR,
    Camera,
    Room,
    Walker,
    box,
    cylinder,
    ellipsoid,
    film,
    floor,
    random_room,
    simulate,
)

SMALL = (160, 120)
LEVEL = Camera(height=1.0, pitch_degrees=0.0, columns=161, rows=121)  # Odd, so one ray is the axis.


def shot(shapes, camera=LEVEL, **options):
    return next(film(Room(shapes), camera, **options))


def wall(distance, label=2):
    return box((distance + 0.5, 0, 1), (1, 30, 30), label)


def in_world(frame, label):
    return frame.cloud.xyz()[frame.truth == label] @ frame.pose[:3, :3].T + frame.pose[:3, 3]


@pytest.mark.parametrize(
    ("shape", "depth"),
    [
        (box((3, 0, 1), (1, 1, 1), 3), 2.5),
        (box((3, 0, 1), (1, 1, 1), 3, yaw=math.pi / 4), 3 - math.sqrt(0.5)),
        (ellipsoid((3, 0, 1), (0.8, 0.2, 0.2), 3), 2.6),
        (cylinder((3, 0, 0), (3, 0, 2), 0.3, 3), 2.7),
        (cylinder((3, 0, 0), (3, 0, 2), 0.1, 3, end_radius=0.3), 2.8),
        (cylinder((2, 0, 1), (4, 0, 1), 0.3, 3), 2.0),
    ],
)
def test_the_middle_ray_meets_each_shape_where_geometry_says(shape, depth):
    assert shot([shape], noise=False).depth[60, 80] == pytest.approx(depth, abs=1e-5)


def test_a_near_shape_hides_a_far_one_in_either_order():
    for shapes in itertools.permutations([wall(4), box((2, 0, 1), (1, 1, 1), 3)]):
        truth = shot(shapes, noise=False).truth.reshape(121, 161)
        assert (truth[60, 80], truth[0, 0]) == (3, 2)


@pytest.mark.parametrize(("pitch", "roll"), [(0, 0), (45, 0), (20, -15), (90, 0)])
def test_the_pose_puts_the_floor_at_height_zero(pitch, roll):
    frame = shot([floor()], Camera(0.7, pitch, roll, 30, columns=80, rows=60), noise=False)
    assert np.abs(in_world(frame, FLOOR)[:, 2]).max() < 1e-4
    assert np.nanmax(np.abs(frame.above_floor)) < 1e-4


def test_what_is_left_in_the_world_has_negative_x_in_the_cloud():
    frame = shot([ellipsoid((3, 1, 1), (0.3, 0.3, 0.3), 3)], noise=False)
    assert frame.cloud.xyz()[frame.truth == 3, 0].max() < -0.8


@pytest.mark.parametrize("distance", [1.0, 2.0, 4.0])
def test_noise_and_steps_are_those_measured_on_real_kinects(distance):
    # Khoshelham and Elberink, 2012: steps of 2.85e-3 z², and an error of half a step.
    depth = shot([wall(distance)]).depth
    step = 2.85e-3 * distance**2
    assert np.median(np.diff(np.unique(depth))) == pytest.approx(step, rel=0.1)
    assert depth.std() == pytest.approx(step / 2, rel=0.3)


@pytest.mark.parametrize("distance", [0.3, 12.0])
def test_there_is_no_reading_out_of_range(distance):
    frame = shot([wall(distance)])
    assert np.isnan(frame.cloud.xyz()).all()
    assert not frame.truth.any()


def test_a_near_object_casts_a_shadow_on_one_side():
    frame = shot([wall(4), box((1.05, 0, 1), (0.1, 0.4, 9), 3)], Camera(1.0, 0.0))
    lost = np.isnan(frame.depth)
    assert lost[:, :320].sum(axis=1).mean() == pytest.approx(525 * 0.075 * (1 - 1 / 4), abs=2)
    assert lost[:, 320:].sum(axis=1).mean() < 1


def test_flying_pixels_lie_between_the_surfaces_and_only_on_request():
    shapes = [wall(4), box((2.05, 0, 1), (0.1, 1, 1), 3)]
    clean, flying = (shot(shapes, flying_pixels=share).depth for share in (0.0, 0.5))
    assert not ((clean > 2.2) & (clean < 3.7)).any()
    assert ((flying > 2.2) & (flying < 3.7)).sum() > 30


def test_a_seed_gives_the_same_frames_however_many_follow():
    short, long = (list(simulate(5, frames, resolution=SMALL, rate=2)) for frames in (2, 5))
    np.testing.assert_array_equal(short[1].depth, long[1].depth)
    assert short[1].cloud.stamp_ns - short[0].cloud.stamp_ns == 500_000_000
    assert not np.array_equal(next(simulate(6, resolution=SMALL)).truth, short[0].truth)


def test_every_reading_has_a_named_label():
    frame = next(simulate(1, resolution=SMALL))
    np.testing.assert_array_equal(frame.truth > 0, np.isfinite(frame.depth).ravel())
    assert set(frame.truth) - {0} <= set(frame.names)


def test_a_foot_stays_planted_while_the_body_moves_on():
    walker = Walker.straight(3, (0, 0), (6, 0), speed=1.2)
    bodies = [walker.at(seconds)[1] for seconds in np.arange(0, 1, 0.05)]
    shoes = np.array(
        [sorted(p.center[0] for p in body if p.center[2] < 0.06)[0] for body in bodies]
    )
    assert np.mean(np.abs(np.diff(shoes)) < 1e-6) > 0.7
    assert walker.at(1.0)[0].position == pytest.approx([1.2, 0, 0])
    assert walker.at(1.0)[0].velocity == pytest.approx([1.2, 0, 0])
    assert not walker.at(60.0)[0].velocity.any()


@pytest.mark.parametrize("seed", range(4))
def test_people_keep_walking_and_never_pass_through_one_another(seed):
    paths = [walker.path for walker in random_room(seed, 10.0, people=3).walkers]
    for first, second in itertools.combinations(paths, 2):
        assert np.hypot(*(first - second).T).min() > 0.4
    assert all(np.hypot(*np.diff(path, axis=0).T).sum() > 2.0 for path in paths)


def test_a_driving_camera_follows_its_arc():
    camera = Camera(speed=math.pi / 2, turn_degrees=90).after(1.0)
    assert (camera.x, camera.y, camera.yaw_degrees) == pytest.approx((1, 1, 90))
