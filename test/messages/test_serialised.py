"""A camera's messages, read from their bytes."""

import struct

import numpy as np
import pytest

from lin_dbscan_ros import Cloud, InputError
from lin_dbscan_ros.messages import sensor
from lin_dbscan_ros.messages.depth import DepthImage, Intrinsics, read_depth_values
from lin_dbscan_ros.messages.points import read_cloud
from lin_dbscan_ros.messages.serialised import read_message

CLOUD, IMAGE, COMPRESSED = (
    f"sensor_msgs/msg/{name}" for name in ("PointCloud2", "Image", "CompressedImage")
)
XYZ = np.arange(18.0).reshape(2, 3, 3)
DEPTH = DepthImage(np.arange(6, dtype=np.uint16).reshape(2, 3), Intrinsics(1, 1, 1, 1), 1000.0)


def messages(frame_id):
    return {
        CLOUD: sensor.cloud_message(Cloud.from_xyz(XYZ, 5_000_000_007, frame_id), 32),
        IMAGE: sensor.depth_message(DEPTH, 1, frame_id),
        COMPRESSED: sensor.compressed_depth_message(DEPTH, 1, frame_id),
    }


@pytest.mark.parametrize("frame_id", ["", "a", "ab", "abc", "kamera_höhe"])
def test_each_kind_is_read_whatever_padding_its_header_needs(frame_id):
    read = {kind: read_message(each, kind) for kind, each in messages(frame_id).items()}
    cloud = read_cloud(read[CLOUD])
    assert (cloud.stamp_ns, cloud.frame_id) == (5_000_000_007, frame_id)
    assert np.array_equal(cloud.xyz(), XYZ.reshape(-1, 3))
    for kind in (IMAGE, COMPRESSED):
        assert np.array_equal(read_depth_values(read[kind]), DEPTH.values)


def test_a_big_endian_sender_is_understood():
    fields = struct.pack(">iII2s2xIII6sB1xII", 3, 4, 2, b"a", 1, 2, 6, b"16UC1", 1, 4, 4)
    image = read_message(bytes(4) + fields + struct.pack(">HH", 500, 700), IMAGE)
    assert (image.header.stamp.sec, image.header.frame_id) == (3, "a")
    assert read_depth_values(image).tolist() == [[500, 700]]


@pytest.mark.parametrize("kind", [CLOUD, IMAGE, COMPRESSED])
def test_a_message_that_is_cut_short_anywhere_is_refused(kind):
    whole = messages("camera")[kind]
    for size in range(len(whole) - (kind == CLOUD)):  # A cloud ends with is_dense, which is unread.
        with pytest.raises(InputError, match="no whole"):
            read_message(whole[:size], kind)
