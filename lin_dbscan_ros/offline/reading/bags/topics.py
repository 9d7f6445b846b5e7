"""Decode ROS 1 and ROS 2 messages, and choose the topic of frames and its camera_info."""

import posixpath
import shlex
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.depth import ENCODINGS
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.bags.recording import Recording
from lin_dbscan_ros.offline.reading.bags.records import ZSTD_MAGIC, Record, Topic, unpack
from lin_dbscan_ros.offline.reading.frames import SourceOptions

MAX_LISTED = 40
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


class Choice(NamedTuple):
    """Where the frames are."""

    topic: Topic
    info: Topic | None = None


def choose(name: str, bag: Recording, options: SourceOptions) -> Choice:
    """The topic that was asked for, or the only one that can be used."""
    topics = [topic for topic, count in bag.counts.items() if count]
    asked = [each for each in topics if each.name.strip("/") == (options.topic or "").strip("/")]
    if clouds := [topic for topic in asked if options.topic and topic.type == CLOUD]:
        return Choice(clouds[0])
    firsts = _first_messages(bag, topics)
    found = [
        Choice(topic, _info_for(topic, topics, firsts) if topic.type != CLOUD else None)
        for topic in topics
        if topic.type == CLOUD or _is_depth(topic, firsts.get(topic))
    ]
    usable = [each for each in found if each.topic.type == CLOUD or each.info or options.intrinsics]
    fitting = [each for each in found if each.topic in asked] if options.topic else usable or found
    if len(fitting) == 1 and fitting[0] in usable:
        return fitting[0]
    if len(fitting) == 1:
        raise InputError(
            f"{name} has no camera_info for {_printable(fitting[0].topic.name)}: give the camera's "
            "--intrinsics FX FY CX CY"
        )
    if options.topic:
        problem = f"{name} has no clouds or depth images on {_printable(options.topic)}"
    elif found:
        problem = f"{name} has {len(fitting)} point cloud or depth topics"
    else:
        problem = f"{name} has no point cloud or depth topic"
    if not found:
        raise InputError(f"{problem}. It holds {_describe_topics(bag)}")
    lines = [
        f"--topic {shlex.quote(_printable(each.topic.name))}   ({bag.counts[each.topic]} frames"
        f"{'' if each in usable else '; needs --intrinsics'})"
        for each in (found if options.topic else fitting)
    ]
    raise InputError("\n  ".join([f"{problem}. Choose one:", *_at_most(lines)]))


def _first_messages(bag: Recording, topics: list[Topic]) -> dict[Topic, Any]:
    """Only a message tells depth from colour, and which camera it belongs to."""
    wanted = {each: 3 for each in topics if each.type in (IMAGE, COMPRESSED_IMAGE, CAMERA_INFO)}
    firsts = {}
    for _, record in bag.records((), ahead=wanted):
        with suppress(InputError):
            firsts[record.topic] = decode(record)
    return firsts


def _is_depth(topic: Topic, message: Any) -> bool:
    if message is None:
        return False
    if topic.type == COMPRESSED_IMAGE:
        return "compressedDepth" in message.format or message.format.startswith("16UC1; png")
    return topic.type == IMAGE and message.encoding in ENCODINGS


def _info_for(image: Topic, topics: list[Topic], firsts: dict[Topic, Any]) -> Topic | None:
    """The camera_info beside the image, or else the only one in the image's own frame."""
    infos = [topic for topic in topics if topic.type == CAMERA_INFO]
    plain_name = image.name.removesuffix("/compressedDepth").removesuffix("/compressed")
    folder = posixpath.dirname(plain_name)
    beside = (
        posixpath.join(plain_name, "camera_info"),
        posixpath.join(folder, "camera_info"),
        posixpath.join(posixpath.dirname(folder), "info/camera_info"),  # RealSense's own recorder.
    )
    for name in beside:
        for info in infos:
            if info.name == name:
                return info
    frame = firsts[image].header.frame_id
    alike = [info for info in infos if info in firsts and firsts[info].header.frame_id == frame]
    return alike[0] if frame and len(alike) == 1 else None


def _describe_topics(bag: Recording) -> str:
    held = [
        f"{_printable(topic.name)} ({_printable(topic.type)}, {count} messages)"
        for topic, count in bag.counts.items()
    ]
    return ", ".join(_at_most(held)) or "nothing"


def _at_most(texts: Iterable[str]) -> list[str]:
    listed = sorted(texts)
    more = len(listed) - MAX_LISTED
    return listed if more <= 0 else [*listed[:MAX_LISTED], f"and {more} more"]


def _printable(name: str) -> str:
    """A name from a file, with nothing in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else "?" for letter in name[:256])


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
