"""Ground is what the robot can reach from where it stands."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros import Cloud, Params, Segmenter
from lin_dbscan_ros.offline.simulation import (
    FLOOR,
    STEREO,
    TIME_OF_FLIGHT,
    WALLS,
    Camera,
    Gloss,
    Lidar,
    Room,
    box,
    floor,
    platform,
    ramp,
    snapshot,
    stairs,
)

THING = 9
FOOTPRINT = {"target_frame": "base_footprint"}
CAMERA = Camera(0.4, 15, columns=160, rows=120)


def see(shapes, sensor=CAMERA, gloss=None, **pose):
    room = Room(shapes, gloss=gloss)
    return snapshot(room, replace(sensor, **pose), rng=np.random.default_rng(0))


def make(preset="kinect", **changes):
    return Segmenter(Params.load(preset).updated(changes))


def with_tf(frame, base_height=0.0):
    pose = frame.pose.copy()
    pose[:3, 3] = 0, 0, pose[2, 3] - base_height
    return replace(frame.cloud, to_target=pose)


def in_world(points, frame):
    return points @ frame.pose[:3, :3].T + frame.pose[:3, 3]


def removed(result, frame, label):
    return result.ground.mask[frame.truth == label].mean()


@pytest.mark.parametrize("degrees", [-8, -5, 5, 9])
@pytest.mark.parametrize("start", [0.2, 1.0, 2.0])
def test_a_ramp_within_the_slope_limit_is_ground(start, degrees):
    frame = see(ramp(start, 3.0, math.radians(degrees)), height=0.8, pitch_degrees=25)
    result = make(**FOOTPRINT).segment(with_tf(frame))
    assert removed(result, frame, FLOOR) > 0.99
    assert not (in_world(result.obstacle_points(), frame)[:, 0] < 4).any()


def test_a_ramp_over_the_slope_limit_is_an_obstacle_until_the_limit_is_raised():
    frame = see(ramp(1.0, 3.0, math.radians(16)))
    high = in_world(frame.true_cloud.xyz(), frame)[:, 2] > 0.1
    assert not make(**FOOTPRINT).segment(with_tf(frame)).ground.mask[high].any()
    steeper = make(**FOOTPRINT, **{"ground.max_slope": 20})
    assert steeper.segment(with_tf(frame)).ground.mask[high].mean() > 0.98


@pytest.mark.parametrize("length", [0.06, 1.0], ids=["threshold", "mat"])
@pytest.mark.parametrize(("height", "is_ground"), [(0.01, True), (0.025, True), (0.055, False)])
def test_a_step_is_ground_up_to_the_step_limit(length, height, is_ground):
    frame = see([floor(), platform(1.0, 1.0 + length, height, THING, 1.0)])
    ahead = in_world(make(**FOOTPRINT).segment(with_tf(frame)).obstacle_points(), frame)[:, 0]
    assert (ahead < 3).any() != is_ground


@pytest.mark.parametrize("told", [FOOTPRINT, {"ground.sensor_height": 0.6}, {}])
def test_a_pallet_that_fills_the_first_frame_stays(told):
    frame = see([floor(), platform(0.15, 1.35, 0.144, THING, 1.2)], height=0.6, pitch_degrees=50)
    assert removed(make(**told).segment(with_tf(frame)), frame, THING) == 0


@pytest.mark.parametrize("rise", [0.2, -0.2, -1.2])
@pytest.mark.parametrize("base_height", [0.0, 0.3])
def test_the_floor_under_base_link_is_learned_and_no_other_level_replaces_it(base_height, rise):
    segmenter = make(target_frame="base_link")
    assert segmenter.segment(with_tf(see([floor()]), base_height)).ground.state == "found"
    frame = see(stairs(0.2, rise, THING))
    for _ in range(70):
        result = segmenter.segment(with_tf(frame, base_height))
    assert (result.ground.state, result.ground.mask.any()) == ("held", False)
    assert result.ground.height == pytest.approx(0.4, abs=0.01)
    assert (in_world(result.obstacle_points(), frame)[:, 0] < 0.8).any()


@pytest.mark.parametrize("rise", [0.1, -0.12, -1.2])
def test_the_floor_under_base_link_is_the_nearer_of_two_levels(rise):
    frame = see(stairs(1.2, rise, THING), pitch_degrees=20)
    result = make(target_frame="base_link").segment(with_tf(frame, 0.12))
    assert result.ground.height == pytest.approx(0.4, abs=0.01)
    assert not result.ground.mask[abs(in_world(frame.true_cloud.xyz(), frame)[:, 2]) > 0.05].any()


def test_a_base_frame_that_tf_reaches_serves_with_no_target_frame():
    frame = see([platform(0.2, 9, 0.2, THING)])
    cloud = replace(frame.cloud, to_base=frame.pose, base_frame="base_footprint")
    ground = make().segment(cloud).ground
    assert (ground.mask.any(), ground.guessed) == (False, False)
    assert make().segment(frame.cloud).ground.guessed


def test_with_no_tf_a_fixed_camera_does_not_take_a_stage_for_the_floor():
    segmenter, high = make(), {"height": 1.2, "pitch_degrees": 25}
    for _ in range(5):
        segmenter.segment(see([floor()], **high).cloud)
    frame = see([platform(0.6, 9, 0.4, THING)], **high)
    assert removed(segmenter.segment(frame.cloud), frame, THING) == 0


def test_a_hand_held_camera_is_judged_frame_by_frame():
    segmenter, rng = make(), np.random.default_rng(1)
    for height, pitch in rng.uniform((0.8, 20), (1.6, 40), (12, 2)):
        cloud = see([floor()], height=height, pitch_degrees=pitch).cloud
        assert np.array_equal(
            segmenter.segment(cloud).ground.mask, make().segment(cloud).ground.mask
        )


@pytest.mark.parametrize("yaw", [0.0, 0.6])
@pytest.mark.parametrize(("rise", "steps"), [(-0.12, 1), (-1.2, 1), (-0.18, 8)])
def test_a_drop_is_marked_on_its_edge_at_floor_height_with_no_gaps(rise, steps, yaw):
    shapes = [part.moved(1.2, 0, yaw) for part in stairs(0, rise, THING, steps)]
    frame = see(shapes, height=0.6, pitch_degrees=20)
    result = make(**FOOTPRINT).segment(with_tf(frame))
    x, y, z = in_world(result.obstacle_points(), frame).T
    on_way = abs(y) < 0.35
    assert abs((x - 1.2) * math.cos(yaw) + y * math.sin(yaw))[on_way].max() < 0.06
    assert abs(z[on_way]).max() < 0.02
    assert np.diff(np.sort(np.r_[-0.35, y[on_way], 0.35])).max() < 0.05
    assert removed(result, frame, THING) < 0.02


def test_a_kerb_beside_the_way_is_marked():
    shapes = [part.moved(0, 0.4, math.pi / 2) for part in stairs(0, -0.15, THING)]
    frame = see(shapes)
    x, y, _ = in_world(make(**FOOTPRINT).segment(with_tf(frame)).ground.edges, frame).T
    assert abs(y[x < 3] - 0.4).max() < 0.08
    assert x.min() < 1.2 < 2.2 < x.max()


@pytest.mark.parametrize(
    ("sensor", "preset"),
    [(replace(CAMERA, height=0.15, noise=TIME_OF_FLIGHT), "kinect"), (Lidar(0.25, 0), "lidar")],
)
@pytest.mark.parametrize("has_wall", [False, True])
def test_a_low_sensor_marks_a_drop_though_it_sees_it_at_a_flat_angle(sensor, preset, has_wall):
    wall = [box((4, 0, 0), (0.1, 18, 5), WALLS)] * has_wall
    frame = see([*stairs(1.0, -0.4, THING), *wall], sensor)
    x, y, _ = in_world(make(preset, **FOOTPRINT).segment(with_tf(frame)).ground.edges, frame).T
    on_edge = (abs(y) < 0.3) & (abs(x - 1.0) < 0.15)  # Flying pixels put a few past it.
    assert x[abs(y) < 0.3].min() > 0.85
    assert np.diff(np.sort(np.r_[-0.3, y[on_edge], 0.3])).max() < 0.1


def test_a_lidar_keeps_the_face_of_a_stage_that_is_higher_than_a_step():
    frame = see(stairs(1.5, 0.2, THING), Lidar(0.6, 0))
    x, y, _ = in_world(
        make("lidar", **FOOTPRINT).segment(with_tf(frame)).obstacle_points(), frame
    ).T
    assert ((abs(y) < 0.3) & (x < 1.7)).any()


def test_drops_can_be_switched_off():
    frame = see(stairs(1.2, -0.3, THING))
    result = make(**FOOTPRINT, **{"drops.enabled": False}).segment(with_tf(frame))
    assert len(result.obstacle_points()) == 0


@pytest.mark.parametrize("told", [FOOTPRINT, {}])
@pytest.mark.parametrize(
    "gloss", [Gloss(0.03, 0, 0), Gloss(0.02, 0.6, 0.05)], ids=["glints", "patches"]
)
def test_a_reflection_is_no_drop_and_no_obstacle(gloss, told):
    stereo = replace(CAMERA, fov_degrees=87, noise=STEREO)
    frame = see([floor(), box((4.05, 0, 1.25), (0.1, 18, 2.5), WALLS)], stereo, gloss)
    result = make(**told).segment(with_tf(frame) if told else frame.cloud)
    assert result.ground.reflections.sum() > 30
    assert in_world(result.obstacle_points(), frame)[:, 0].min() > 3


def test_floor_that_gives_no_reading_is_marked_only_on_request():
    frame = see([platform(-5, 1.5, 0, FLOOR)])
    assert len(make(**FOOTPRINT).segment(with_tf(frame)).obstacle_points()) == 0
    asked = make(**FOOTPRINT, **{"drops.mark_unseen": True})
    points = in_world(asked.segment(with_tf(frame)).obstacle_points(), frame)
    assert len(points) > 20
    assert points[:, 0] == pytest.approx(1.5, abs=0.08)
    whole = see([floor(), box((3, 0, 1), (0.1, 18, 2), WALLS)])
    assert len(asked.segment(with_tf(whole)).ground.edges) == 0


@pytest.mark.parametrize("ahead", [1.6, 2.0, 2.2, 2.4, 3.0])
def test_a_16_beam_lidar_keeps_a_person_who_lies_ahead(ahead):
    frame = see([floor(), platform(ahead, ahead + 0.45, 0.25, THING, 1.8)], Lidar(0.8, 0))
    result = make("lidar").segment(frame.cloud)
    assert (result.labels[frame.truth == THING] >= 0).mean() > 0.6
    assert removed(result, frame, FLOOR) > 0.99


@pytest.mark.parametrize("beams", [16, 64])
def test_a_side_road_that_climbs_7_degrees_is_ground(beams):
    slope, length = math.radians(7), 25
    road = box(
        (length / 2, 0, length / 2 * math.tan(slope) - 0.05), (length, 6, 0.1), THING, 0, slope
    )
    frame = see([floor(), road.moved(4, 5, math.pi / 2)], Lidar(1.7, 0, rows=beams))
    top = (frame.truth == THING) & (abs(in_world(frame.true_cloud.xyz(), frame)[:, 0] - 4) < 2.5)
    assert make("lidar").segment(frame.cloud).ground.mask[top].mean() > 0.95


def test_an_empty_floor_goes_from_a_cloud_in_base_footprint():
    frame = see([floor()])
    assert removed(make().segment(in_world(frame.cloud.xyz(), frame)), frame, FLOOR) == 1


@pytest.mark.parametrize("sensor", [CAMERA, Lidar(0.8, 0)], ids=["camera", "lidar"])
def test_a_cloud_far_out_in_the_map_is_moved_back_to_its_sensor(sensor):
    shapes = [floor(), box((3, 0, 0.4), (0.4, 0.4, 0.8), THING)]
    frame = see([part.moved(0, 0, 2.0) for part in shapes], sensor, yaw_degrees=math.degrees(2.0))
    preset, pose = "kinect" if sensor is CAMERA else "lidar", frame.pose.copy()
    pose[:3, 3] += 500, -300, 40
    cloud = replace(frame.cloud.in_frame(pose, "map"), to_sensor=np.linalg.inv(pose))
    result = make(preset, **{"sensor.frame": "sensor"}).segment(cloud)
    (thing,) = result.clusters
    where = 500 + 2.8 * math.cos(2), -300 + 2.8 * math.sin(2)
    assert (result.doubt, result.cloud.frame_id) == ("", "map")
    assert thing.centroid[:2] == pytest.approx(where, abs=0.1)
    assert result.obstacle_points()[:, :2].mean(axis=0) == pytest.approx(where, abs=0.1)
    assert result.ground.up == pytest.approx([0, 0, 1], abs=0.01)
    assert "sensor.frame" in make(preset).segment(replace(cloud, to_sensor=None)).doubt


ROOM = [floor(), box((5, 0, 1), (0.1, 18, 4), WALLS), box((0, 0, 2.5), (18, 18, 0.1), THING)]


def test_an_upside_down_camera_loses_no_ceiling_and_says_why():
    frame = see(ROOM, pitch_degrees=0, roll_degrees=180, fov_degrees=100)
    ground = make().segment(frame.cloud).ground
    assert not ground.mask.any()
    assert "upside down" in ground.reason
    assert removed(make(up="+y").segment(frame.cloud), frame, FLOOR) > 0.98


@pytest.mark.parametrize(
    "turn", [[[-1, 0, 0], [0, -1, 0], [0, 0, 1]], [[0, 0, 1], [-1, 0, 0], [0, -1, 0]]]
)
def test_points_that_contradict_tf_lose_nothing_and_say_why(turn):
    frame = see(ROOM)
    points = frame.cloud.xyz().reshape(120, 160, 3) @ np.transpose(turn)
    result = make(**FOOTPRINT).segment(replace(Cloud.from_xyz(points), to_target=frame.pose))
    assert not result.ground.mask.any()
    assert "TF" in result.ground.reason
    assert len(result.obstacle_points()) > 1000


@pytest.mark.parametrize("name", ["realsense_viewer.ply", "lidar", "camera"])
def test_reported_clouds_in_other_axes_lose_their_floor_alone(data, tmp_path, name):
    import tarfile

    from lin_dbscan_ros.offline.reading.sources import SourceOptions, open_source

    source = data / "reports" / name, SourceOptions()
    if not name.endswith(".ply"):
        with tarfile.open(data / "reports" / "folders.tar.xz") as archive:
            for member in archive:
                if member.isfile() and "cloud_in_base_link" in member.name:
                    (tmp_path / member.name.split("/")[-1]).write_bytes(
                        archive.extractfile(member).read()
                    )
        source = tmp_path, SourceOptions(topic=f"/{name}")
    result = make("lidar" if name == "lidar" else "kinect").segment(
        next(iter(open_source(*source))).cloud
    )
    assert result.ground.state == "found"
    if name.endswith(".ply"):
        assert sorted(each.kind for each in result.clusters) == ["object"] * 3 + ["wall"]
    else:  # The floor is z = 0.
        heights, is_ground = result.xyz[2, result.kept], result.ground.mask[result.kept]
        assert is_ground[heights < 0.02].all()
        assert not is_ground[heights > 0.16].any()


def test_a_thing_beside_a_table_is_not_sliced_and_the_outline_is_the_tables():
    top, post = (
        box((1.0, 0, 0.7), (0.6, 0.8, 0.04), WALLS),
        box((1.1, 0.55, 0.5), (0.1, 0.1, 1), THING),
    )
    frame = see([top, post], height=1.4, pitch_degrees=35, columns=320, rows=240)
    result = make("tabletop").segment(frame.cloud)
    assert removed(result, frame, THING) == 0
    outline = in_world(result.ground.outline, frame)
    assert np.r_[outline.min(axis=0), outline.max(axis=0)] == pytest.approx(
        [0.7, -0.4, 0.72, 1.3, 0.4, 0.72], abs=0.03
    )
