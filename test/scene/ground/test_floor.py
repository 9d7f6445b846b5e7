from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.reading.sources import SourceOptions, open_source
from lin_dbscan_ros.offline.simulation import FLOOR, Camera, Room, box, film, floor, simulate
from lin_dbscan_ros.scene.ground.search import PlaneSearch

THING = 9
WALL = box((1.1, 0, 1.5), (0.2, 20, 3), THING)
DESK = box((1.0, 0, 0.72), (1.6, 1.5, 0.04), THING)


def shot(shapes, height, pitch, **pose):
    camera = Camera(height, pitch, columns=160, rows=120, **pose)
    return next(film(Room([floor(), *shapes]), camera))


def make(preset="kinect", **changes):
    changes = {f"ground.{name}": value for name, value in changes.items()}
    return Segmenter(Params.load(preset).updated(changes))


def ground_of(frame, preset="kinect", **changes):
    return make(preset, **changes).segment(frame.cloud).ground


def shares(frame, ground):
    """Of the floor that goes, and of the obstacle points over 5 cm that stay."""
    standing = (frame.truth > FLOOR) & (frame.above_floor > 0.05)
    gone, stay = ground.mask[frame.truth == FLOOR], ~ground.mask[standing]
    return (gone.mean() if len(gone) else 1.0), (stay.mean() if len(stay) else 1.0)


def assert_clean(frame, ground):
    gone, stay = shares(frame, ground)
    assert gone >= 0.98
    assert stay >= 0.99


def assert_unsure(ground, reason):
    assert (ground.state, ground.mask.any()) == ("unsure", False)
    assert reason in ground.reason


@pytest.mark.parametrize("height", [0.2, 0.5, 1.0, 1.5])
@pytest.mark.parametrize("pitch", [0, 15, 30, 45])
def test_the_floor_of_each_room_goes_and_its_obstacles_stay(height, pitch):
    for seed in range(6):
        pose = {"height": height, "pitch_degrees": pitch, "roll_degrees": seed - 3}
        (frame,) = simulate(seed + pitch, resolution=(320, 240), **pose)
        ground = ground_of(frame)
        assert_clean(frame, ground)
        if (frame.truth == FLOOR).any():
            assert ground.height == pytest.approx(height, abs=0.04)
            assert ground.up == pytest.approx(frame.pose[2, :3], abs=0.02)


@pytest.mark.parametrize("pitch", [-20, 0, 20, 45, 60])
def test_a_wall_that_fills_the_view_is_not_the_floor(pitch):
    ground = ground_of(shot([WALL], 3.0 if pitch > 20 else 1.2, pitch, x=0.3))
    assert_unsure(ground, "no plane within 55° of level below the sensor")


def test_a_ceiling_is_not_the_floor():
    assert_unsure(ground_of(shot([box((0, 0, 2.5), (20, 20, 0.1), THING)], 1, -40)), "no plane")


@pytest.mark.parametrize("pitch", [20, 30, 40])
@pytest.mark.parametrize(
    "furniture",
    [
        [DESK],
        [DESK, box((2.5, 0, 0.45), (0.45, 0.45, 0.04), THING)],
        [box((1.2, 0, 0.07), (2.0, 1.6, 0.14), THING)],
        [box((1.8, 0, 0.2), (1.5, 1.6, 0.02), THING, slope=0.3)],
    ],
    ids=["desk", "desk and seat", "pallet", "ramp"],
)
def test_a_raised_plane_stays_though_more_of_it_shows_than_of_the_floor(furniture, pitch):
    frame = shot(furniture, 1.3, pitch)
    assert_clean(frame, ground_of(frame))


def test_a_desk_stays_if_only_slivers_of_floor_show():
    frame = shot([DESK], 1.3, 45)
    assert 0 < (frame.truth == FLOOR).mean() < 0.01
    assert_clean(frame, ground_of(frame))


def test_a_desk_stays_if_only_the_wall_shows_past_its_edge():
    wall = box((2.6, 0, 1.5), (0.2, 20, 3), THING)
    frame = shot([box((0.9, 0, 0.72), (1.8, 6, 0.04), THING), wall], 1.2, 20)
    assert not (frame.truth == FLOOR).any()
    assert_unsure(ground_of(frame), "things lie under the level plane 0.5 m below")


