"""Frames in and results out, over DDS."""

from ros.rig import COMMAND, STAND_INS  # isort: skip (It skips the module without ROS.)

from array import array
from importlib.util import find_spec

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from ros import frames
from ros.frames import cloud, groups, in_namespace, patches, points_of, two_patches
from sensor_msgs.msg import CameraInfo, CompressedImage, PointCloud2
from visualization_msgs.msg import Marker

from lin_dbscan_ros.offline.simulation import simulate
from lin_dbscan_ros.params.files import presets
from lin_dbscan_ros.ros.topics import BOND, TOPICS

LEFT_AND_RIGHT = np.tile(np.repeat([1, 2], 20), 20)


def room(seed=0, resolution=(160, 120), **more):
    frame = next(simulate(seed, resolution=resolution, **more))
    return frame.cloud.xyz().reshape(*frame.cloud.shape, 3)


def test_the_labelled_cloud_has_the_points_order_shape_and_frame_of_the_input(camera):
    xyz = patches(2).astype(np.float32)
    xyz[3, 4] = np.nan
    answer = camera.ask(cloud(xyz))
    assert (answer.height, answer.width, answer.header.frame_id) == (20, 40, "camera")
    assert [field.name for field in answer.fields] == ["x", "y", "z", "rgb", "label", "kind"]
    np.testing.assert_array_equal(points_of(answer)["xyz"], xyz.reshape(-1, 3))
    assert groups(answer).tolist() == (LEFT_AND_RIGHT * (np.arange(800) != 124)).tolist()


def test_each_cluster_has_a_box_in_the_colour_of_its_points(node, camera):
    points = points_of(camera.ask(two_patches()))
    boxes = in_namespace(camera.ask(two_patches(), "markers"), "boxes")
    assert len(boxes) == 2
    for box, x in zip(boxes, (0.1, 0.5)):
        rgb = points["rgb"][points["label"] == box.id][0]
        colour = [round(255 * part) for part in (box.color.r, box.color.g, box.color.b)]
        assert colour == [rgb >> 16, rgb >> 8 & 255, rgb & 255]
        assert (box.pose.position.x, box.pose.position.z) == pytest.approx((x, 1.02), abs=1e-3)
        assert min(box.scale.x, box.scale.y, box.scale.z) > 0


def test_the_box_of_a_vanished_cluster_goes(camera):
    camera.ask(cloud(patches(3)), "markers")
    markers = camera.ask(cloud(patches(1)), "markers").markers
    assert [marker.action for marker in markers] == [Marker.DELETEALL, Marker.ADD]
    assert len({(marker.ns, marker.id) for marker in markers}) == 2


def test_an_empty_cloud_is_answered(camera):
    answer = camera.ask(PointCloud2())
    assert (answer.width, len(answer.data)) == (0, 0)
    assert answer.point_step == camera.ask(two_patches()).point_step
    assert [each.action for each in camera.ask(PointCloud2(), "markers").markers] == [
        Marker.DELETEALL
    ]


def test_obstacles_are_one_point_for_each_occupied_cell(camera):
    points = points_of(camera.ask(two_patches(), "obstacles"))
    cells = np.floor(points["xyz"] / 0.05)
    assert len(points) == len(np.unique(cells, axis=0)) == 2 * 4 * 4


def test_a_bare_floor_gets_an_empty_obstacle_cloud(node, camera):
    node.use("kinect")
    floor = room(height=1.0, pitch_degrees=45, furniture=0, people=0)
    assert camera.ask(cloud(floor, frame_id="over_the_floor"), "obstacles").width == 0


def test_the_label_image_is_aligned_with_the_pixels(camera):
    image = camera.ask(two_patches(), "label_image")
    assert (image.height, image.width, image.encoding) == (20, 40, "32SC1")
    assert np.frombuffer(image.data, "<i4").tolist() == LEFT_AND_RIGHT.tolist()


def test_people_are_published_only_when_they_are_looked_for(node, camera):
    node.use("legs")
    camera.insist(two_patches(), ["people"])
    node.use("kinect")
    unsearched = camera.send(two_patches())
    node.rig.until(lambda: node.answers(unsearched))
    node.use("legs")
    searched = camera.send(two_patches())
    assert node.rig.until(lambda: node.answers(searched, "people"))[0].poses == []
    assert not node.answers(unsearched, "people")


def test_detections_give_each_clusters_id_and_box(node):
    pytest.importorskip("vision_msgs.msg")
    with node.ready("detections").camera() as camera:
        found = camera.ask(two_patches(), "detections").detections
    assert [each.id for each in found] == ["1", "2"]
    assert [each.bbox.center.position.x for each in found] == pytest.approx([0.1, 0.5], abs=1e-3)


@pytest.mark.parametrize("reliable", [False, True], ids=["best effort", "reliable"])
def test_either_kind_of_camera_is_heard_and_no_frame_is_answered_twice(node, reliable):
    node.forget()
    with node.camera(reliable=reliable) as camera:
        camera.insist(cloud(patches(3)))
    stamps = list(map(frames.stamp_of, node.heard["labelled_points"]))
    assert len(set(stamps)) == len(stamps)
    assert groups(node.heard["labelled_points"][-1]).max() == 3


