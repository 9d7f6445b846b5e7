"""The public data, which is not part of the project."""

import os
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
KINECT_FRAMES = {
    "five_people": "kinect/five_people.pcd",
    "office1": "kinect/office1.pcd",
    "milk": "kinect/milk_cartoon_all_small_clorox.pcd",
    "mug": "kinect/table_scene_mug_stereo_textured.pcd",
}


class UnavailableError(Exception):
    """A benchmark needs something that this machine lacks. It is skipped, with this reason."""


def data_folder() -> Path:
    """Return the folder that LIN_DBSCAN_DATA names."""
    folder = Path(os.environ.get("LIN_DBSCAN_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        raise UnavailableError(f"no public data at {folder}: set LIN_DBSCAN_DATA")
    return folder


def read_pcd(name: str) -> np.ndarray:
    """Return a PCD file of the data folder as (height, width, 3) float32, NaNs included."""
    from pypcd4 import PointCloud

    cloud = PointCloud.from_path(data_folder() / name)
    xyz = np.ascontiguousarray(cloud.numpy(("x", "y", "z")), np.float32)
    return xyz.reshape(cloud.metadata.height, cloud.metadata.width, 3)


def as_records(image: np.ndarray) -> np.ndarray:
    """The frame as a driver publishes it: 16 bytes a point."""
    return np.pad(image.reshape(-1, 3), ((0, 0), (0, 1)))
