"""The TF tree."""

import math

import numpy as np
import pytest
from messages.cameras import transform

from lin_dbscan_ros import Cloud, InputError, Params
from lin_dbscan_ros.messages.transforms import MAX_FRAMES, MAX_SAMPLES, TransformTree

SECOND = 10**9


def yaw(degrees):
    return 0, 0, math.sin(math.radians(degrees / 2)), math.cos(math.radians(degrees / 2))


def tree_of(*moving, static=()):
    tree = TransformTree()
    for message in static:
        tree.add(message, static=True)
    for message in moving:
        tree.add(message, static=False)
    return tree


def moved(tree, target, source, seconds, point=(0, 0, 0)):
    return (tree.lookup(target, source, round(seconds * SECOND)) @ [*point, 1])[:3].tolist()


def driving(*seconds):
    """At 1 m/s along x."""
    return [transform("odom", "base", (time, 0, 0), seconds=time) for time in seconds]


def test_an_optical_frames_z_is_the_robots_x():
    tree = tree_of(static=[transform("base", "cam", (0.1, 0, 0.5), (-0.5, 0.5, -0.5, 0.5))])
    assert moved(tree, "base", "cam", 99, (1, 2, 3)) == pytest.approx([3.1, -1, -1.5])


def test_a_look_up_goes_up_one_branch_and_down_another():
    links = transform("base", "a", (1, 0, 0), yaw(90)), transform("base", "b", (0, 2, 0), yaw(-90))
    assert moved(tree_of(static=links), "b", "a", 1, (1, 0, 0)) == pytest.approx([1, 1, 0])


def test_a_frame_needs_no_transform_into_itself():
    assert moved(tree_of(), "cam", "/cam", 1, (1, 2, 3)) == [1, 2, 3]


def test_between_samples_a_frame_moves_straight_and_turns_the_shorter_way():
    tree = tree_of(
        transform("odom", "base", (0, 0, 0), yaw(170), 1),
        transform("odom", "base", (4, 0, 0), yaw(-150), 2),
    )
    assert moved(tree, "odom", "base", 1.25, (1, 0, 0)) == pytest.approx([0, 0, 0], abs=1e-9)


def test_random_chains_agree_with_scipy():
    scipy, rng = pytest.importorskip("scipy.spatial.transform"), np.random.default_rng(0)
    tree, expected = TransformTree(), [1, 2, 3]
    for child in range(6):
        moves, turns = rng.normal(size=(2, 3)), scipy.Rotation.from_quat(rng.normal(size=(2, 4)))
        for time, move, turn in zip((1, 2), moves, turns.as_quat()):
            tree.add(transform(f"{child + 1}", f"{child}", move, turn, time), static=False)
        expected = scipy.Slerp([1, 2], turns)(1.3).apply(expected) + [0.7, 0.3] @ moves
    assert moved(tree, "6", "0", 1.3, (1, 2, 3)) == pytest.approx(expected)
    assert moved(tree, "0", "6", 1.3, expected) == pytest.approx([1, 2, 3])


def test_samples_may_come_out_of_order_or_twice():
    assert moved(tree_of(*driving(1, 2, 1.5, 2)), "odom", "base", 1.75)[0] == pytest.approx(1.75)


@pytest.mark.parametrize(("seconds", "x"), [(0.6, 1), (2.4, 2), (0, 2)])
def test_the_nearest_sample_serves_for_half_a_second_and_the_latest_for_a_stamp_of_0(seconds, x):
    assert moved(tree_of(*driving(1, 2)), "odom", "base", seconds)[0] == x


def test_time_that_jumps_back_forgets_the_old_samples():
    tree = tree_of(*driving(50, 51, 0.9, 1))
    assert moved(tree, "odom", "base", 1.2)[0] == moved(tree, "odom", "base", 0)[0] == 1


def test_a_frame_may_get_a_new_parent():
    tree = tree_of(*driving(1), transform("map", "base", (5, 0, 0), seconds=1))
    assert moved(tree, "map", "base", 1) == [5, 0, 0]


@pytest.mark.parametrize(
    "bad",
    [
        transform("odom", "base", (math.nan, 0, 0), seconds=1),
        transform("odom", "base", turn=(0, 0, 0, 0), seconds=1),
        transform("", "base", seconds=1),
        transform("base", "base", seconds=1),
    ],
)
def test_a_transform_that_tf2_would_ignore_changes_nothing(bad):
    assert moved(tree_of(*driving(1), bad), "odom", "base", 1) == [1, 0, 0]


