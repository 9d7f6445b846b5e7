"""People, found by their legs, heads and motion."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import people as benchmark
from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.simulation import (
    FLOOR,
    FURNITURE,
    Camera,
    Room,
    Walker,
    box,
    cylinder,
    film,
    floor,
)
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.people.sections import describe

LEGS = Params.load("legs")
LOW = Camera(0.3, 0.0, columns=320, rows=240)
BARE = [floor(), box((6.1, 0, 1.4), (0.2, 12, 2.8), 2)]


def stander(x, y=0.0, heading=math.pi, label=9):
    return Walker(label, np.array([[x, y]]), heading)


def frames(shapes=(), walkers=(), count=1, camera=LOW):
    return list(film(Room([*BARE, *shapes], walkers), camera, count, rate=10))


def watch(shots, params=LEGS, field=None):
    """The people of each frame. `field` of the cloud is given the camera's true pose."""
    segmenter = Segmenter(params)
    clouds = [replace(shot.cloud, **({field: shot.pose} if field else {})) for shot in shots]
    return [segmenter.segment(cloud).people for cloud in clouds]


def in_world(people, shot):
    return people.position @ shot.pose[:3, :3].T + shot.pose[:3, 3]


@pytest.mark.parametrize("distance", [1.0, 2.0, 3.9])
@pytest.mark.parametrize("heading", [0, 50, 90, 180])
def test_someone_who_stands_is_found_in_one_frame_on_the_floor(distance, heading):
    [shot] = frames(walkers=[stander(distance, 0.2, math.radians(heading))])
    found = in_world(watch([shot])[0], shot)
    assert found[:, :2] == pytest.approx(np.array([[distance, 0.2]]), abs=0.2)
    assert found[0, 2] == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("name", FURNITURE)
def test_furniture_is_nobody(name):
    rng = np.random.default_rng(5)
    for distance in (1.3, 1.8, 2.5, 3.5):
        yaw = rng.uniform(0, math.tau)
        piece = [part.moved(distance, 0.1, yaw) for part in FURNITURE[name](rng, 5)]
        assert len(watch(frames(piece))[0]) == 0


@pytest.mark.parametrize(("apart", "height", "people"), [(0.25, 1, 1), (0.7, 1, 0), (0.25, 0.4, 0)])
def test_two_trouser_legs_are_a_person_unless_far_apart_or_seen_to_end(apart, height, people):
    tubes = [cylinder((1, y, 0), (1, y, height), 0.07, 5) for y in (-apart / 2, apart / 2)]
    assert len(watch(frames(tubes))[0]) == people


def test_two_boards_as_wide_as_legs_are_nobody():
    boards = [box((1, y, 0.5), (0.02, 0.14, 1), 5) for y in (-0.125, 0.125)]
    assert len(watch(frames(boards))[0]) == 0


def test_two_people_in_one_cluster_are_two():
    [shot] = frames(walkers=[stander(2.5, -0.26), stander(2.5, 0.26, label=10)])
    result = Segmenter(LEGS).segment(shot.cloud)
    assert len({np.median(result.labels[shot.truth == label]) for label in (9, 10)}) == 1
    assert sorted(in_world(result.people, shot)[:, 1]) == pytest.approx([-0.26, 0.26], abs=0.1)


def test_the_points_of_a_person_are_of_that_kind_and_those_of_a_box_beside_them_are_not():
    [shot] = frames([box((2.5, 0.65, 0.2), (0.4, 0.4, 0.4), 5)], [stander(2.5)])
    kinds = Segmenter(LEGS).segment(shot.cloud).kinds()
    assert np.mean(kinds[shot.truth == 9] == Kind.PERSON) > 0.95
    assert not (kinds[shot.truth != 9] == Kind.PERSON).any()


