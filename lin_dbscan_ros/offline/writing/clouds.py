"""Labelled clouds, as PCD or PLY: the input's points, in its order and shape."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from lin_dbscan_ros.messages.colours import colours, packed_colours
from lin_dbscan_ros.offline.reading.frames import InputFrame
from lin_dbscan_ros.scene.segmentation import Segmentation

MAX_ROUNDING = 0.001  # Metres.


@contextmanager
def cloud_writer(
    suffix: str,
    points_of: Callable[[Segmentation], np.ndarray],
    save: Callable[[Path, np.ndarray], None],
    path: Path,
) -> Iterator[Callable[[InputFrame, Segmentation], None]]:
    """Write to `path` if it ends in `suffix`, else into it, one file for each frame."""
    single = path.suffix.lower() == suffix
    if not single:
        path.mkdir()
    yield lambda frame, result: save(
        path if single else path / f"{frame.index:06}{suffix}", points_of(result)
    )


def pcd_points(result: Segmentation) -> np.ndarray:
    """The fields of PCL's PointXYZRGBL, whose colour is packed into a float."""
    ids = result.ids()
    return _records(result, rgb=packed_colours(ids).view(np.float32), label=ids)


def ply_points(result: Segmentation) -> np.ndarray:
    """The same, with the colour as PLY has it."""
    ids = result.ids()
    red, green, blue = colours(ids).T
    return _records(result, red=red, green=green, blue=blue, label=ids)


def is_rounded(result: Segmentation) -> bool:
    """Whether float32 moves the points. PCL and Open3D both read a PCD file's doubles as zeros."""
    if result.cloud.x.dtype.itemsize <= 4:
        return False
    errors = result.cloud.xyz().T[:, result.valid] - result.xyz[:, result.valid]
    return bool((abs(errors) > MAX_ROUNDING).any())


def _records(result: Segmentation, **fields: np.ndarray) -> np.ndarray:
    columns = dict(zip("xyz", result.xyz)) | fields
    layout = [(name, column.dtype.newbyteorder("<")) for name, column in columns.items()]
    records = np.empty(len(result.labels), layout)
    for name, column in columns.items():
        records[name] = column
    return records.reshape(result.cloud.shape)