@pytest.mark.parametrize(
    ("messages", "source", "cause"),
    [
        ([], "base", "nothing has come on /tf or /tf_static"),
        (driving(5), "", "the frame has no frame_id"),
        (driving(5), "cam", "TF has no frame 'cam', only base, odom"),
        ([*driving(5), transform("a", "b")], "b", "they are in separate trees, under 'a' and"),
        ([*driving(5), transform("a", "b"), transform("b", "a")], "b", "they are in separate"),
        (driving(1, 2), "base", "TF from 'odom' to 'base' ends 3.0 s before the frame's stamp"),
        (driving(9), "base", "TF from 'odom' to 'base' starts 4.0 s after"),
    ],
)
def test_a_missing_transform_is_reported_by_name(messages, source, cause):
    with pytest.raises(InputError, match=f"no transform from '{source}' to 'odom': {cause}"):
        moved(tree_of(*messages), "odom", source, 5)


def test_old_samples_and_passing_frames_are_forgotten_but_static_ones_are_not():
    tree = tree_of(*driving(*range(1, MAX_SAMPLES + 3)), static=[transform("base", "cam")])
    with pytest.raises(InputError, match=r"starts 2\.0 s after"):
        moved(tree, "odom", "base", 1)
    for tag in range(MAX_FRAMES):
        tree.add(transform("cam", f"tag{tag}"), static=False)
    assert moved(tree, "base", f"tag{MAX_FRAMES - 1}", 0) == [0, 0, 0]
    with pytest.raises(InputError, match="no frame 'tag0'"):
        moved(tree, "base", "tag0", 0)


def test_a_cloud_is_placed_in_the_frames_that_the_parameters_name():
    tree = tree_of(*driving(1, 2), static=[transform("base", "cam", (0.25, 0, 0))])
    cloud = Cloud.from_xyz([[0, 0, 1]], 2 * SECOND, "cam")

    def offsets(**frames):
        placed = tree.place(cloud, Params(**frames))
        return [
            None if each is None else each[0, 3] for each in (placed.to_target, placed.to_fixed)
        ]

    assert offsets() == [None, None]
    assert offsets(target_frame="base") == [0.25, 0.25]
    assert offsets(fixed_frame="odom") == [None, 2.25]
    assert offsets(target_frame="base", fixed_frame="odom") == [0.25, 2.25]


@pytest.mark.parametrize("after", [(), (51.1,), (51.1, 3, 51.2), (45.1, 45.2, 51.1)])
def test_late_samples_wipe_no_history(after):
    tree = tree_of(*driving(49, 50, 51, 45, *after))
    assert moved(tree, "odom", "base", 50.5)[0] == pytest.approx(50.5)
    assert moved(tree, "odom", "base", 0)[0] >= 51


def test_a_loop_that_reaches_the_old_times_keeps_its_own_poses():
    again = [transform("odom", "base", (-k / 2, 0, 0), seconds=k / 2) for k in range(2, 11)]
    tree = tree_of(*driving(1, 2, 3, 3.7, 4), *again)
    assert moved(tree, "odom", "base", 3.7)[0] == pytest.approx(-3.7)


@pytest.mark.parametrize("turn", [(0, 0, 0.7, 0.7), (0, 0, 1.57, 1), (0.5, 0, 0, 1)])
def test_a_quaternion_far_from_unit_length_is_refused_and_named(turn):
    tree = tree_of(static=[transform("base", "cam", turn=turn)])
    with pytest.raises(InputError, match="'base' to 'cam' is ignored: its quaternion has the len"):
        moved(tree, "base", "cam", 1)


def test_a_rounded_quaternion_is_normalised():
    tree = tree_of(static=[transform("base", "cam", turn=(0, 0, 0.71, 0.71))])
    assert moved(tree, "base", "cam", 1, (1, 0, 0)) == pytest.approx([0, 1, 0])


@pytest.mark.parametrize(
    ("links", "base", "height"),
    [
        ("base_footprint>base_link base_link>cam", "base_footprint", 2),
        ("base_link>base_footprint base_link>cam", "base_footprint", 0),
        ("base_link>cam", "base_link", 1),
        ("r1/base_link>cam map>r1/base_link map>base_footprint", "r1/base_link", 1),
        ("base_link>arm/base_link arm/base_link>cam", "base_link", 2),
        ("map>cam map>base_link", "base_link", 0),
        ("map>cam map>r2/base_link", "", None),
        ("velodyne_base_link>cam odom>base_link", "", None),
        ("", "", None),
    ],
)
def test_the_robots_base_is_found_with_no_parameter(links, base, height):
    tree = tree_of(static=[transform(*link.split(">"), (0, 0, 1)) for link in links.split()])
    cloud = tree.place(Cloud.from_xyz([[0, 0, 1]], SECOND, "cam"), Params())
    assert cloud.base_frame == base
    assert (None if cloud.to_base is None else cloud.to_base[2, 3]) == height


def test_a_cloud_is_placed_for_its_sensor_and_its_outputs():
    tree = tree_of(*driving(1, 2), static=[transform("base", "cam", (0.25, 0, 0))])
    params = Params().updated({"sensor.frame": "cam", "output_frame": "base"})
    cloud = tree.place(Cloud.from_xyz([[0, 0, 1]], 2 * SECOND, "odom"), params)
    assert (cloud.to_sensor[0, 3], cloud.to_output[0, 3]) == (-2.25, -2)
