"""The outputs that give points their cluster's id."""

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.messages import sensor
from lin_dbscan_ros.messages.cdr import header
from lin_dbscan_ros.messages.colours import is_structure, packed_colours
from lin_dbscan_ros.messages.sensor import FLOAT32, UINT8, UINT32, XYZ, table_cloud, xyz_columns
from lin_dbscan_ros.scene.segmentation import Segmentation

FIELDS = (*XYZ, ("rgb", 12, FLOAT32), ("label", 16, UINT32), ("kind", 20, UINT8))
WORDS = len(FIELDS)
NO_CLUSTER = np.array([packed_colours(0), 0], np.uint32)  # Its colour and id.


def labelled_points(result: Segmentation) -> memoryview:
    """A PointCloud2 of the input's points, in its order and shape."""
    start = header(result.cloud.stamp_ns, result.cloud.frame_id)
    message, data = sensor.blank_cloud(start, result.cloud.shape, FIELDS, 4 * WORDS)
    if len(result.labels):
        xyz, words = result.xyz.view(np.uint32), data.view(np.uint32)
        _interleave(xyz, result.labels, result.kinds(), _table(result), words)
    return message


def obstacles(result: Segmentation) -> memoryview:
    """A PointCloud2 of `obstacle_points()`. Those that are in no cluster have the label 0."""
    points, cells = result.obstacle_points(), result.navigation.local.cells
    start = header(result.cloud.stamp_ns, result.cloud.frame_id)
    message, data = sensor.blank_cloud(start, (1, len(points)), FIELDS[:-1], 4 * (WORDS - 1), True)
    labels, words = result.labels.take(cells), data.view(np.uint32).reshape(-1, WORDS - 1)
    _label_rows(points.view(np.uint32), labels, _table(result), words)
    return message


def object_points(result: Segmentation) -> memoryview:
    """A PointCloud2 of the objects' points alone, in the camera's own colours if it has any."""
    cloud, is_object = result.cloud, np.append(False, ~is_structure(result.clusters.kind))
    chosen = np.flatnonzero(is_object.take(result.labels + 1))
    rgb, ids = _table(result).take(result.labels[chosen] + 1, axis=1)
    if cloud.rgb is not None and len(chosen):  # Its top byte may be alpha.
        rgb = cloud.rgb[np.divmod(chosen, cloud.shape[1])] & np.uint32(0xFFFFFF)
    columns = {**xyz_columns(result.xyz.take(chosen, axis=1).T), "rgb": rgb, "label": ids}
    return table_cloud(header(cloud.stamp_ns, cloud.frame_id), columns)


def label_image(result: Segmentation) -> memoryview | None:
    """A 32SC1 Image of ids, in the sensor's own frame. An unorganised cloud has none."""
    cloud = result.navigation.local.frame.cloud
    if min(cloud.shape) < 2:
        return None
    start = sensor_header(result)
    message, pixels = sensor.blank_image(start, cloud.shape, "32SC1", "<u4")
    _look_up(result.labels, _table(result)[1], pixels.reshape(-1))
    return message


def sensor_header(result: Segmentation) -> bytes:
    """The header of an output that stays in the sensor's own frame."""
    own = result.navigation.local.frame.cloud.frame_id  # Empty for a file, which a bag names later.
    return header(result.cloud.stamp_ns, own or result.cloud.frame_id)


def _table(result: Segmentation) -> np.ndarray:
    """(2, k + 1) uint32 colours and ids by label + 1, so that no cluster comes first."""
    clusters = result.clusters
    table = np.empty((2, len(clusters) + 1), np.uint32)
    table[:, 0], table[1, 1:] = NO_CLUSTER, clusters.id
    table[0, 1:] = packed_colours(clusters.id, clusters.kind)
    return table


@bare_kernel
def _look_up(labels: np.ndarray, ids: np.ndarray, out_pixels: np.ndarray) -> None:
    for point in range(len(labels)):
        out_pixels[point] = ids[np.uint32(labels[point] + 1)]


@bare_kernel
def _label_rows(points: np.ndarray, labels: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    """Write each of (m, 3) points with its colour and id. Those after the `labels` have none."""
    for at in range(len(points)):
        row = np.uint32(labels[at] + 1 if at < len(labels) else 0)
        out[at, 0], out[at, 1], out[at, 2] = points[at, 0], points[at, 1], points[at, 2]
        out[at, 3], out[at, 4] = table[0, row], table[1, row]


@bare_kernel
def _interleave(
    xyz: np.ndarray, labels: np.ndarray, kinds: np.ndarray, table: np.ndarray, out_words: np.ndarray
) -> None:
    for point in range(len(labels)):
        row = np.uint32(labels[point] + 1)  # Unsigned, so numba adds no test for a negative index.
        for axis in range(3):
            out_words[WORDS * point + axis] = xyz[axis, point]
        out_words[WORDS * point + 3] = table[0, row]
        out_words[WORDS * point + 4] = table[1, row]
        out_words[WORDS * point + 5] = kinds[point]
