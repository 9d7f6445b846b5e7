from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros import Cloud, Params, Segmenter
from lin_dbscan_ros.offline.simulation import (
    TIME_OF_FLIGHT,
    Camera,
    Lidar,
    Room,
    box,
    floor,
    snapshot,
)

CAMERA = Camera(0.4, 15, columns=160, rows=120)
BLOCK = Params().updated({"obstacles.when_doubted": "block"})


def see(*shapes, sensor=CAMERA, **pose):
    return snapshot(Room(list(shapes)), replace(sensor, **pose), rng=np.random.default_rng(0))


def wall(ahead):
    return box((ahead + 0.05, 0, 1.5), (0.1, 18, 3), 2)


def image_of(frame):
    return frame.cloud.xyz().reshape(*frame.cloud.shape, 3)


def readings(points):
    points = points.reshape(-1, 3)
    return points[np.isfinite(points).all(axis=1)]


@pytest.mark.parametrize("count", [0, 1, 10, 40, 150])
@pytest.mark.parametrize("seed", range(3))
def test_a_few_stray_points_are_doubted_from_the_first_frame(count, seed):
    strays = np.random.default_rng(seed).choice(readings(image_of(see(floor(), wall(4)))), count)
    assert "blinded" in Segmenter().segment(strays).doubt


@pytest.mark.parametrize(
    ("frame", "preset"),
    [
        (lambda: see(floor(), wall(0.5), voxel=0.05), "kinect"),
        (lambda: see(floor(), wall(0.6), voxel=0.1), "kinect"),
        (lambda: see(floor(), wall(3), voxel=0.1), "kinect"),
        (lambda: see(floor(), wall(3), columns=8, rows=8, noise=TIME_OF_FLIGHT), "kinect"),
        (lambda: see(floor(), pitch_degrees=0), "kinect"),
        (lambda: see(box((12, 0, 0.85), (0.3, 0.5, 1.7), 3), sensor=Lidar(0.8, 0)), "lidar"),
    ],
    ids=["5 cm voxels", "10 cm voxels", "voxel room", "8x8", "open hall", "lidar on one person"],
)
def test_a_frame_that_is_merely_small_is_trusted(frame, preset):
    segmenter, image = Segmenter(Params.load(preset)), image_of(frame())
    segmenter.segment(readings(image_of(see(floor(), wall(7)))))
    assert segmenter.segment(image).doubt == segmenter.segment(readings(image)).doubt == ""


@pytest.mark.parametrize(
    "hidden", [np.s_[:, :80], np.s_[:, 70:], np.s_[:, 40:120], np.s_[60:], np.s_[:60]]
)
@pytest.mark.parametrize("organised", [True, False])
def test_something_too_near_that_hides_half_the_view_is_doubted(hidden, organised):
    image, segmenter = image_of(see(floor(), wall(4))), Segmenter()
    segmenter.segment(image)
    image[hidden] = np.nan
    assert "too near" in segmenter.segment(image if organised else readings(image)).doubt


def test_a_dark_patch_of_floor_and_a_stereo_cameras_blind_band_are_no_doubt():
    image = image_of(see(floor()))
    image[50:100, 40:130] = image[:, :16] = np.nan
    assert Segmenter().segment(image).doubt == ""


@pytest.mark.parametrize(
    ("scale", "shift", "cure"), [(1000, 0, "millimetres"), (1, 100, "map"), (1, 19.2, "map")]
)
def test_a_frame_that_is_cropped_away_is_doubted(scale, shift, cure):
    frame = see(floor(), box((1.1, 0, 0.25), (0.3, 0.3, 0.5), 3))
    points = image_of(frame) @ frame.pose[:3, :3].T + frame.pose[:3, 3] + [shift, 0, 0]
    assert cure in Segmenter().segment(points * scale).doubt


def test_a_crop_box_that_misses_the_frame_is_doubted_and_a_short_range_is_not():
    image = image_of(see(floor(), wall(4)))
    assert "crop" in Segmenter(Params().updated({"crop.box_min": (5, 5, 5)})).segment(image).doubt
    assert Segmenter(Params().updated({"crop.max_range": 1.5})).segment(image).doubt == ""


def test_sensors_that_take_turns_are_doubted_and_one_change_of_sensor_is_not():
    image, segmenter = image_of(see(floor())), Segmenter()
    names = ["front"] * 2 + ["rear"] * 2 + ["front", "rear"] * 2 + ["rear"] * 12
    doubts = [segmenter.segment(Cloud.from_xyz(image, None, name)).doubt for name in names]
    assert not any(doubts[:4])
    assert all("'front' and 'rear' take turns" in doubt for doubt in doubts[4:12])
    assert doubts[-1] == ""


def test_blocking_puts_points_across_the_hidden_side_alone():
    frame = see(floor())
    image = image_of(frame)
    image[:, :80] = np.nan
    assert len(Segmenter().segment(image).obstacle_points()) == 0
    x, y, _ = (Segmenter(BLOCK).segment(image).obstacle_points() @ frame.pose[:3, :3].T).T
    bearings = np.degrees(np.arctan2(y, x))
    assert -12 < bearings.min() < 0 < 30 < bearings.max()


def test_blocking_closes_the_whole_view_of_a_covered_camera():
    points = Segmenter(BLOCK).segment(np.full((120, 160, 3), np.nan)).obstacle_points()
    bearings = np.degrees(np.arctan2(points[:, 0], points[:, 2]))
    assert (bearings.min(), bearings.max()) == pytest.approx((-45, 45), abs=3)
    assert np.linalg.norm(points, axis=1) == pytest.approx(0.3)