def test_a_seat_over_a_floor_that_gives_no_reading_stays():
    camera = Camera(1.2, 30, columns=160, rows=120)
    (frame,) = film(Room([box((1.3, 0, 0.45), (0.45, 0.45, 0.04), THING)]), camera)
    assert_unsure(ground_of(frame), "as small as a seat")


def test_a_reflection_in_the_floor_is_no_reason_to_doubt_it():
    image = shot([], 0.8, 30).cloud.xyz().reshape(120, 160, 3)
    image[60:70, 75:85] *= 1.5
    mask = make().segment(image).ground.mask.reshape(120, 160)
    assert not mask[60:70, 75:85].any()
    assert mask[30:].mean() > 0.97


def test_a_flat_laser_scan_is_all_obstacles():
    around = np.linspace(0, 6, 1000)
    points = np.c_[np.cos(around), np.sin(around), 0 * around] * (2 + np.sin(9 * around))[:, None]
    assert_unsure(make().segment(points).ground, "no plane")


@pytest.mark.parametrize("pitch", [0, 25, 45])
def test_optical_x_forward_and_base_frame_clouds_lose_the_same_floor(pitch):
    (frame,) = simulate(2, pitch_degrees=pitch, resolution=(160, 120))
    optical = frame.cloud.xyz()
    based = optical @ frame.pose[:3, :3].T + frame.pose[:3, 3]
    for points in (optical, optical[:, [2, 0, 1]] * [1, -1, -1], based):
        assert_clean(frame, make().segment(points).ground)


def test_a_transform_finds_the_floor_at_any_pitch_and_refuses_a_slope():
    steep = shot([], 1.0, 80)
    assert_unsure(ground_of(steep), "no plane within 55°")
    assert_clean(steep, make().segment(replace(steep.cloud, to_target=steep.pose)).ground)
    slope = shot([box((0, 0, 0.5), (9, 9, 0.02), THING, slope=0.35)], 1.5, 30)
    cloud = replace(slope.cloud, to_target=slope.pose)
    assert_unsure(make().segment(cloud).ground, "no plane within 10°")


def test_a_known_height_refuses_a_desk_that_fills_the_view():
    desk, room = shot([DESK], 1.3, 50, x=0.1), shot([], 1.3, 50)
    assert_unsure(ground_of(desk, sensor_height=1.3), "1.3 m below the sensor")
    assert_clean(room, ground_of(room, sensor_height=1.3))


def test_a_transform_refuses_a_desk_that_fills_the_view():
    desk = shot([DESK], 1.3, 50, x=0.1)
    cloud = replace(desk.cloud, to_target=desk.pose)
    assert_unsure(make().segment(cloud).ground, "at least 1.3 m below the sensor")
    assert make(surface="table").segment(cloud).ground.state == "found"


def test_the_same_frame_gives_the_same_floor_whatever_came_before():
    frames = [next(simulate(seed, resolution=(160, 120))) for seed in (0, 1, 1, 0)]
    segmenter = make()
    for frame in frames:
        assert np.array_equal(segmenter.segment(frame.cloud).ground.mask, ground_of(frame).mask)


def test_leaving_missing_readings_out_changes_nothing():
    (frame,) = simulate(4, resolution=(160, 120))
    points = frame.cloud.xyz()
    valid = np.isfinite(points).all(axis=1)
    assert np.array_equal(make().segment(points[valid]).ground.mask, ground_of(frame).mask[valid])


def test_the_floor_is_followed_while_the_camera_nods_and_rises():
    segmenter = make()
    for step in range(20):
        frame = shot([box((3, 0, 0.5), (0.5, 1, 1), THING)], 0.5 + 0.03 * step, 40 - 2 * step)
        ground = segmenter.segment(frame.cloud).ground
        assert ground.state == "found"
        assert_clean(frame, ground)


def test_a_desk_that_comes_to_fill_the_view_stays():
    segmenter, desk = make(), shot([DESK], 1.3, 50, x=0.1)
    for _ in range(3):
        segmenter.segment(shot([], 1.3, 50).cloud)
    for _ in range(10):
        ground = segmenter.segment(desk.cloud).ground
        assert (ground.state, ground.mask.any()) == ("held", False)
        assert "0.7 m above the ground of earlier frames" in ground.reason