@pytest.mark.parametrize(("height", "pitch"), [(0.8, 10), (0.8, 25), (1.2, 20), (1.8, 35)])
def test_the_default_preset_finds_people_from_a_high_or_pitched_camera(height, pitch):
    people = [stander(1.8, -0.5), stander(3.0, 0.6, math.radians(60), label=10)]
    [shot] = frames(walkers=people, camera=replace(LOW, height=height, pitch_degrees=pitch))
    found = in_world(watch([shot], Params().updated({"legs.enabled": True}))[0], shot)
    assert found[found[:, 0].argsort(), :2] == pytest.approx(
        np.array([[1.8, -0.5], [3, 0.6]]), abs=0.2
    )


def test_a_real_person_is_found_from_the_moment_that_they_stand_at_a_wall(data):
    pytest.importorskip("PIL")
    assert benchmark.score_urfall(frames=12) == (12, 0)


def test_with_no_floor_a_head_on_shoulders_is_enough():
    [shot] = frames(walkers=[stander(1.5)], camera=replace(LOW, height=1.4))
    [people] = watch([shot], LEGS.updated({"ground.enabled": False}))
    assert in_world(people, shot)[:, :2] == pytest.approx(np.array([[1.5, 0]]), abs=0.15)


def test_the_floor_is_remembered_while_it_is_out_of_sight():
    [shot] = frames(walkers=[stander(1.2)])
    segmenter = Segmenter(LEGS)
    image = shot.cloud.xyz().reshape(*shot.cloud.shape, 3)
    segmenter.segment(image, 1.0)
    image[shot.truth.reshape(shot.cloud.shape) == FLOOR] = np.nan
    for seconds in np.arange(2, 4, 0.1):
        people = segmenter.segment(image, seconds).people
    assert people.id.tolist() == [1]


def test_a_walker_has_one_id_a_velocity_and_faces_the_way_they_walk():
    shots = frames(walkers=[Walker.straight(9, (2.5, -1), (2.5, 2), 1.0)], count=18)
    seen = watch(shots)
    assert [people.id.tolist() for people in seen] == [[1]] * 18
    turn = shots[-1].pose[:3, :3]
    assert turn @ seen[-1].velocity[0] == pytest.approx([0, 1, 0], abs=0.2)
    x, y, z, w = seen[-1].orientation[0]
    ahead = 1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)
    up = 2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)
    assert turn @ ahead == pytest.approx([0, 1, 0], abs=0.2)
    assert turn @ up == pytest.approx([0, 0, 1], abs=0.02)


def test_people_can_be_moved_into_the_world():
    [shot] = frames(walkers=[stander(2, 1)])
    people = watch([shot])[0].in_frame(shot.pose)
    assert people.position[0] == pytest.approx([2, 1, 0], abs=0.1)
    x, y, z, w = people.orientation[0]  # Upright, and facing the camera.
    assert (x, y, 2 * math.atan(z / w) % math.tau) == pytest.approx((0, 0, 3.605), abs=0.05)


def test_someone_who_walks_behind_a_cupboard_comes_out_with_their_id():
    cupboard = box((2, 0, 1), (0.3, 0.7, 2), 5)
    seen = watch(frames([cupboard], [Walker.straight(9, (3, -1.4), (3, 2), 1.1)], count=25))
    assert seen[0].id.tolist() == seen[-1].id.tolist() == [1]
    assert min(map(len, seen)) == 0


def test_someone_lost_from_sight_is_reported_for_a_quarter_of_a_second_more():
    seen = watch(frames(walkers=[stander(2)], count=3) + frames(count=7)[3:])
    assert [len(people) for people in seen] == [1, 1, 1, 1, 1, 0, 0]


def skirt(y):
    return cylinder((1.2, y, 0), (1.2, y, 1.2), 0.19, 5, 0.1)


def test_a_doubtful_shape_is_a_person_once_it_has_walked():
    shots = [frames([skirt(-0.4 + 0.08 * k)])[0] for k in range(10)]
    segmenter = Segmenter(LEGS)
    counts = [len(segmenter.segment(shot.cloud, 1 + k / 10).people) for k, shot in enumerate(shots)]
    assert counts[:5] == [0] * 5
    assert counts[-1] == 1


