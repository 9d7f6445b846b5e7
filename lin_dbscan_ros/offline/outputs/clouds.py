"""Labelled clouds, as PCD or PLY: the input's points, in its order and shape."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from lin_dbscan_ros.messages.colours import colours, packed_colours
from lin_dbscan_ros.offline.frames import Frame
from lin_dbscan_ros.scene.segmentation import Segmentation

MAX_ROUNDING = 0.001  # Metres.


@contextmanager
def cloud_writer(
    suffix: str,
    points_of: Callable[[Segmentation], np.ndarray],
    save: Callable[[Path, np.ndarray], None],
    path: Path,
) -> Iterator[Callable[[Frame, Segmentation], None]]:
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


def _coordinates(result: Segmentation) -> np.ndarray:
    """(3, n) float32, which every tool reads, unless that would move the points, as on a map."""
    if result.cloud.x.dtype.itemsize > 4:
        exact = result.cloud.xyz().T.astype(np.float64)
        if (abs(exact[:, result.valid] - result.xyz[:, result.valid]) > MAX_ROUNDING).any():
            return exact
    return result.xyz


def _records(result: Segmentation, **fields: np.ndarray) -> np.ndarray:
    columns = dict(zip("xyz", _coordinates(result))) | fields
    layout = [(name, column.dtype.newbyteorder("<")) for name, column in columns.items()]
    records = np.empty(len(result.labels), layout)
    for name, column in columns.items():
        records[name] = column
    return records.reshape(result.cloud.shape)
