"""The lifecycle, the rate limit and the on-demand mode, over DDS."""

from ros.rig import OK, figures  # isort: skip (It skips the module where there is no ROS.)

import time

import pytest
from ros.frames import cloud, groups, patches, two_patches
from sensor_msgs.msg import PointCloud2

Trigger = pytest.importorskip("std_srvs.srv").Trigger


def subscribed(node):
    """The topics that the node hears."""
    found = node.rig.node.get_subscriber_names_and_types_by_node("lin_dbscan", "/")
    return {name for name, _ in found}


def test_it_activates_itself_and_outlives_a_transition_that_is_not_possible(node, camera):
    assert node.state() == "active"
    assert not node.change_state("configure")
    assert "autostart:=false" in node.log()
    assert groups(camera.ask(two_patches())).max() == 2


def test_a_manager_drives_it_and_while_inactive_it_hears_and_sends_nothing(rig):
    node = rig.start("-p", "autostart:=false").ready("labelled_points", "obstacles")
    assert node.state() == "unconfigured"
    for _ in range(2):
        assert node.change_state("configure")
        rig.take_waiting()
        rig.diagnostics.clear()
        node.forget()
        with rig.publisher(PointCloud2, "/points") as early:
            assert not rig.within(1.5, lambda: early.publish(two_patches()) or rig.diagnostics)
        assert not any(node.heard.values())
        assert node.call("trigger", Trigger).message == "the node is not active"
        assert node.change_state("activate")
        with node.camera() as camera:
            assert groups(camera.ask(two_patches())).max() == 2
        assert node.change_state("deactivate")
        rig.until(lambda: not subscribed(node))
        assert node.change_state("cleanup")
    assert node.change_state("unconfigured_shutdown")
    assert node.state() == "finalized"
    assert node.stop() == 0
    assert "Traceback" not in node.log()


def test_max_rate_thins_the_outputs_and_is_no_fault(node, camera):
    node.use("paper", {"max_rate": 2.0})
    node.forget()
    began, answers = time.monotonic(), node.heard["labelled_points"]

    def stream():
        camera.send(two_patches())
        node.rig.within(0.05, lambda: False)

    node.rig.until(lambda: stream() or len(answers) >= 5)
    assert time.monotonic() - began >= 3.5 / 2.0
    told = figures(node.status(lambda status: status.level == OK, stream))
    assert float(told["input rate (Hz)"]) > float(told["output rate (Hz)"])


def triggered(node, camera, frame):
    """Call the service while the camera streams."""
    call = node.call("trigger", Trigger, wait=False)
    return node.rig.until(lambda: camera.send(frame) and node.rig.within(0.1, call.result))


@pytest.mark.parametrize("own_thread", [False, True])
def test_on_demand_a_call_segments_one_frame_and_says_if_it_could_not(node, camera, own_thread):
    node.use("paper", {"on_demand": True, "timeout": 0.2, "own_thread": own_thread})
    reply = node.call("trigger", Trigger)
    assert not reply.success
    assert "/points" in reply.message
    node.set({"timeout": 60.0})
    node.forget()
    for _ in range(5):
        camera.send(two_patches())
    node.status(lambda status: status.level == OK)
    assert triggered(node, camera, cloud(patches(3))).success
    (answer,) = node.rig.until(lambda: node.heard["labelled_points"])
    assert groups(answer).max() == 3
    node.status()
    assert len(node.heard["labelled_points"]) == 1
    reply = triggered(node, camera, PointCloud2())
    assert not reply.success
    assert reply.message


def test_a_call_that_waits_is_answered_by_deactivation_and_does_not_hold_up_the_end(rig):
    node = rig.start("-p", "on_demand:=true", "-p", "timeout:=0.1").ready()
    node.call("trigger", Trigger)
    node.set({"timeout": 600.0})
    call = node.call("trigger", Trigger, wait=False)
    node.status()
    assert node.change_state("deactivate")
    assert rig.until(call.result).message == "the node was deactivated"
    assert node.change_state("activate")
    node.call("trigger", Trigger, wait=False)
    node.status()
    assert node.stop() == 0
    assert "Traceback" not in node.log()
