"""A ROS 2 bag of the node's own topics, holding the bytes that it would publish, and of TF."""

import posixpath
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.outputs import OUTPUTS, messages_of
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.bags.decoding import TRANSFORMS, typestore
from lin_dbscan_ros.offline.reading.frames import RecordedTransforms
from lin_dbscan_ros.offline.writing.step import Step, Write
from lin_dbscan_ros.params.files import NODE_NAME

VERSION = 8  # From 9, metadata.yaml spells QoS in a way that Humble cannot parse.
FILE_FRAME_ID = "camera"  # Files name no frame, and RViz shows nothing without one.
FILE_RATE = 30
VISION_MSGS = {  # The fields of the types that rosbags does not know.
    "ObjectHypothesis": "string class_id\nfloat64 score",
    "ObjectHypothesisWithPose": (
        "ObjectHypothesis hypothesis\ngeometry_msgs/PoseWithCovariance pose"
    ),
    "BoundingBox3D": "geometry_msgs/Pose center\ngeometry_msgs/Vector3 size",
    "Detection3D": (
        "std_msgs/Header header\nObjectHypothesisWithPose[] results\nBoundingBox3D bbox\nstring id"
    ),
    "Detection3DArray": "std_msgs/Header header\nDetection3D[] detections",
}


@contextmanager
def bag_writer(path: Path) -> Iterator[Write]:
    """Write one compressed file if `path` ends in .mcap, else a folder in SQLite."""
    single = path.suffix.lower() == ".mcap"
    folder = path.with_suffix(".folder") if single else path
    with _sqlite_errors(), _writer(folder, single) as bag:
        yield Recorder(bag).write
    if single:
        next(folder.glob("*.mcap")).rename(path)


class Recorder:
    """Stores each message at the time that its input was, so that both bags can play together."""

    def __init__(self, bag: Any) -> None:
        self._bag, self._types = bag, _typestore()
        self._connections: dict[str, Any] = {}
        self._static: dict[str, Any] = {}  # Each static transform, by its child frame.
        self._last_static = b""

    def write(self, step: Step) -> None:
        """Store a frame's outputs, and the TF that was recorded before it."""
        frame = step.frame
        stamp = frame.cloud.stamp_ns
        stamp = frame.index * 10**9 // FILE_RATE if stamp is None else stamp
        time_ns = frame.time_ns or stamp
        self._write_tf(frame.transforms, time_ns)
        own = [output for output in OUTPUTS if not (output.shared and step.merged)]
        shared = [output for output in OUTPUTS if output not in own]
        for result, outputs, sensor in (
            (step.result, own, frame.sensor),
            (step.merged, shared, ""),
        ):
            if result is None:
                continue
            cloud = replace(
                result.cloud, stamp_ns=stamp, frame_id=result.cloud.frame_id or FILE_FRAME_ID
            )
            for output, data in messages_of(replace(result, cloud=cloud), outputs):
                topic = posixpath.join("/", NODE_NAME, sensor, output.name)
                self._store(topic, output.type, time_ns, data)

    def _write_tf(self, transforms: Sequence[RecordedTransforms], frame_ns: int) -> None:
        """A late subscriber hears only the last static message, so each one holds them all."""
        moving = []
        for recorded in transforms:
            with suppress(InputError):  # Placing the frame has noted it.
                links = recorded.decode().transforms
                if recorded.static:
                    self._static.update((link.child_frame_id, link) for link in links)
                else:
                    moving.append((recorded.time_ns, links))
        if any(recorded.static for recorded in transforms):
            data = self._serialise(list(self._static.values()))
            if data != self._last_static:
                first_ns = min([frame_ns, *(time_ns for time_ns, _ in moving)])
                self._store("/tf_static", TRANSFORMS, first_ns, data, _latched())
            self._last_static = data
        for time_ns, links in moving:
            self._store("/tf", TRANSFORMS, time_ns, self._serialise(links))

    def _serialise(self, links: list[Any]) -> bytes:
        return bytes(self._types.serialize_cdr(self._types.types[TRANSFORMS](links), TRANSFORMS))

    def _store(
        self, topic: str, kind: str, time_ns: int, data: Any, qos: Sequence[Any] = ()
    ) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._bag.add_connection(
                topic, kind, typestore=self._types, offered_qos_profiles=qos
            )
        with _sqlite_errors():
            self._bag.write(self._connections[topic], min(max(time_ns, 0), 2**63 - 2), data)


def _latched() -> list[Any]:
    """The QoS of /tf_static. With any other, tf2 does not hear the player."""
    kinds = require("rosbags.interfaces", "Writing bags")
    default = kinds.QosTime(0, 0)
    profile = kinds.Qos(
        history=kinds.QosHistory.KEEP_LAST,
        depth=1,
        reliability=kinds.QosReliability.RELIABLE,
        durability=kinds.QosDurability.TRANSIENT_LOCAL,
        deadline=default,
        lifespan=default,
        liveliness=kinds.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=default,
        avoid_ros_namespace_conventions=False,
    )
    return [profile]


def _writer(folder: Path, mcap: bool) -> Any:
    rosbag2 = require("rosbags.rosbag2", "Writing bags")
    if mcap:
        bag = rosbag2.Writer(folder, version=VERSION, storage_plugin=rosbag2.StoragePlugin.MCAP)
        bag.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD)
        return bag
    # rosbags hands the path to SQLite as an unescaped URI, which would then name another file.
    if odd := re.search("[?#]|%[0-9a-fA-F]{2}", str(folder)):
        raise InputError(f"--bag cannot have {odd[0]} in its path, unless it ends in .mcap")
    return rosbag2.Writer(folder, version=VERSION)


def _typestore() -> Any:
    store, typesys = typestore("cdr"), require("rosbags.typesys", "Writing bags")
    for name, fields in VISION_MSGS.items():
        store.register(typesys.get_types_from_msg(fields, f"vision_msgs/msg/{name}"))
    return store


@contextmanager
def _sqlite_errors() -> Iterator[None]:
    """A full disk is an `OSError` for every other output."""
    try:
        yield
    except sqlite3.Error as error:
        raise OSError(str(error)) from None
