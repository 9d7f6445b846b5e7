"""Several sensors in one node, over DDS."""

from ros.rig import (  # isort: skip (It skips the module where there is no ROS.)
    COMMAND,
    COMPILING,
    ERROR,
    OK,
    STAMPS,
    Camera,
    open_rig,
    skip_seconds,
)

from contextlib import ExitStack

import numpy as np
import pytest
from ros.frames import (
    camera_info,
    cloud,
    depth_image,
    groups,
    in_namespace,
    patches,
    points_of,
    stamped,
    write_bag,
)
from ros.links import link, static_tf
from sensor_msgs.msg import CameraInfo, Image

ROBOT = """
/**:
  ros__parameters:
    sensors: [front, rear, top]
    target_frame: chassis
    tracks.enabled: true
    front: {points: /ahead/cloud, timeout: 0.5}
    rear: {gamma: 0.04}
    top: {depth: /top_camera/depth, depth_scale: 4000}
"""
OUTPUTS = [f"{sensor}/labelled_points" for sensor in ("front", "rear", "top")]
REAR_X = 0.4  # So the rear camera's first patch is the front camera's second.


@pytest.fixture(scope="module", params=[False, True], ids=["one thread", "own threads"])
def robot(tmp_path_factory, request):
    """The node, and its front and rear cameras."""
    with open_rig(tmp_path_factory.mktemp("sensors")) as rig, ExitStack() as stack:
        (rig.folder / "robot.yaml").write_text(ROBOT)
        node = rig.start("--params-file", "robot.yaml", "-p", f"own_thread:={request.param}")
        node.ready(*OUTPUTS, "markers", "rear/obstacles")
        mounts = (
            link("chassis", "front"),
            link("chassis", "rear", REAR_X),
            link("chassis", "camera"),
        )
        stack.enter_context(static_tf(rig, *mounts))
        cameras = [
            stack.enter_context(node.camera(topic, probe=view(name), outputs=[output, "markers"]))
            for topic, name, output in zip(
                ["/ahead/cloud", "rear/points"], ["front", "rear"], OUTPUTS
            )
        ]
        yield node, *cameras


def view(sensor, count=2):
    return cloud(patches(count), frame_id=sensor)


def test_each_sensor_answers_on_its_own_topics_with_its_own_parameters(robot):
    node, front, rear = robot
    assert node.set({"front.gamma": 0.25})[0].successful
    assert groups(front.ask(view("front"), OUTPUTS[0])).max() == 1
    assert not node.heard[OUTPUTS[1]]
    assert groups(rear.ask(view("rear"), OUTPUTS[1])).max() == 2
    rear.insist(view("rear"), ["rear/obstacles"])
    assert node.heard["rear/obstacles"][-1].header.frame_id == "rear"
    assert node.set({"front.gamma": 0.05})[0].successful
    assert node.get("front.gamma", "rear.gamma") == [0.05, 0.04]


def test_a_depth_camera_has_its_own_scale_and_the_camera_info_beside_it(robot):
    node, image = robot[0], depth_image(np.full((8, 8), 6000, "<u2"), "16UC1")
    with (
        node.rig.publisher(Image, "/top_camera/depth") as images,
        node.rig.publisher(CameraInfo, "/top_camera/camera_info") as infos,
    ):
        infos.publish(camera_info((8, 8), 500))
        timer = node.rig.node.create_timer(0.05, lambda: infos.publish(camera_info((8, 8), 500)))
        Camera(node, images).insist(image, [OUTPUTS[2]])
        node.rig.node.destroy_timer(timer)
    assert np.allclose(points_of(node.heard[OUTPUTS[2]][-1])["xyz"][:, 2], 1.5)
    node.saying("/top_camera/depth", sensor="top")


def test_a_patch_that_two_cameras_see_is_one_object_with_one_id(robot):
    _, front, rear = robot
    skip_seconds(2)  # The other tests' objects lapse.
    for _ in range(4):
        ahead = points_of(front.ask(view("front"), OUTPUTS[0]))["label"]
        behind = points_of(rear.ask(view("rear"), OUTPUTS[1]))["label"]
    assert ahead[20] == behind[0]
    assert len({ahead[0], ahead[20], behind[20]}) == 3
    boxes = in_namespace(rear.ask(view("rear"), "markers"), "boxes")
    assert [box.header.frame_id for box in boxes] == ["chassis"] * 3


def test_a_silent_sensor_is_an_error_of_its_own_and_silences_no_other(robot):
    node, front, rear = robot
    front.ask(view("front"), OUTPUTS[0])

    def only_rear():
        return rear.ask(view("rear"), OUTPUTS[1])

    assert node.saying("/ahead/cloud", only_rear, "front").level == ERROR
    node.status(lambda status: status.level == OK, only_rear, "rear")
    assert groups(front.ask(view("front"), OUTPUTS[0])).max() == 2


def test_play_sends_each_of_several_topics_under_its_recorded_name(robot):
    node, stamp = robot[0], next(STAMPS)
    frames = [("/ahead/cloud", view("front", 1)), ("/rear/points", view("rear", 3))]
    write_bag(node.rig.folder / "bag", [(topic, stamped(each, stamp)) for topic, each in frames])
    topics = "--topic", "/ahead/cloud", "--topic", "/rear/points"
    play = node.rig.run(*COMMAND, "play", "bag", *topics, "--loop")
    node.rig.until(lambda: all(node.answers(stamp, output) for output in OUTPUTS[:2]))
    play.terminate()
    node.rig.finish(play)
    assert [node.answers(stamp, output)[0].width for output in OUTPUTS[:2]] == [20, 60]


@pytest.mark.parametrize("values", [{"sensors": ["front"]}, {"rear.points": "/other"}])
def test_the_sensors_and_their_topics_do_not_change_live(robot, values):
    assert "only at the start" in robot[0].set(values)[0].reason


def test_a_topic_that_ros_would_refuse_ends_the_node_with_the_reason(rig):
    node = rig.start("-p", "sensors:=[front]", "-p", "front.points:=/two words")
    assert rig.finish(node.process, COMPILING) == 2
    assert "'/two words' is no topic name" in node.log()