def test_a_best_effort_subscriber_hears_the_outputs(node, camera):
    heard = node.rig.listen(PointCloud2, "/lin_dbscan/obstacles", qos_profile_sensor_data)
    node.rig.until(lambda: camera.ask(two_patches()) and heard)
    assert heard[0].width == 32


def test_full_frames_arrive_from_a_best_effort_camera(node):
    """Without the profile, the start of each is overwritten before its end is sent."""
    np.save(node.rig.folder / "full.npy", patches(2, 480, 320).astype(np.float32))
    node.forget()
    play = node.rig.run(*COMMAND, "play", "full.npy", "--loop", "--best-effort", "--rate", 10)
    answers = node.heard["labelled_points"]
    node.rig.until(lambda: sum(each.width == 640 for each in answers) >= 10)
    play.terminate()
    assert node.rig.finish(play) == 0
    assert np.bincount(groups(answers[-1])).tolist() == [0, 153_600, 153_600]


@pytest.mark.parametrize("encoding", ["16UC1", "mono16", "32FC1", "compressedDepth"])
def test_a_depth_image_gives_the_labels_of_the_cloud_made_from_it(node, encoding):
    millimetres = np.nan_to_num(1000 * room(3)[..., 2]).round().astype("<u2")
    z = np.where(millimetres > 0, millimetres / 1000, np.nan).astype("<f4")
    down, across = np.mgrid[:120, :160]
    xyz = np.stack([z * ((across - 80) / 131.0), z * ((down - 60) / 131.0), z], axis=-1)
    with node.camera() as camera:
        expected = groups(camera.ask(cloud(xyz)))
    assert expected.max() > 3

    topic, image = (
        "depth/image",
        frames.depth_image(z if "F" in encoding else millimetres, encoding),
    )
    if encoding == "compressedDepth":
        topic, image = "depth/image/compressedDepth", compressed(millimetres, node.rig.folder)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    with node.rig.publisher(CameraInfo, "/depth/camera_info", latched) as info:
        info.publish(frames.camera_info((120, 160), 131.0))
        with node.camera(topic, probe=image) as camera:
            assert groups(camera.ask(image)).tolist() == expected.tolist()


def compressed(millimetres, folder):
    pytest.importorskip("PIL.Image").fromarray(millimetres).save(folder / "depth.png")
    data = array("B", bytes(12) + (folder / "depth.png").read_bytes())
    return CompressedImage(format="16UC1; compressedDepth", data=data)


def test_no_kernel_is_compiled_once_the_node_has_subscribed(node, camera):
    xyz = room(1, people=2, height=0.35)
    everything = {f"markers.{name}": True for name in ("hulls", "ids", "velocities")}
    changes = [{"min_pts": 3}, {"min_cluster_size": 5000}, {"gamma": 1e-4}, everything]
    changes += [{"crop.body_max": [0.2, 0.2, 2.0], "target_frame": "camera"}]
    wide = cloud(np.zeros((120, 160, 3)), point_step=24)
    wide.data = array("B", xyz.astype("<f8").tobytes())
    for field in wide.fields:
        field.datatype, field.offset = field.FLOAT64, 2 * field.offset
    stray = np.vstack([xyz.reshape(-1, 3), [1e30, 0, 1]])
    layouts = [cloud(xyz), cloud(xyz, 22, 1), cloud(stray, 32), wide, cloud(xyz[:1, :1])]
    for preset in presets():
        for change in ({}, *changes):
            node.use(preset, change)
            for layout in layouts:
                camera.ask(layout, "markers")
    before, _, after = node.log().partition("ready: ")
    assert "[numba:compiler_lock]" in before
    assert "[numba:compile]" not in after  # Those of other parameters load from the cache.


def test_the_nodes_topics_are_the_declared_ones(node):
    node.use("paper", {"target_frame": "camera"})
    graph = node.rig.node
    wanted = {
        (topic.direction, "/" + topic.name.replace("~", "lin_dbscan").lstrip("/"), topic.type)
        for topic in TOPICS
        if find_spec(topic.type.partition("/")[0]) and topic is not BOND
    }
    wanted |= {("out", "/lin_dbscan/transition_event", "lifecycle_msgs/msg/TransitionEvent")}
    if STAND_INS:
        wanted |= {("in", name, "geometry_msgs/msg/Polygon") for name in ("/tf", "/tf_static")}

    def found():
        ins = graph.get_subscriber_names_and_types_by_node("lin_dbscan", "/")
        outs = graph.get_publisher_names_and_types_by_node("lin_dbscan", "/")
        both = [("in", *each) for each in ins] + [("out", *each) for each in outs]
        return {(way, name, kind) for way, name, (kind,) in both if "rcl_interfaces" not in kind}

    node.rig.within(30, lambda: found() == wanted)
    assert found() == wanted
