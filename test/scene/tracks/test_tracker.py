"""Ids and velocities across frames."""

from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.simulation.shapes import rotation
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.tracks import tracker

CUBE = np.mgrid[-0.1:0.11:0.04, -0.1:0.11:0.04, -0.1:0.11:0.04].reshape(3, -1).T
STILL = (3.0, -2.0, 0.0)


def tracking(**changes):
    named = {f"tracks.{name}": value for name, value in changes.items()}
    return Segmenter(Params.load("paper").updated({"tracks.enabled": True, **named}))


def cubes(*centres):
    return np.vstack([np.zeros((0, 3)), *(CUBE + centre for centre in centres)])


def see(segmenter, seconds, *centres):
    return segmenter.segment(cubes(*centres), seconds).clusters


def glide(seconds):
    return 2.0, -1.0 + seconds, 0.0


def test_an_id_stays_with_its_object_whatever_the_order_of_the_points():
    segmenter = tracking()
    assert see(segmenter, 1.0, STILL, glide(0)).id.tolist() == [1, 2]
    assert see(segmenter, 1.03, glide(0.03), STILL).id.tolist() == [2, 1]


@pytest.mark.parametrize("rate", [5, 15, 30, 90])
def test_velocity_is_in_metres_a_second_at_any_frame_rate(rate):
    segmenter = tracking()
    for seconds in np.arange(0, 1.5, 1 / rate):
        clusters = see(segmenter, 1 + seconds, glide(seconds), STILL)
    assert clusters.id.tolist() == [1, 2]
    assert clusters.velocity == pytest.approx(np.array([[0, 1, 0], [0, 0, 0]]), abs=0.03)


@pytest.mark.parametrize(("hidden", "same"), [(0.5, True), (1.2, True), (1.8, False)])
def test_a_moving_object_keeps_its_id_while_hidden_for_up_to_the_memory(hidden, same):
    segmenter = tracking(memory=1.5)
    for seconds in np.arange(0, 1.2 + hidden, 1 / 30):
        shown = [] if 1 < seconds < 1 + hidden else [glide(seconds)]
        clusters = see(segmenter, 1 + seconds, STILL, *shown)
    assert clusters.id.tolist() == [1, 2 if same else 3]


def test_two_that_cross_while_hidden_do_not_swap_ids():
    segmenter = tracking()
    for seconds in np.arange(0, 1.5, 1 / 30):
        both = [] if 0.75 < seconds < 1.25 else [glide(seconds), (2.05, 1 - seconds, 0)]
        clusters = see(segmenter, 1 + seconds, *both)
    assert clusters.id.tolist() == [1, 2]


def test_of_two_tracks_that_fit_a_cluster_the_older_one_keeps_it():
    segmenter = tracking()
    for frame in range(36):
        both = [(3, 0, 0), (3, 0.36, 0)]
        assert see(segmenter, 1 + frame / 30, *both[: 1 + (frame > 31)]).id[0] == 1
    assert see(segmenter, 2.4, (3, 0.19, 0)).id.tolist() == [1]


def test_a_thing_of_another_size_does_not_take_over_an_id():
    segmenter = tracking()
    see(segmenter, 1.0, STILL)
    large = np.mgrid[-1:1:0.04, -1:1:0.04, -0.1:0.11:0.04].reshape(3, -1).T + STILL
    assert segmenter.segment(large, 1.03).clusters.id.tolist() == [2]


def test_tracks_start_again_when_the_fixed_frame_comes():
    segmenter = tracking()
    see(segmenter, 1.0, glide(0), STILL)
    placed = replace(Cloud.from_xyz(cubes(STILL)), to_fixed=np.eye(4))
    assert segmenter.segment(placed, 1.03).clusters.id.tolist() == [1]


@pytest.mark.parametrize(("min_speed", "speed"), [(0.9, 1), (1.1, 0)])
def test_an_object_slower_than_min_speed_has_no_velocity(min_speed, speed):
    segmenter = tracking(min_speed=min_speed)
    for seconds in np.arange(0, 1, 0.1):
        clusters = see(segmenter, 1 + seconds, glide(seconds))
    assert clusters.velocity[0, 1] == pytest.approx(speed, abs=0.03)


def test_a_still_object_that_is_being_covered_has_no_velocity():
    segmenter = tracking()
    board = np.mgrid[2:2.01, 0:1:0.02, 0:0.4:0.02].reshape(3, -1).T
    for frame in range(25):
        clusters = segmenter.segment(board[board[:, 1] >= frame / 30], 1 + frame / 30).clusters
        assert clusters.id.tolist() == [1]
        assert not clusters.velocity.any()


