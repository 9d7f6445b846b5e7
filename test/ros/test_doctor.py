"""`lin-dbscan doctor` on a live camera."""

from ros.rig import COMMAND, STAMPS  # isort: skip (It skips the module where there is no ROS.)

from array import array

import numpy as np
import pytest
from rclpy.qos import qos_profile_sensor_data
from ros.frames import camera_info, cloud, depth_image, patches, stamped, two_patches
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from std_msgs.msg import String

from lin_dbscan_ros.ros.tools.listening import check_camera

DEPTH = depth_image(np.full((8, 8), 2000, "<u2"), "16UC1")


def examine(rig, topic, messages, expected):
    """Publish `messages`, by topic, until the doctor's words on `topic` hold `expected`."""
    node = rig.node
    publishers = [node.create_publisher(type(each), name, 5) for name, each in messages.items()]

    def publish():
        for publisher, message in zip(publishers, messages.values()):
            publisher.publish(message)

    def words():
        said = "\n".join(" ".join(check) for check in check_camera(node, topic, 0.3))
        return said if expected in said else None

    timer = node.create_timer(0.03, publish)
    try:
        return rig.until(words)
    finally:
        node.destroy_timer(timer)
        for publisher in publishers:
            node.destroy_publisher(publisher)


def test_it_finds_the_only_camera_and_gives_the_command_for_it(rig):
    def examination():
        doctor = rig.run(*COMMAND, "doctor", "--seconds", 2)
        rig.until(lambda: camera.publish(stamped(frame, next(STAMPS))) or doctor.poll() is not None)
        return doctor if " frames of " in doctor.log() else None

    frame = two_patches()
    with rig.publisher(PointCloud2, "/front/cloud", qos_profile_sensor_data) as camera:
        doctor = rig.until(examination)
    assert doctor.returncode == 0, doctor.log()
    for text in ("/front/cloud (best effort)", "40×20 points", "-r points:=/front/cloud"):
        assert text in doctor.log()
    assert "_DEFAULT_PROFILES_FILE=" in doctor.log()


def test_an_error_sets_the_exit_code(rig):
    doctor = rig.run(*COMMAND, "doctor", "--topic", "/absent", "--seconds", 0.1)
    assert rig.finish(doctor) == 1
    assert "no publisher on /absent" in doctor.log()


def unreadable():
    message = two_patches()
    message.data = array("B", bytes(5))
    return message


@pytest.mark.parametrize(
    ("topic", "messages", "expected"),
    [
        ("/a", {"/a": String()}, "error /a has the wrong type: std_msgs/msg/String"),
        ("/b", {"/other": two_patches()}, "error no publisher on /b try --topic /other"),
        ("/c", {"/c": unreadable()}, "error the cloud cannot be read"),
        ("/d", {"/d": cloud(np.zeros((9, 3)))}, "error the camera is blinded"),
        ("/e", {"/e": cloud(1000 * patches(1))}, "set cloud_scale"),
        ("/f/depth", {"/f/depth": DEPTH}, "error no camera_info on /f/camera_info"),
        ("/g/depth", {"/g/depth": DEPTH, "/g/camera_info": CameraInfo()}, "is not calibrated"),
        ("/h/depth", {"/h/depth": DEPTH, "/h/camera_info": camera_info((8, 8), 5e3)}, "of 2.00 m"),
        ("/i", {"/i": Image(encoding="rgb8")}, "its encoding is 'rgb8'"),
        (None, {"/j": two_patches(), "/k": two_patches()}, "choose one: --topic /j, --topic /k"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_it_says_what_is_wrong_with_a_topic(rig, topic, messages, expected):
    assert expected in examine(rig, topic, messages, expected)


def test_a_publisher_whose_frames_never_arrive_gets_the_profile(rig):
    with rig.publisher(PointCloud2, "/mute"):
        rig.until(lambda: rig.node.count_publishers("/mute"))
        (check,) = check_camera(rig.node, "/mute", 0.1)
    assert check.verdict == "error"
    assert "fastdds.xml" in check.cure