@pytest.mark.parametrize("thing", [box((2, 0, 0.04), (0.4, 0.4, 0.08), THING), DESK])
def test_a_fixed_camera_keeps_its_floor_with_no_search_and_still_sees_what_comes(
    thing, monkeypatch
):
    segmenter, bare = make(), shot([], 1.0, 25)
    for _ in range(15):
        segmenter.segment(bare.cloud)
    with monkeypatch.context() as patch:
        patch.delattr(PlaneSearch, "planes")
        assert_clean(bare, segmenter.segment(bare.cloud).ground)
    frame = shot([thing], 1.0, 25)
    assert_clean(frame, segmenter.segment(frame.cloud).ground)


def test_a_hidden_floor_is_held_for_two_seconds_and_then_given_up():
    segmenter, wall = make(), shot([WALL], 0.8, 10, x=0.3)
    segmenter.segment(shot([], 0.8, 10).cloud)
    grounds = [segmenter.segment(wall.cloud).ground for _ in range(62)]
    assert [each.state for each in grounds] == ["held"] * 60 + ["unsure"] * 2
    assert not any(each.mask.any() for each in grounds)


def test_the_last_plane_is_not_held_where_it_would_slice_a_wall():
    segmenter, wall = make(), shot([WALL], 3.0, 40, x=-0.5)
    segmenter.segment(shot([], 0.8, 40).cloud)
    assert_unsure(segmenter.segment(wall.cloud).ground, "no plane")


def test_the_floor_stays_the_floor_at_the_top_of_a_drop():
    landing = box((-2, 0, 0.5), (10, 20, 1), THING)
    segmenter, edge = make(), shot([landing], 2.0, 20)
    for _ in range(2):
        segmenter.segment(shot([landing], 2.0, 20, x=-6).cloud)
    ground = segmenter.segment(edge.cloud).ground
    assert ground.mask[edge.truth == THING].mean() > 0.98
    assert not ground.mask[edge.truth == FLOOR].any()


def test_a_table_is_removed_on_request_though_the_floor_shows():
    frame = shot([DESK], 1.3, 35)
    ground = ground_of(frame, surface="table")
    assert ground.mask[frame.truth == THING].mean() > 0.98
    assert not ground.mask[frame.truth == FLOOR].any()


def test_switched_off_it_removes_nothing():
    ground = ground_of(shot([], 1, 20), enabled=False)
    assert (ground.state, ground.mask.any()) == ("off", False)


def test_the_chair_and_the_desk_of_office1_stay(data):
    (frame,) = open_source(data / "kinect" / "office1.pcd")
    result = make().segment(frame.cloud)
    removed, valid = result.ground.mask.reshape(480, 640), result.valid.reshape(480, 640)
    # Model-labelled: the desk, the chair's back, and a patch of floor.
    for window in (np.s_[340:430, 20:110], np.s_[350:420, 190:235]):
        assert valid[window].mean() > 0.5
        assert not removed[window].any()
    assert removed[430:465, 280:380].mean() > 0.95


def test_the_floor_between_the_legs_of_five_people_has_no_drop(data):
    (frame,) = open_source(data / "kinect" / "five_people.pcd")
    ground = make().segment(frame.cloud).ground
    assert (ground.state, len(ground.edges)) == ("found", 0)
    assert ground.below.mean() < 0.0005


def test_a_hand_held_camera_never_takes_the_desk_for_the_floor(data):
    options = SourceOptions(intrinsics=(517.3, 516.5, 318.6, 255.3), depth_scale=5000)
    segmenter, frames = make(), open_source(data / "depth" / "tum_fr1_rpy", options)
    grounds = [segmenter.segment(frame.cloud).ground for frame in frames]
    heights = [each.height for each in grounds if each.mask.any()]
    assert len(heights) >= 5
    assert min(heights) > 1.3  # The desk is 0.8 m below the camera.


def test_the_table_under_the_mug_goes_only_as_a_table(data):
    (frame,) = open_source(data / "kinect" / "table_scene_mug_stereo_textured.pcd")
    assert_unsure(ground_of(frame), "it may be furniture")
    result = make("tabletop").segment(frame.cloud)
    near = np.s_[400 * 640 :]
    assert result.ground.mask[near][result.valid[near]].mean() > 0.99
    assert result.labels.reshape(480, 640)[330, 370] >= 0