def test_noise_gives_a_still_object_no_velocity():
    segmenter, rng = tracking(), np.random.default_rng(0)
    for frame in range(60):
        shaken = STILL + rng.normal(0, 0.01, 3)
        assert not see(segmenter, 1 + frame / 30, shaken).velocity.any()


def drive(field):
    """The last frame of a sensor that drives and turns, and its rotation into the world."""
    segmenter = tracking()
    for seconds in np.arange(0, 1.5, 1 / 30):
        pose = np.eye(4)
        pose[:3, :3], pose[0, 3] = rotation(2, 0.6 * seconds), 0.5 * seconds
        seen = (cubes(STILL, glide(seconds)) - pose[:3, 3]) @ pose[:3, :3]
        cloud = replace(Cloud.from_xyz(seen), **({field: pose} if field else {}))
        clusters = segmenter.segment(cloud, 1 + seconds).clusters
    return clusters, pose[:3, :3]


@pytest.mark.parametrize("field", ["to_fixed", "to_target"])
def test_in_a_fixed_frame_the_sensors_own_motion_is_left_out(field):
    clusters, turn = drive(field)
    assert clusters.id.tolist() == [1, 2]
    assert clusters.velocity @ turn.T == pytest.approx(np.array([[0, 0, 0], [0, 1, 0]]), abs=0.03)


def test_with_no_fixed_frame_velocity_is_relative_to_the_sensor():
    clusters, _ = drive(None)
    assert clusters.id.tolist() == [1, 2]
    assert np.linalg.norm(clusters.velocity[0]) > 1


@pytest.mark.parametrize(("speed", "turn"), [(25, 0), (8, 0.5), (0, 1)])
def test_with_no_poses_a_street_keeps_its_ids_at_road_speeds(speed, turn):
    posts = np.random.default_rng(3).uniform((-20, -9, 0), (40, 9, 1), (25, 3))
    segmenter = tracking(max_speed=30.0)
    for seconds in np.arange(0, 0.8, 0.1):
        car = (30 - 12 * seconds, 12, 0)
        points = (cubes(*posts, car) - (speed * seconds, 0, 0)) @ rotation(2, turn * seconds)
        clusters = segmenter.segment(points, 1 + seconds).clusters
        assert clusters.id.tolist() == list(range(1, 27))
    if not turn:
        assert clusters.velocity[:, 0] == pytest.approx([-speed] * 25 + [-speed - 12], abs=0.1)


def test_a_jerk_of_a_hand_held_sensor_moves_no_id_to_a_neighbour():
    places = [(2, 0.4 * k, 0.1 * k * k) for k in range(5)]
    segmenter = tracking()
    for frame in range(12):
        shift = (0, 0.3 * (frame > 9), 0)
        assert see(segmenter, 1 + frame / 10, *np.add(places, shift)).id.tolist() == [1, 2, 3, 4, 5]


def test_when_a_cluster_falls_apart_the_id_stays_with_the_largest_piece():
    segmenter = tracking()
    plate = np.mgrid[2:2.01, 0:1:0.02, 0:1:0.02].reshape(3, -1).T
    end = np.mgrid[2:2.2:0.02, 0.8:1:0.02, 0:0.2:0.02].reshape(3, -1).T
    rim = plate[(plate[:, 1] < 0.03) | (plate[:, 2] > 0.97)]
    for frame in range(5):
        segmenter.segment(np.vstack([plate, end]), 1 + frame / 30)
    assert segmenter.segment(np.vstack([rim, end]), 1.17).clusters.id.tolist() == [2, 1]


def test_a_hidden_thing_gets_its_id_back_from_the_scrap_that_first_comes_into_view():
    segmenter = tracking()
    board = np.mgrid[2:2.01, 0:1:0.02, 0:1:0.02].reshape(3, -1).T
    for frame, shown in enumerate([1] * 9 + [0] * 3 + [0.02, 0.06, 0.15, 0.3, 0.6]):
        clusters = segmenter.segment(
            board[board[:, 1:].max(axis=1) < shown], 1 + frame / 10
        ).clusters
    assert clusters.id.tolist() == [1]
    assert clusters.age == pytest.approx([1.6])


