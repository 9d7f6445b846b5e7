"""A ROS 2 bag of the node's own topics, holding the very bytes that it would publish."""

import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.outputs import OUTPUTS, Output
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.bags.topics import typestore
from lin_dbscan_ros.offline.reading.frames import InputFrame
from lin_dbscan_ros.params.files import NODE_NAME
from lin_dbscan_ros.scene.segmentation import Segmentation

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
def bag_writer(path: Path) -> Iterator[Callable[[InputFrame, Segmentation], None]]:
    """Write one compressed file if `path` ends in .mcap, else a folder in SQLite.

    A message is stored at the time that its input was, so that both bags can be played together.
    """
    store = _typestore()
    connections: dict[Output, Any] = {}

    def write(frame: InputFrame, result: Segmentation) -> None:
        cloud = result.cloud
        stamp = frame.index * 10**9 // FILE_RATE if cloud.stamp_ns is None else cloud.stamp_ns
        cloud = replace(cloud, stamp_ns=stamp, frame_id=cloud.frame_id or FILE_FRAME_ID)
        result = replace(result, cloud=cloud)
        time_ns = min(max(frame.time_ns or stamp, 0), 2**63 - 2)
        for output in OUTPUTS:
            if not (result.doubt and output.steers) and (data := output.build(result)) is not None:
                if output not in connections:
                    topic = f"/{NODE_NAME}/{output.name}"
                    connections[output] = bag.add_connection(topic, output.type, typestore=store)
                with _sqlite_errors():
                    bag.write(connections[output], time_ns, data)

    single = path.suffix.lower() == ".mcap"
    folder = path.with_suffix(".folder") if single else path
    with _sqlite_errors(), _writer(folder, single) as bag:
        yield write
    if single:
        next(folder.glob("*.mcap")).rename(path)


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
