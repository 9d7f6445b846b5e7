"""The frames that the player sends come back as they went."""

import numpy as np
import pytest
from messages.cameras import LENS, millimetres, room

from lin_dbscan_ros import Cloud
from lin_dbscan_ros.messages import sensor
from lin_dbscan_ros.messages.depth import DepthImage, Intrinsics, depth_to_cloud, read_depth
from lin_dbscan_ros.messages.points import read_cloud

DEPTH = DepthImage(millimetres(), Intrinsics(*LENS), 1000.0)
FIFTHS = DEPTH._replace(units_per_metre=5000.0)


def round_trip(decode, depth, pack, kind):
    image = decode(pack(depth, 5, "map"), f"sensor_msgs/msg/{kind}")
    info = decode(sensor.camera_info_message(depth, 5, "map"), "sensor_msgs/msg/CameraInfo")
    cloud = read_depth(image, info)
    assert (cloud.stamp_ns, cloud.frame_id) == (5, "map")
    return image, cloud


@pytest.mark.parametrize(("step", "names"), [(16, "x y z"), (32, "x y z rgb")])
def test_a_cloud_is_laid_out_as_depth_image_proc_does(decode, step, names):
    sent = sensor.cloud_message(Cloud.from_xyz(room(), 5, "camera"), step)
    message = decode(sent, "sensor_msgs/msg/PointCloud2")
    assert (message.point_step, [field.name for field in message.fields]) == (step, names.split())
    np.testing.assert_array_equal(read_cloud(message).xyz(), room().reshape(-1, 3))


@pytest.mark.parametrize(("depth", "encoding"), [(DEPTH, "16UC1"), (FIFTHS, "32FC1")])
def test_a_depth_image_is_sent_with_no_depth_rounded(decode, depth, encoding):
    image, cloud = round_trip(decode, depth, sensor.depth_message, "Image")
    assert image.encoding == encoding
    np.testing.assert_array_equal(cloud.xyz(), depth_to_cloud(*depth).xyz())


def test_compressed_depth_is_rounded_to_millimetres_and_drops_what_does_not_fit(decode):
    depth = DEPTH._replace(values=np.float32([[1.2346, np.nan, -1, 70, np.inf]]), units_per_metre=1)
    _, cloud = round_trip(decode, depth, sensor.compressed_depth_message, "CompressedImage")
    np.testing.assert_array_equal(cloud.z, np.float32([[1.235, *[np.nan] * 4]]))
