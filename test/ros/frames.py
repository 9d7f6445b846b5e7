"""Frames as rclpy's own messages, made and read with none of the package's code."""

from array import array

import numpy as np
import pytest
from rclpy.serialization import serialize_message
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, PointField

FRAME_ID = "camera"
LABELLED = {"names": ["xyz", "rgb", "label"], "formats": [("<f4", 3), "<u4", "<u4"]}


def cloud(xyz, point_step=16, first_offset=0, frame_id=FRAME_ID):
    """A PointCloud2 of an (n, 3) or (h, w, 3) array."""
    xyz = np.asarray(xyz, "<f4")
    height, width = xyz.shape[:2] if xyz.ndim == 3 else (1, len(xyz))
    layout = {"names": ["xyz"], "formats": [("<f4", 3)], "offsets": [first_offset]}
    points = np.zeros(height * width, np.dtype({**layout, "itemsize": point_step}))
    points["xyz"] = xyz.reshape(-1, 3)
    message = PointCloud2(height=height, width=width, point_step=point_step)
    message.header.frame_id, message.row_step = frame_id, width * point_step
    message.fields = [
        PointField(name=name, offset=first_offset + 4 * axis, datatype=PointField.FLOAT32, count=1)
        for axis, name in enumerate("xyz")
    ]
    message.data = array("B", points.tobytes())
    return message


def patches(count, rows=20, columns=20):
    """An image of 19 cm squares, 1 m ahead and 21 cm apart: `count` clusters at gamma 0.05."""
    down, across = np.mgrid[0 : 0.19 : rows * 1j, 0 : 0.19 : columns * 1j] + 0.005
    square = np.stack([across, down, np.full_like(down, 1.02)], axis=-1)
    return np.hstack([square + np.array([0.4 * index, 0, 0]) for index in range(count)])


def two_patches(**layout):
    return cloud(patches(2), **layout)


def depth_image(values, encoding):
    height, width = values.shape
    message = Image(height=height, width=width, encoding=encoding, step=values[0].nbytes)
    message.header.frame_id, message.data = FRAME_ID, array("B", values.tobytes())
    return message


def camera_info(shape, focal):
    """A pinhole camera with its centre in the middle of the image."""
    height, width = shape
    lens = np.array([[focal, 0, width / 2, 0], [0, focal, height / 2, 0], [0, 0, 1, 0]], float)
    return CameraInfo(height=height, width=width, k=lens[:, :3].ravel(), p=lens.ravel())


def stamped(message, stamp):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
    return message


def stamp_of(message):
    header = message.markers[0].header if hasattr(message, "markers") else message.header
    return header.stamp.sec * 10**9 + header.stamp.nanosec


def write_bag(path, messages):
    """Record (topic, message) pairs, a millisecond apart. A message may be (type, bytes)."""
    typesys = pytest.importorskip("rosbags.typesys")
    types, connections = typesys.get_typestore(typesys.Stores.ROS2_JAZZY), {}
    with pytest.importorskip("rosbags.rosbag2").Writer(path, version=8) as bag:
        for number, (topic, message) in enumerate(messages, 1):
            kind, raw = message if isinstance(message, tuple) else _typed(message)
            if topic not in connections:
                connections[topic] = bag.add_connection(topic, kind, typestore=types)
            bag.write(connections[topic], number * 10**6, raw)


def _typed(message):
    package = type(message).__module__.partition(".")[0]
    return f"{package}/msg/{type(message).__name__}", serialize_message(message)


def points_of(answer):
    """The records of a labelled cloud."""
    return np.frombuffer(answer.data, np.dtype({**LABELLED, "itemsize": answer.point_step}))


def groups(answer):
    """Each point's cluster, numbered from 1 in order of first point, with 0 for none."""
    labels = np.append(np.uint32(0), points_of(answer)["label"])
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return first.argsort().argsort()[inverse][1:]


def in_namespace(markers, name):
    return [marker for marker in markers.markers if marker.ns == name]
