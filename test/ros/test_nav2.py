"""The doctor's checks of Nav2, against nodes that hold the examples' parameters and topics."""

from ros.rig import ROOT  # isort: skip (It skips the module where there is no ROS.)

from contextlib import contextmanager

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from rclpy.node import Node
from ros.frames import cloud
from sensor_msgs.msg import PointCloud2

from lin_dbscan_ros.params.files import read_file
from lin_dbscan_ros.ros.tools.nav2 import check_nav2

COSTMAP, MONITOR = "/local_costmap/local_costmap", "/collision_monitor"
OURS = {"fixed_frame": "camera", "obstacles.when_doubted": "block", "up": "-y"}


@contextmanager
def nav2(rig, example, changes):
    """A costmap and a monitor, between a smoother and a base that are wired as they should be."""
    nodes = {}
    for name in (COSTMAP, MONITOR, "/robot"):
        namespace, _, short = name.rpartition("/")
        nodes[name] = Node(short, namespace=namespace, context=rig.node.context)
        rig.node.executor.add_node(nodes[name])
    try:
        for name in (COSTMAP, MONITOR):
            values = read_file(ROOT / "config" / "examples" / example, name)
            for key, value in (values | changes.get(name, {})).items():
                nodes[name].declare_parameter(key, value)
                if key.endswith(".topic"):
                    nodes[name].create_subscription(PointCloud2, value, id, 1)
        ends = [nodes[MONITOR].get_parameter(f"cmd_vel_{end}_topic").value for end in ("in", "out")]
        nodes[MONITOR].create_subscription(Twist, ends[0], id, 1)
        nodes[MONITOR].create_publisher(Twist, ends[1], 1)
        nodes["/robot"].create_publisher(Twist, changes.get("smoother", ends[0]), 1)
        nodes["/robot"].create_subscription(Twist, changes.get("base", ends[1]), id, 1)
        yield
    finally:
        for each in nodes.values():
            rig.node.executor.remove_node(each)
            each.destroy_node()


def problems(node, example, changes):
    node.use("kinect", {**OURS, **changes.get("ours", {})})
    with nav2(node.rig, example, changes):
        node.rig.until(lambda: len(node.rig.node.get_node_names()) == 5)
        return [each.text for each in check_nav2(node.rig.node) if each.verdict != "ok"]


@pytest.mark.parametrize("example", ["nav2.yaml", "nav2_humble.yaml"])
def test_the_examples_pass(node, example):
    assert problems(node, example, {}) == []


def test_each_trap_of_a_costmap_and_of_jazzys_monitor_is_named(node):
    costmap = {
        "depth_layer.free_space.topic": "/lin_dbscan/labelled_points",
        "depth_layer.free_space.expected_update_rate": 0.0,
        "depth_layer.objects.min_obstacle_height": 0.0,
        "depth_layer.objects.max_obstacle_height": 0.0,
    }
    monitor = {
        "polygons": ["stop_zone"],
        "stop_zone.type": "circle",
        "stop_zone.sources_names": ["scan", "objects"],
        "objects.min_height": 0.05,
    }
    ours = {"fixed_frame": "", "output_frame": "camera"}
    changes = {COSTMAP: costmap, MONITOR: monitor, "ours": ours, "smoother": "cmd_vel"}
    found = problems(node, "nav2.yaml", changes)
    causes = [
        *("nobody sends it commands", "low things", "speeds up again", "door frame", "approach"),
        *("every point above", "edges of drop-offs", "output_frame", "whole core", "nothing warns"),
    ]
    assert [cause in text for cause, text in zip(causes, found, strict=True)] == [True] * 10


def test_humbles_traps_and_a_topic_in_the_wrong_namespace_are_named(node):
    changes = {
        COSTMAP: {"depth_layer.objects.topic": "/robot/lin_dbscan/obstacles"},
        "ours": {"obstacles.when_doubted": "silence"},
        "base": "cmd_vel",
    }
    bypassed, silent, unheard = problems(node, "nav2_humble.yaml", changes)
    assert "nobody takes its commands from /cmd_vel_safe" in bypassed
    assert "ignores a silent source" in silent
    assert "/robot/lin_dbscan/obstacles, which nobody publishes" in unheard


def test_a_sensor_above_the_voxel_grid_is_an_error(node, camera):
    across, ahead = np.meshgrid(np.linspace(-1, 1, 80), np.linspace(4, 2, 60))
    floor = cloud(np.stack([across, np.full_like(ahead, 1.7), ahead], axis=-1))
    timer = node.rig.node.create_timer(0.1, lambda: camera.send(floor))
    low = {COSTMAP: {"depth_layer.z_resolution": 0.1}}
    (text,) = node.rig.until(lambda: problems(node, "nav2.yaml", low))
    node.rig.node.destroy_timer(timer)
    assert "the sensor is 1.70 m high, and depth_layer ends at 1.60 m" in text
