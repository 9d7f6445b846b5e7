"""Frames, packed as a camera sends them."""

from dataclasses import replace

import numpy as np

from lin_dbscan_ros.messages import sensor
from lin_dbscan_ros.messages.depth import DepthImage
from lin_dbscan_ros.offline.simulation import SimFrame
from lin_dbscan_ros.scene.cloud import Cloud

FRAME_ID = "camera"
# What each is called, and the player's form for it.
KINDS = {
    "16-byte points": "cloud",
    "32-byte points": "cloud",
    "depth images": "depth",
    "compressedDepth": "compressed",
}


def pack(frame: SimFrame, kind: str) -> list[bytes]:
    """A simulated frame's messages, as one of the `KINDS`."""
    if KINDS[kind] == "cloud":
        return [sensor.cloud_message(replace(frame.cloud, frame_id=FRAME_ID), int(kind[:2]))]
    millimetres = np.nan_to_num(1000 * frame.depth).round().astype(np.uint16)
    depth = DepthImage(millimetres, frame.intrinsics, 1000.0)
    image = sensor.depth_message if KINDS[kind] == "depth" else sensor.compressed_depth_message
    return [build(depth, 0, FRAME_ID) for build in (sensor.camera_info_message, image)]


def pack_depth(cloud: Cloud, frame_id: str) -> list[bytes]:
    """The depth image that a cloud was made from, and its calibration."""
    assert cloud.lens
    depth = DepthImage(np.nan_to_num(1000 * cloud.z).round().astype(np.uint16), cloud.lens, 1000.0)
    return [
        build(depth, 0, frame_id) for build in (sensor.camera_info_message, sensor.depth_message)
    ]


def pack_points(xyz: np.ndarray, frame_id: str = FRAME_ID, point_step: int = 16) -> list[bytes]:
    """An (n, 3) or (h, w, 3) array as a cloud."""
    return [sensor.cloud_message(Cloud.from_xyz(xyz, 0, frame_id), point_step)]


def tiles() -> np.ndarray:
    """A 640×480 frame of 300 separate squares, 3 m away."""
    down, across = np.mgrid[:480, :640]
    depth = np.where((down % 32 < 12) & (across % 32 < 12), 3.0, np.nan)
    return np.stack([(across - 320) / 300 * depth, (down - 240) / 300 * depth, depth], axis=-1)