@pytest.mark.parametrize("field", [None, "to_fixed"])
def test_the_cameras_own_motion_makes_no_person_of_a_doubtful_shape(field):
    others = [box((3, y, 0.2), (0.3, 0.3, 0.4), 6) for y in (-1, 0.5, 1.2)]
    shots = frames([skirt(0.3), *others], count=12, camera=replace(LOW, turn_degrees=25))
    assert not any(map(len, watch(shots, field=field)))


def test_in_a_fixed_frame_someone_who_stands_has_no_velocity_as_the_robot_drives():
    shots = frames(walkers=[stander(3)], count=10, camera=replace(LOW, speed=0.8))
    assert not watch(shots, field="to_fixed")[-1].velocity.any()
    assert watch(shots)[-1].velocity[0] == pytest.approx([0, 0, -0.8], abs=0.2)


def test_time_that_jumps_back_forgets_the_people():
    left, right = (frames(walkers=[stander(2.5, y)])[0].cloud for y in (1, -1))
    segmenter = Segmenter(LEGS)
    ids = [
        segmenter.segment(*each).people.id.tolist() for each in ((left, 5), (right, 6), (right, 1))
    ]
    assert ids == [[1], [2], [1]]


@pytest.mark.parametrize("axes", [np.eye(3), np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]]).T])
def test_unorganised_and_x_forward_clouds_show_the_same_person(axes):
    [shot] = frames(walkers=[stander(1.2, 0.2)])
    points = shot.cloud.xyz()[shot.truth > 0] @ axes.T
    position = Segmenter(LEGS).segment(points).people.position @ axes
    assert position == pytest.approx(watch([shot])[0].position, abs=0.03)


@pytest.mark.parametrize(
    "change", [{"legs.enabled": False}, {"legs.max_range": 2.0}, {"legs.min_height": 2.0}]
)
def test_parameters_rule_someone_out(change):
    assert len(watch(frames(walkers=[stander(3.9)]), LEGS.updated(change))[0]) == 0


@pytest.mark.parametrize("model", ["camera", "lidar", "none"])
def test_odd_clouds_show_nobody(model):
    rng = np.random.default_rng(2)
    changes = {"sensor.model": model, "min_cluster_size": 1}
    segmenter = Segmenter(Params.load("paper").updated({**changes, "legs.enabled": True}))
    overhead = np.column_stack([np.zeros((500, 2)), np.linspace(0.1, 2, 500)])
    clouds = [[], [[np.nan] * 3], [[3e38] * 3] * 9, [[1, 1, 1]] * 99, overhead]
    for points in [*clouds, rng.uniform(-1, 1, (20_000, 3))]:
        assert len(segmenter.segment(Cloud.from_xyz(points)).people) == 0


def test_a_sections_width_and_bulge_are_those_of_its_curve():
    across = np.linspace(-0.1, 0.1, 401)
    board, parabola = (np.array([2 + k * across**2, across, 0 * across]) for k in (0, 5))
    sections = describe(np.hstack([board, parabola]).astype("f4"), np.int32([0, 1]).repeat(401))
    assert sections["width"] == pytest.approx([0.2, 0.2], abs=0.002)
    assert sections["bulge"] == pytest.approx([0, 0.05 / 0.1], abs=0.01)


def test_precision_and_recall_are_at_least_090_in_simulated_rooms():
    tally = benchmark.score(map(benchmark.room, range(2000, 2010)))
    assert tally.counts["found"] > 200
    assert min(tally.share("false"), tally.share("missed")) >= 0.9


@pytest.mark.parametrize("name", benchmark.REAL)
def test_everyone_in_a_real_frame_is_found_and_nothing_else(data, name):
    pytest.importorskip("PIL")
    truth = benchmark.REAL[name]
    assert benchmark.score_real(data / name, truth) == (len(truth), 0, 0)
