"""What the node says of its state, and how it explains silence."""

from ros.rig import COMMAND, ERROR, OK, WARN, figures  # isort: skip (It skips without ROS.)

from array import array
from functools import partial

import numpy as np
import pytest
from ros.frames import cloud, depth_image, groups, patches, two_patches
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from std_msgs.msg import String

from lin_dbscan_ros.ros.middleware import PROFILE_VARIABLES, profile_path

EXCLUSIVE_WRITER = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <data_writer profile_name="/points">
    <qos><ownership><kind>EXCLUSIVE</kind></ownership></qos>
  </data_writer>
</profiles>"""


def assert_explained(node, cause, cure, meanwhile=lambda: None):
    """It is an error with its cure in two reports running, and in the log once."""

    def times_logged():
        return sum(cause in line and cure in line for line in node.log().splitlines())

    before = times_logged()
    for _ in range(2):
        status = node.status(lambda s: cause in s.message and cure in s.message, meanwhile)
    assert status.level == ERROR
    assert 1 <= times_logged() <= before + 1


def test_silence_with_no_camera_at_all_names_the_domain(node):
    assert_explained(node, "no publisher on /points", f"ROS_DOMAIN_ID={node.rig.domain}")


def test_silence_with_a_camera_elsewhere_gives_the_remapping(node):
    with node.rig.publisher(PointCloud2, "/front/cloud"):
        assert_explained(node, "no publisher on /points", "points:=/front/cloud")


def test_silence_from_a_publisher_of_the_wrong_type_names_it(node):
    with node.rig.publisher(String, "/points"):
        assert_explained(node, "wrong type: std_msgs/msg/String", "Remap points")


def test_silence_from_a_publisher_whose_frames_never_arrive_gives_the_profile(node):
    with node.rig.publisher(PointCloud2, "/points"):
        assert_explained(node, "frames do not arrive", f"_PROFILES_FILE={profile_path()}")


def test_silence_from_an_incompatible_qos_is_explained(node):
    rig = node.rig
    (rig.folder / "exclusive.xml").write_text(EXCLUSIVE_WRITER)
    np.save(rig.folder / "frame.npy", patches(2))
    profile = dict.fromkeys(PROFILE_VARIABLES, str(rig.folder / "exclusive.xml"))
    play = rig.run(*COMMAND, "play", "frame.npy", "--loop", "--wait", 0, **profile)
    assert_explained(node, "incompatible QoS", "profile")
    play.terminate()
    rig.finish(play)


def test_depth_images_with_no_camera_info_are_explained(node):
    rig, image = node.rig, depth_image(np.full((8, 8), 1000, "<u2"), "16UC1")
    with rig.publisher(Image, "/depth/image") as depth, rig.publisher(CameraInfo, "/front/info"):
        cause, cure = "no camera_info on /depth/camera_info", "depth/camera_info:=/front/info"
        assert_explained(node, cause, cure, partial(depth.publish, image))


def test_a_missing_transform_is_reported_by_name_and_the_frame_gets_no_output(node, camera):
    node.use("paper", {"target_frame": "base_link"})
    sent = []
    cause = "no transform from 'camera' to 'base_link'"
    assert_explained(node, cause, "target_frame", lambda: sent.append(camera.send(two_patches())))
    node.use("paper")
    camera.insist(two_patches())
    assert not any(node.answers(stamp) for stamp in sent[:3])


def test_a_healthy_node_gives_its_figures(node, camera):
    xyz = patches(3)
    xyz[:5] = np.nan
    status = node.status(lambda status: status.level == OK, lambda: camera.ask(cloud(xyz)))
    told = figures(status)
    assert (told["valid share"], told["clusters"], told["floor"]) == ("0.750", "3", "off")
    assert float(told["input rate (Hz)"]) >= float(told["output rate (Hz)"]) > 0
    assert int(told["frames answered"]) > 0
    assert int(told["frames dropped"]) >= 0
    for stage in ("read", "ground", "cluster", "publish"):
        assert 0 <= float(told[f"latency, {stage} (ms)"]) <= float(told["latency, worst (ms)"])


def test_a_floor_that_is_not_found_is_a_warning(node, camera):
    node.use("kinect")
    wall = two_patches(frame_id="before_a_wall")
    status = node.saying("the floor is not removed", lambda: camera.ask(wall))
    assert (status.level, figures(status)["floor"]) == (WARN, "unsure")


def covered():
    """2% of the pixels see past the cover, and would make a cluster."""
    xyz = np.full((100, 200, 3), np.nan)
    xyz[:20, :20] = patches(1)
    return cloud(xyz)


def strays():
    return cloud(np.random.default_rng(0).uniform((-1, -1, 1), (1, 1, 4), (20, 3)))


@pytest.mark.parametrize(
    "blinded",
    [covered(), cloud(np.zeros((20, 40, 3))), cloud(np.zeros((0, 3))), strays()],
    ids=["covered", "all zeros", "empty", "unordered strays"],
)
def test_a_blinded_frame_is_an_error_and_never_an_all_clear(node, camera, blinded):
    node.use("legs")
    steering, full = ["obstacles", "people"], cloud(patches(2).reshape(-1, 3))
    camera.insist(full, steering)
    sent = []

    def one_of_each():
        camera.insist(full, steering)
        sent.append(camera.send(blinded))
        node.rig.until(lambda: node.answers(sent[-1]))

    node.status(lambda status: "blinded" in status.message and status.level == ERROR, one_of_each)
    camera.insist(full, steering)
    assert not any(node.answers(stamp, output) for stamp in sent for output in steering)
    assert "the camera is blinded" in node.log()


def short():
    message = two_patches()
    message.data = array("B", bytes(100))
    return message


def flat():
    message = two_patches()
    message.fields = message.fields[:2]
    return message


def enormous():
    message = two_patches()
    message.width = message.height = 2**32 - 1
    return message


@pytest.mark.parametrize(
    ("broken", "cause"), [(short, "100 bytes"), (flat, "no z field"), (enormous, "limit")]
)
def test_a_broken_message_gets_one_error_and_no_output_and_the_next_is_served(
    node, camera, broken, cause
):
    sent = []
    assert_explained(node, "cannot be read", cause, lambda: sent.append(camera.send(broken())))
    good = camera.send(two_patches())
    assert groups(node.rig.until(lambda: node.answers(good))[0]).max() == 2
    assert not any(node.answers(stamp, output) for stamp in sent for output in list(node.heard))
    assert int(figures(node.status())["frames refused"]) > 0