def test_ids_on_a_real_table_switch_at_most_three_times(data):
    pytest.importorskip("PIL")
    from benchmarks.tracks_real import count, washington

    counts = count(washington(), Params.load("tabletop"))
    assert counts.steps > 280
    assert counts.switches <= 3


def test_time_that_jumps_back_resets_the_tracks():
    segmenter = tracking()
    for seconds in np.arange(0, 1, 1 / 30):
        see(segmenter, 10 + seconds, STILL, glide(seconds))
    clusters = see(segmenter, 10.0, glide(1))
    assert clusters.id.tolist() == [1]
    assert not clusters.velocity.any()


@pytest.mark.parametrize("stamp", [None, 0.0, 1.7e9])
def test_frames_with_no_zero_or_repeated_stamps_are_taken_to_come_at_30_hz(stamp):
    segmenter = tracking()
    for frame in range(30):
        clusters = see(segmenter, stamp, glide(frame / 30))
    assert clusters.id.tolist() == [1]
    assert clusters.velocity[0] == pytest.approx([0, 1, 0], abs=0.03)


def test_frames_stamped_in_a_burst_do_not_fling_a_track_away():
    segmenter = tracking()
    see(segmenter, 1.0, STILL)
    see(segmenter, 1.000001, np.add(STILL, 0.005))
    assert see(segmenter, 1.033, STILL).id.tolist() == [1]


def test_a_still_object_keeps_its_id_over_a_pause_in_the_input():
    segmenter = tracking()
    see(segmenter, 1.0, glide(0), STILL)
    assert see(segmenter, 3600.0, STILL).id.tolist() == [2]


def test_ids_start_again_before_they_overflow_an_int32():
    segmenter = tracking(memory=0.0)
    see(segmenter, 1.0, STILL)
    segmenter._world._track_ids.last = np.iinfo(np.int32).max - 4
    ids = [see(segmenter, 2 + k, (10 * k, 9, 0), (10 * k, 19, 0)).id.tolist() for k in range(3)]
    assert ids == [[2**31 - 4, 2**31 - 3], [2**31 - 2, 2**31 - 1], [1, 2]]


def test_ids_are_unique_and_memory_is_bounded_among_thousands_of_fleeting_clusters():
    segmenter, rng = tracking(memory=60.0), np.random.default_rng(1)
    for frame in range(6):
        clusters = segmenter.segment(rng.uniform(-50, 50, (5000, 3)), 1 + frame / 30).clusters
        assert len(set(clusters.id.tolist()) - {0}) == len(clusters) > 4900
    assert len(segmenter._world._sources[""].tracker._tracks) <= len(clusters) + tracker.MAX_HIDDEN


def test_every_cluster_of_a_lattice_keeps_its_id():
    lattice, segmenter = np.mgrid[1:9:0.2, 1:9:0.2, 1:2].reshape(3, -1).T, tracking()
    first = segmenter.segment(lattice).ids()
    assert segmenter.segment(lattice[::-1] + 0.01).ids().tolist() == first[::-1].tolist()


def test_a_stray_point_at_1e30_disturbs_no_track():
    segmenter = tracking()
    for frame in range(10):
        points = np.vstack([cubes(glide(frame / 30)), [[1e30, -1e30 * (frame % 2), 0]]])
        clusters = segmenter.segment(points).clusters
    assert clusters.id[0] == 1
    assert np.isfinite(clusters.velocity).all()


def test_with_tracking_off_ids_follow_the_labels():
    segmenter = tracking()
    see(segmenter, 1.0, STILL, glide(0))
    segmenter.params = Params.load("paper")
    assert see(segmenter, 1.03, glide(0), STILL).id.tolist() == [1, 2]


@pytest.mark.parametrize("preset", ["kinect", "legs"])
def test_idf1_is_at_least_090_on_simulated_people_who_cross_paths(preset):
    pytest.importorskip("scipy")
    from benchmarks.harness.identity import idf1
    from benchmarks.tracks import CAMERAS, count, crossing

    rooms = [count(crossing(seed, CAMERAS[preset]), Params.load(preset)) for seed in (2000, 2001)]
    assert idf1(rooms) >= 0.9


def test_idf1_of_a_case_worked_on_paper():
    pytest.importorskip("scipy")
    from benchmarks.harness.identity import Identities, idf1

    counts = Identities()
    for pairs in 3 * [[(1, 7), (2, 8)]] + [[(1, 8), (2, 7)], [(1, 7)]]:
        counts.add(2, len(pairs), pairs)
    assert idf1([counts]) == 2 * 7 / (10 + 9)
