"""Parameters, from a file and through the services."""

from ros.rig import COMPILING  # isort: skip (It skips the module where there is no ROS.)

import pytest
from rcl_interfaces.srv import DescribeParameters, ListParameters
from ros.frames import groups, in_namespace, stamp_of, two_patches
from rosgraph_msgs.msg import Clock

from lin_dbscan_ros.params import DECLARATIONS


def test_a_change_holds_from_the_next_frame(node, camera):
    assert groups(camera.ask(two_patches())).max() == 2
    assert node.set({"gamma": 0.25})[0].successful
    assert groups(camera.ask(two_patches())).max() == 1
    assert node.set({"min_cluster_size": 801})[0].successful
    assert groups(camera.ask(two_patches())).max() == 0


def test_a_whole_number_is_as_good_as_a_float_and_the_other_way_round(node):
    results = node.set({"gamma": 1, "min_pts": 2.0, "crop.box_max": [1, 2, 3]})
    assert all(result.successful for result in results)
    gamma, min_pts, corner = node.get("gamma", "min_pts", "crop.box_max")
    assert (repr(gamma), repr(min_pts), list(corner)) == ("1.0", "2", [1.0, 2.0, 3.0])


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("gamma", -1.0, "gamma must be from"),
        ("gamma", float("nan"), "gamma must be a finite number"),
        ("gamma", "small", "gamma must be a finite number"),
        ("gamma", None, "gamma must be a finite number"),
        ("min_pts", 1.5, "min_pts must be a whole number"),
        ("up", "sky", "up must be one of"),
        ("crop.min_range", 9000.0, "must be below crop.max_range"),
    ],
)
def test_a_bad_value_is_refused_with_the_reason_and_changes_nothing(node, name, value, reason):
    before = node.get(name)
    (result,) = node.set({name: value})
    assert not result.successful
    assert reason in result.reason
    assert node.get(name) == before


def test_a_misspelt_name_gets_the_nearest_real_one(node):
    assert "did you mean 'gamma'" in node.set({"gama": 0.1})[0].reason


def test_one_bad_value_refuses_a_whole_atomic_set(node, camera):
    result = node.set_atomically({"gamma": 0.25, "min_pts": 0})
    assert not result.successful
    assert "min_pts" in result.reason
    assert node.get("gamma", "min_pts") == [0.05, 1]
    assert groups(camera.ask(two_patches())).max() == 2


def test_an_atomic_set_is_judged_as_a_whole(node):
    assert node.set_atomically({"crop.min_range": 500.0, "crop.max_range": 600.0}).successful


def test_every_parameter_is_described_and_every_number_has_a_range(node):
    names = node.call("list_parameters", ListParameters).result.names
    assert set(DECLARATIONS) <= set(names)
    reply = node.call("describe_parameters", DescribeParameters, names=list(DECLARATIONS))
    for each, value in zip(reply.descriptors, node.get(*DECLARATIONS), strict=True):
        assert each.description
        assert bool(each.floating_point_range) == (type(value) is float), each.name
        assert bool(each.integer_range) == (type(value) is int), each.name


def test_in_a_storm_of_changes_each_frame_sees_one_whole_set(node, camera):
    sets = [{"gamma": 0.05, "markers.ids": False}, {"gamma": 0.25, "markers.ids": True}]
    node.forget()
    for turn in range(60):
        replies = [node.set_atomically(sets[(turn + n) % 2], wait=False) for n in range(3)]
        camera.send(two_patches())
        replies += [node.set_atomically(sets[(turn + n) % 2], wait=False) for n in range(3)]
        node.rig.until(replies[-1].done)
        stamp = camera.send(two_patches())
        node.rig.until(lambda stamp=stamp: node.answers(stamp, "markers"))
    seen = {
        (len(in_namespace(markers, "boxes")), len(in_namespace(markers, "ids")))
        for markers in node.heard["markers"]
    }
    assert seen == {(2, 0), (1, 1)}


def test_a_file_a_namespace_a_remapping_and_simulated_time_work_together(rig):
    file = rig.folder / "mine.yaml"
    file.write_text("/**:\n  ros__parameters:\n    gamma: 1\n    min_cluster_sise: 5\n")
    arguments = ["--params-file", file, "-r", "points:=/front/cloud", "-p", "use_sim_time:=true"]
    node = rig.start(*arguments, namespace="/robot").ready("labelled_points")
    with node.camera("/front/cloud") as camera:  # The clock has not started.
        assert groups(camera.ask(two_patches())).max() == 1
    assert "did you mean 'min_cluster_size'" in node.log()
    with rig.publisher(Clock, "/clock") as clock:
        now = Clock()
        now.clock.sec = 42
        node.status(lambda _: stamp_of(rig.diagnostics[-1]) == 42e9, lambda: clock.publish(now))
    assert node.stop() == 0


def test_a_file_that_matches_nothing_gets_a_warning_and_an_empty_list_is_no_sensors(rig):
    (rig.folder / "mine.yaml").write_text("lin_dbscan:\n  ros__parameters:\n    gamma: 1.0\n")
    node = rig.start("--params-file", "mine.yaml", "-p", "sensors:=[]", namespace="/robot").ready()
    assert node.log().count("sets nothing for /robot/lin_dbscan") == 1
    assert "mine.yaml sets nothing" in node.log()
    assert "listening on /robot/points" in node.log()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [(["-p", "gamma:=-1"], "gamma must be from"), (["--params-file", "gone.yaml"], "gone.yaml")],
)
def test_bad_parameters_at_the_start_end_the_node_with_the_reason(rig, arguments, reason):
    node = rig.start(*arguments)
    assert rig.finish(node.process, COMPILING) == 2
    assert reason in node.log().splitlines()[-1]
    assert "Traceback" not in node.log()
