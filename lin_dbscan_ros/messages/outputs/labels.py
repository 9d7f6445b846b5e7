"""The outputs that give points their cluster's id."""

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.messages.cdr import header
from lin_dbscan_ros.messages.colours import packed_colours
from lin_dbscan_ros.messages.sensor import FLOAT32, UINT32, XYZ, blank_cloud, blank_image
from lin_dbscan_ros.scene.segmentation import Segmentation

FIELDS = (*XYZ, ("rgb", 12, FLOAT32), ("label", 16, UINT32))
WORDS = len(FIELDS)


def labelled_points(result: Segmentation) -> memoryview:
    """A PointCloud2 of the input's points, in its order and shape."""
    return _cloud(result, result.xyz, result.labels, result.cloud.shape, dense=False)


def obstacles(result: Segmentation) -> memoryview:
    """A PointCloud2 of `obstacle_points()`. Those that are in no cluster have the label 0."""
    points, cells = result.obstacle_points(), result.navigation.cells
    labels = np.full(len(points), -1, np.int32)
    labels[: len(cells)] = result.labels[cells]
    return _cloud(result, np.ascontiguousarray(points.T), labels, (1, len(points)), dense=True)


def label_image(result: Segmentation) -> memoryview | None:
    """A 32SC1 Image of ids. An unorganised cloud has none."""
    cloud = result.cloud
    if min(cloud.shape) < 2:
        return None
    start = header(cloud.stamp_ns, cloud.frame_id)
    message, pixels = blank_image(start, cloud.shape, "32SC1", "<u4")
    _look_up(result.labels, _id_table(result), pixels.reshape(-1))
    return message


def _cloud(
    result: Segmentation, xyz: np.ndarray, labels: np.ndarray, shape: tuple[int, int], dense: bool
) -> memoryview:
    start = header(result.cloud.stamp_ns, result.cloud.frame_id)
    message, data = blank_cloud(start, shape, FIELDS, 4 * WORDS, dense)
    ids = _id_table(result)
    if len(labels):
        _interleave(xyz.view(np.uint32), labels, packed_colours(ids), ids, data.view(np.uint32))
    return message


def _id_table(result: Segmentation) -> np.ndarray:
    """Ids by label + 1, so that noise comes first."""
    ids = np.zeros(len(result.clusters) + 1, np.uint32)
    ids[1:] = result.clusters.id
    return ids


@kernel
def _look_up(labels: np.ndarray, ids: np.ndarray, out_pixels: np.ndarray) -> None:
    for point in range(len(labels)):
        out_pixels[point] = ids[np.uint32(labels[point] + 1)]


@kernel
def _interleave(
    xyz: np.ndarray, labels: np.ndarray, rgb: np.ndarray, ids: np.ndarray, out_words: np.ndarray
) -> None:
    for point in range(len(labels)):
        row = np.uint32(labels[point] + 1)  # Unsigned, so numba adds no test for a negative index.
        for axis in range(3):
            out_words[WORDS * point + axis] = xyz[axis, point]
        out_words[WORDS * point + 3] = rgb[row]
        out_words[WORDS * point + 4] = ids[row]
