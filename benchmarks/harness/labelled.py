"""Real frames with true labels: the rooms and the lidar scans of the public data."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.harness.data import data_folder
from lin_dbscan_ros import Cloud
from lin_dbscan_ros.messages.depth import depth_to_cloud
from lin_dbscan_ros.scene.cloud import Intrinsics


class RoomFrame(NamedTuple):
    """A depth image. Its labels are flat, or None where the set has none for it."""

    cloud: Cloud
    classes: np.ndarray | None  # 0 unlabelled, 1 floor, 2 wall, 3 ceiling, 4 other.
    instances: np.ndarray | None


class Scan(NamedTuple):
    """A lidar scan, with SemanticKITTI's labels."""

    records: np.ndarray  # (n, 4) x, y, z and intensity.
    classes: np.ndarray
    instances: np.ndarray


def room_frames(name: str) -> Iterator[RoomFrame]:
    """The frames of a folder of `rooms/`, in order."""
    from PIL import Image

    folder = data_folder() / "rooms" / name
    lens = Intrinsics(**json.loads((folder / "camera.json").read_text()))
    for path in sorted(folder.glob("*_depth.png")):
        files = (folder / path.name.replace("depth", kind) for kind in ("class", "instance"))
        labels = (np.array(Image.open(file)).ravel() if file.exists() else None for file in files)
        yield RoomFrame(depth_to_cloud(np.array(Image.open(path)), lens, 1000.0), *labels)


def scans(name: str) -> Iterator[Scan]:
    """The scans of a folder of `labelled_lidar/`."""
    for path in sorted((data_folder() / "labelled_lidar" / name).glob("*.bin")):
        labels = np.fromfile(path.with_suffix(".label"), np.uint32)
        yield Scan(np.fromfile(path, np.float32).reshape(-1, 4), labels & 0xFFFF, labels >> 16)
