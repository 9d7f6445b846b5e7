"""Serialised messages, of ROS 1 or ROS 2, turned into objects that `messages` reads."""

import re
import struct
from functools import cache
from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.fields import SECOND
from lin_dbscan_ros.messages.points import read_cloud, read_field
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.bags.records import ZSTD_MAGIC, Record, Span, Topic, unpack
from lin_dbscan_ros.offline.reading.formats.parsing import Points, as_truth
from lin_dbscan_ros.scene.cloud import Cloud

CLOUD = "sensor_msgs/msg/PointCloud2"
LIVOX = re.compile(r"livox\w*/msg/CustomMsg")  # Each of Livox's drivers has its own package.
IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
OLD_TRANSFORMS = "tf/msg/tfMessage"  # ROS 1's first name for the same message.
STORES = {"cdr": "ROS2_HUMBLE", "ros1": "ROS1_NOETIC"}  # These types are alike in every release.
COMMON_TYPES = {
    "builtin_interfaces/msg/Time": "int32 sec; uint32 nanosec",
    "std_msgs/msg/Header": "builtin_interfaces/Time stamp; string frame_id",
    "sensor_msgs/msg/PointField": "string name; uint32 offset; uint8 datatype; uint32 count",
    CLOUD: (
        "std_msgs/Header header; uint32 height; uint32 width; PointField[] fields; "
        "bool is_bigendian; uint32 point_step; uint32 row_step; uint8[] data; bool is_dense"
    ),
    "geometry_msgs/msg/Vector3": "float64 x; float64 y; float64 z",
    "geometry_msgs/msg/Quaternion": "float64 x; float64 y; float64 z; float64 w",
    "geometry_msgs/msg/Transform": "Vector3 translation; Quaternion rotation",
    "geometry_msgs/msg/TransformStamped": (
        "std_msgs/Header header; string child_frame_id; Transform transform"
    ),
    TRANSFORMS: "geometry_msgs/TransformStamped[] transforms",
}
LIVOX_POINT_BYTES = 19  # A uint32 time, float32 x, y and z, and three bytes. CDR pads it to 20.


def is_cloud(topic: Topic) -> bool:
    """Whether a topic's messages are points."""
    return topic.type == CLOUD or bool(LIVOX.fullmatch(topic.type))


def cloud_in(record: Record) -> Points:
    """The cloud of a serialised PointCloud2 or Livox CustomMsg, and its `label` field."""
    if record.topic.type != CLOUD:
        return Points(_livox_cloud(record))
    message = decode(record)
    cloud = read_cloud(message)
    try:
        return Points(cloud, as_truth(read_field(message, "label")))
    except InputError:  # A field that only scoring needs does not lose the frame.
        return Points(cloud)


def decode(record: Record) -> Any:
    """The message, whose arrays are views of the record's bytes."""
    _, type_name, encoding = record.topic
    data = _plain_bytes(record)
    is_common = encoding == "cdr" and type_name in COMMON_TYPES
    store = _common_store() if is_common else typestore(encoding)
    try:
        if encoding == "cdr":
            return store.deserialize_cdr(data, type_name)
        # Not `store.deserialize_ros1`, which refuses the field that RealSense adds to an Image.
        definition = store.get_msgdef(type_name)
        return definition.deserialize_ros1(data, 0, definition.cls, store)[0]
    except Exception:  # The generated decoders raise whatever their reads do.
        raise InputError(f"the message is not a whole {type_name}") from None


def appended_unit(record: Record, image: Any) -> float:
    """The metres in one unit of depth, which the RealSense SDK appends to an Image; else 0."""
    if record.topic.encoding != "ros1" or record.topic.type != IMAGE:
        return 0.0
    fixed_fields = 37  # Bytes: the header's three numbers, three sizes, three lengths and a flag.
    texts = (image.header.frame_id + image.encoding).encode()
    extra = record.data[fixed_fields + len(texts) + len(image.data) :]
    return float(struct.unpack("<f", extra)[0]) if len(extra) == 4 else 0.0


@cache
def typestore(encoding: str) -> Any:
    """rosbags' definitions of the standard messages."""
    typesys = require("rosbags.typesys", "Reading or writing bags")
    store = typesys.get_typestore(typesys.Stores[STORES[encoding]])
    if encoding == "ros1":
        for name in (TRANSFORMS, OLD_TRANSFORMS):
            definition = "geometry_msgs/TransformStamped[] transforms"
            store.register(typesys.get_types_from_msg(definition, name))
    return store


@cache
def _common_store() -> Any:
    """ROS 2's clouds and TF alone, which load far sooner than all the standard messages."""
    typesys = require("rosbags.typesys", "Reading bags")
    store = typesys.get_typestore(typesys.Stores.EMPTY)
    for name, fields in COMMON_TYPES.items():
        store.register(typesys.get_types_from_msg(fields.replace("; ", "\n"), name))
    return store


def _plain_bytes(record: Record) -> memoryview:
    encoding = record.topic.encoding
    if encoding not in STORES:
        raise InputError(f"its messages are serialised as {encoding!r:.30}, not as ROS does it")
    packed = encoding == "cdr" and record.data[:4] == ZSTD_MAGIC  # CDR itself starts with a zero.
    return memoryview(unpack("zstd", record.data) if packed else record.data)


def _livox_cloud(record: Record) -> Cloud:
    """View the points in place: a general decoder would make an object of each."""
    span, cdr = Span.over(_plain_bytes(record)), record.topic.encoding == "cdr"
    try:
        _, seconds, nanoseconds = span.numbers("IiI")  # First CDR's header, or ROS 1's seq.
        frame_id = span.text().rstrip("\0")
        span.split((4 - span.at) % 8 if cdr else 0)  # CDR aligns from the end of its header.
        *_, count = span.numbers("QIII")  # timebase, point_num, lidar_id with rsvd, len(points).
        step = LIVOX_POINT_BYTES + cdr
        data = span.take(max(count * step - cdr, 0))
        if len(span) > 3:  # CDR pads a message by no more.
            raise InputError
    except InputError:
        raise InputError(f"the message is not a whole {record.topic.type}") from None
    xyz = np.ndarray((count, 3), "<f4", data[4:], strides=(step, 4))
    return Cloud.from_xyz(xyz, seconds * SECOND + nanoseconds, frame_id)
