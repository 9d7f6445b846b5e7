"""Serialised messages, of ROS 1 or ROS 2, turned into objects that `messages` reads."""

from functools import cache
from typing import Any

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.bags.compression import ZSTD_MAGIC, unpack
from lin_dbscan_ros.offline.reading.bags.storage import Record

CLOUD = "sensor_msgs/msg/PointCloud2"
IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
OLD_TRANSFORMS = "tf/msg/tfMessage"  # ROS 1's first name for the same message.
STORES = {"cdr": "ROS2_HUMBLE", "ros1": "ROS1_NOETIC"}  # These types are alike in every release.
CLOUD_PARTS = {
    "builtin_interfaces/msg/Time": "int32 sec; uint32 nanosec",
    "std_msgs/msg/Header": "builtin_interfaces/Time stamp; string frame_id",
    "sensor_msgs/msg/PointField": "string name; uint32 offset; uint8 datatype; uint32 count",
    CLOUD: (
        "std_msgs/Header header; uint32 height; uint32 width; PointField[] fields; "
        "bool is_bigendian; uint32 point_step; uint32 row_step; uint8[] data; bool is_dense"
    ),
}


def decode(record: Record) -> Any:
    """The message, whose arrays are views of the record's bytes."""
    _, type_name, encoding = record.topic
    if encoding not in STORES:
        raise InputError(f"its messages are serialised as {encoding!r:.30}, not as ROS does it")
    store = _cloud_store() if (type_name, encoding) == (CLOUD, "cdr") else typestore(encoding)
    data = record.data
    if encoding == "cdr" and data[:4] == ZSTD_MAGIC:  # CDR itself starts with a zero.
        data = unpack("zstd", data)
    try:
        if encoding == "cdr":
            return store.deserialize_cdr(memoryview(data), type_name)
        # Not `store.deserialize_ros1`, which refuses the field that RealSense adds to an Image.
        definition = store.get_msgdef(type_name)
        return definition.deserialize_ros1(memoryview(data), 0, definition.cls, store)[0]
    except Exception:  # The generated decoders raise whatever their reads do.
        raise InputError(f"the message is not a whole {type_name}") from None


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
def _cloud_store() -> Any:
    """ROS 2's PointCloud2 alone, in a tenth of the time that the standard messages take to load."""
    typesys = require("rosbags.typesys", "Reading bags")
    store = typesys.get_typestore(typesys.Stores.EMPTY)
    for name, fields in CLOUD_PARTS.items():
        store.register(typesys.get_types_from_msg(fields.replace("; ", "\n"), name))
    return store
