"""The launch file under launch_testing: `launch_test test/launch_cases.py`, after colcon."""

import os
import time
import unittest
from pathlib import Path

import launch_testing.asserts
import numpy as np
import rclpy
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import PointCloud2

from lin_dbscan_ros.messages.fields import read_stamp
from lin_dbscan_ros.messages.points import read_field
from lin_dbscan_ros.messages.sensor import cloud_message
from lin_dbscan_ros.ros.tools.child import free_domain, keep_to_localhost
from lin_dbscan_ros.scene.cloud import Cloud

LAUNCH_FILE = Path(__file__).parents[1] / "launch" / "lin_dbscan.launch.py"
ARGUMENTS = {"namespace": "front", "points": "/camera/points", "params": "paper", "gamma": "0.1"}
NODE = "/front/lin_dbscan"
TWO_POINTS = np.array([[0.05, 0.05, 1.05], [0.55, 0.05, 1.05]], np.float32)
PATIENCE = 300  # Seconds. A first start compiles the kernels.


def generate_test_description():
    keep_to_localhost()
    os.environ["ROS_DOMAIN_ID"] = str(free_domain())
    source = PythonLaunchDescriptionSource(str(LAUNCH_FILE))
    include = IncludeLaunchDescription(source, launch_arguments=ARGUMENTS.items())
    return LaunchDescription([include, ReadyToTest()])


class TestWhileRunning(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        rclpy.init()
        cls.node, cls.answers = rclpy.create_node("camera"), []
        cls.camera = cls.node.create_publisher(PointCloud2, ARGUMENTS["points"], 1)
        cls.node.create_subscription(PointCloud2, f"{NODE}/labelled_points", cls.answers.append, 1)

    @classmethod
    def tearDownClass(cls):
        rclpy.shutdown()

    def ids_of(self, xyz):
        stamp, end = time.time_ns(), time.monotonic() + PATIENCE
        while not (self.answers and read_stamp(self.answers[-1].header) == stamp):
            assert time.monotonic() < end, "the node did not answer"
            self.camera.publish(cloud_message(Cloud.from_xyz(xyz, stamp, "camera")))
            rclpy.spin_once(self.node, timeout_sec=0.5)
        return read_field(self.answers[-1], "label").ravel().tolist()

    def call(self, kind, name, **request):
        client = self.node.create_client(kind, f"{NODE}/{name}")
        assert client.wait_for_service(PATIENCE)
        future = client.call_async(kind.Request(**request))
        rclpy.spin_until_future_complete(self.node, future, timeout_sec=PATIENCE)
        return future.result()

    def set_gamma(self, gamma):
        parameters = [Parameter("gamma", value=gamma).to_parameter_msg()]
        return self.call(SetParameters, "set_parameters", parameters=parameters).results[0]

    def test_the_node_starts_in_its_namespace_with_the_preset_and_the_arguments(self):
        names = ["gamma", "sensor.model"]
        gamma, model = self.call(GetParameters, "get_parameters", names=names).values
        assert (gamma.double_value, model.string_value) == (0.1, "none")

    def test_a_frame_comes_back_labelled(self):
        assert self.ids_of(TWO_POINTS) == [1, 2]

    def test_a_live_change_of_gamma_holds_from_the_next_frame(self):
        self.addCleanup(self.set_gamma, 0.1)
        assert self.set_gamma(1).successful
        assert self.ids_of(TWO_POINTS) == [1, 1]

    def test_a_bad_gamma_is_refused_with_the_reason(self):
        result = self.set_gamma(-1.0)
        assert not result.successful and "gamma must be from" in result.reason


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_the_node_exits_with_0(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
