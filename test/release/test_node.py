"""The node keeps the topics and parameters of 8ed393c, as its neighbours see them over DDS."""

from ros.rig import open_rig  # isort: skip (It skips the module where there is no ROS.)

import sys
from pathlib import Path

import pytest
import yaml
from release import made_up
from ros.frames import cloud, points_of

HERE = Path(__file__).parent
PARAMETERS = yaml.safe_load((HERE / "parameters.yaml").read_text())
SUBSCRIBED = {
    "/points": "sensor_msgs/msg/PointCloud2",
    "/depth/image": "sensor_msgs/msg/Image",
    "/depth/image/compressedDepth": "sensor_msgs/msg/CompressedImage",
    "/depth/camera_info": "sensor_msgs/msg/CameraInfo",
}
TF = {"/tf": "tf2_msgs/msg/TFMessage", "/tf_static": "tf2_msgs/msg/TFMessage"}
PUBLISHED = {
    "/lin_dbscan/labelled_points": "sensor_msgs/msg/PointCloud2",
    "/lin_dbscan/markers": "visualization_msgs/msg/MarkerArray",
    "/lin_dbscan/obstacles": "sensor_msgs/msg/PointCloud2",
    "/lin_dbscan/label_image": "sensor_msgs/msg/Image",
    "/lin_dbscan/people": "geometry_msgs/msg/PoseArray",
    "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
}
DETECTIONS = {"/lin_dbscan/detections": "vision_msgs/msg/Detection3DArray"}


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    """The node, run as a module on a parameter file that the release wrote."""
    with open_rig(tmp_path_factory.mktemp("release")) as rig:
        module = (sys.executable, "-m", "lin_dbscan_ros.ros.node")
        file = HERE / "8ed393c" / "no_defaults.yaml"
        yield rig.start("--params-file", file, preset=None, node=module).ready("labelled_points")


@pytest.mark.parametrize(
    ("role", "released"),
    [
        ("publishers", PUBLISHED),
        ("publishers", DETECTIONS),
        ("subscriptions", SUBSCRIBED),
        ("subscriptions", TF),
    ],
    ids=["outputs", "detections", "inputs", "tf"],
)
def test_each_topic_keeps_its_name_and_type(node, role, released):
    for kind in released.values():
        pytest.importorskip(f"{kind.partition('/')[0]}.msg")
    assert node.set({"target_frame": "base_link"})[0].successful
    endpoints = getattr(node.rig.node, f"get_{role}_info_by_topic")

    def found():
        return {
            topic: each.topic_type
            for topic in released
            for each in endpoints(topic)
            if each.node_name == "lin_dbscan"
        }

    node.rig.within(30, lambda: found() == released)
    assert found() == released


def test_each_parameter_takes_its_released_limits_and_choices_and_keeps_its_type(node):
    node.use("paper", made_up.WIDEST_CROP)
    for (name, released), before in zip(PARAMETERS.items(), node.get(*PARAMETERS), strict=True):
        for value in released["takes"]:
            assert node.set({name: value})[0].successful, (name, value)
            (kept,) = node.get(name)
            kept = list(kept) if isinstance(value, list) else kept
            assert (kept, type(kept)) == (value, type(value)), name
        assert node.set({name: before})[0].successful


def test_a_cloud_is_answered_with_its_ids(node):
    node.use("paper", {"gamma": 0.05, "min_cluster_size": 2})
    with node.camera() as camera:
        answer = camera.ask(cloud(made_up.points(0)))
    assert [field.name for field in answer.fields[:5]] == ["x", "y", "z", "rgb", "label"]
    assert points_of(answer)["label"].tolist() == made_up.ids().tolist()
