"""What RViz draws of each cluster, in the colour of its points."""

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.messages.cdr import header
from lin_dbscan_ros.messages.colours import cluster_colours, is_structure
from lin_dbscan_ros.messages.outputs import marker_array as cdr
from lin_dbscan_ros.messages.outputs.marker_array import NO_ROTATION, ORIGIN, MarkerArray
from lin_dbscan_ros.scene.boxes.clusters import Clusters, quaternions
from lin_dbscan_ros.scene.segmentation import Segmentation

BOX_OPACITY, STRUCTURE_OPACITY = 0.35, 0.1
MIN_SIDE = 0.005  # Metres. RViz warns of a scale of 0, which a flat cluster would have.
MIN_SPEED = 0.1  # Metres a second. Below it, an arrow would only show jitter.
LINE_SCALE = (0.01, 0.01, 0.01)
TEXT_SCALE = (0.04, 0.1, 0.1)  # x is the width of a space, and z the height of a capital.
ARROW_SCALE = (0.02, 0.05, 0.06)  # The shaft's width, and the head's width and length.
EDGE_SCALE = (0.05, 0.05, 0.05)
WHITE, RED = (1.0, 1.0, 1.0, 1.0), (1.0, 0.1, 0.1, 1.0)


def markers(result: Segmentation) -> bytes:
    """A MarkerArray with a namespace for drop-off edges, and for each `markers` switch."""
    clusters, wanted = result.clusters, result.params.markers
    array = MarkerArray(header(result.cloud.stamp_ns, result.cloud.frame_id))
    drawn = np.arange(len(clusters))
    if len(clusters) > wanted.max_clusters:
        drawn = np.sort(np.argsort(clusters.points, kind="stable")[-wanted.max_clusters :])
        notice = f"{len(clusters) - len(drawn)} smaller clusters are not drawn"
        array.add("limit", cdr.TEXT, [0], [(*ORIGIN, *TEXT_SCALE, *WHITE)], [cdr.text(notice)])
    if wanted.boxes:
        _add_boxes(array, clusters, drawn)
    if wanted.hulls:
        _add_hulls(array, clusters, drawn)
    if wanted.ids:
        _add_ids(array, clusters, drawn)
    if wanted.velocities:
        _add_arrows(array, clusters, drawn)
    if len(edges := result.ground.edges):
        array.add(
            "edges", cdr.CUBE_LIST, [0], [(*ORIGIN, *EDGE_SCALE, *RED)], [cdr.vertices(edges)]
        )
    return array.finish()


def _add_boxes(array: MarkerArray, clusters: Clusters, drawn: np.ndarray) -> None:
    rgba, size = _rgba(clusters)[drawn], np.maximum(clusters.size[drawn], MIN_SIDE)
    rgba[:, 3] = np.where(is_structure(clusters.kind[drawn]), STRUCTURE_OPACITY, BOX_OPACITY)
    looks = _looks(rgba, clusters.center[drawn], quaternions(clusters.rotation[drawn]), size)
    array.add("boxes", cdr.CUBE, clusters.id[drawn].tolist(), looks)


def _add_hulls(array: MarkerArray, clusters: Clusters, drawn: np.ndarray) -> None:
    """All footprints as one list of lines, which RViz draws at once."""
    starts = clusters.footprint_starts
    owner = np.repeat(np.arange(len(clusters)), np.diff(starts))
    corner = np.flatnonzero(np.isin(owner, drawn))
    owner = owner[corner]
    following = np.where(corner + 1 < starts[owner + 1], corner + 1, starts[owner])
    if len(corner):
        ends = clusters.footprint_corners[np.column_stack([corner, following]).ravel()]
        content = cdr.vertices(ends, _rgba(clusters)[owner.repeat(2)])
        array.add("hulls", cdr.LINE_LIST, [0], [(*ORIGIN, *LINE_SCALE, *WHITE)], [content])


def _add_ids(array: MarkerArray, clusters: Clusters, drawn: np.ndarray) -> None:
    ids, up = clusters.id[drawn], clusters.rotation[drawn, :, 2]
    above = clusters.center[drawn] + up * (clusters.size[drawn, 2:] / 2 + TEXT_SCALE[2])
    numbers, looks = ids.tolist(), _looks(_rgba(clusters)[drawn], above, NO_ROTATION, TEXT_SCALE)
    array.add("ids", cdr.TEXT, numbers, looks, map(cdr.text, map(str, numbers)))


def _add_arrows(array: MarkerArray, clusters: Clusters, drawn: np.ndarray) -> None:
    """Each arrow ends where its cluster will be in a second."""
    moving = drawn[np.linalg.norm(clusters.velocity[drawn], axis=1) >= MIN_SPEED]
    ids, tail = clusters.id[moving], clusters.center[moving]
    ends = np.stack([tail, tail + clusters.velocity[moving]], axis=1)
    looks = _looks(_rgba(clusters)[moving], 0.0, NO_ROTATION, ARROW_SCALE)
    array.add("velocities", cdr.ARROW, ids.tolist(), looks, map(cdr.vertices, ends))


def _looks(
    rgba: np.ndarray, position: ArrayLike, rotation: ArrayLike, scale: ArrayLike
) -> list[list[float]]:
    looks = np.empty((len(rgba), 14))
    looks[:, :3], looks[:, 3:7], looks[:, 7:10], looks[:, 10:] = position, rotation, scale, rgba
    return looks.tolist()


def _rgba(clusters: Clusters) -> np.ndarray:
    rgba = np.ones((len(clusters), 4))
    rgba[:, :3] = cluster_colours(clusters.id, clusters.kind) / 255
    return rgba
