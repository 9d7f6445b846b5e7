"""Set the creases aside, cluster the rest, and give the creases back."""

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.creases.growth import grown, hand_back, renumber
from lin_dbscan_ros.scene.objects.creases.hidden import same_surface
from lin_dbscan_ros.scene.objects.creases.image import Image, draw
from lin_dbscan_ros.scene.objects.creases.marks import cores_of, smoothed
from lin_dbscan_ros.scene.objects.creases.vessels import same_vessel


def split(frame: Frame, ground: Ground, labels: np.ndarray) -> np.ndarray:
    """New labels for the clusters, cut at their creases.

    Every clustered point stays in a cluster. A cloud that is no camera's keeps its labels.
    """
    xyz, params, image = frame.xyz, frame.params, draw(frame, labels)
    if image is None:
        return labels
    points = smoothed(image)
    cores = cluster_cores(image, cores_of(image, points, params.creases.angle), params)
    roots = np.arange(cores.max() + 1)
    if params.creases.rejoin:
        for one, other in same_surface(image, points, cores) + same_vessel(
            points, cores, ground.axes
        ):
            roots[roots == roots[other]] = roots[one]

    # A cluster with no core stays whole, under a label after those of the parts.
    defaults = len(roots) + np.arange(labels.max() + 1)
    roots = np.concatenate([roots, defaults])
    in_core = np.flatnonzero(cores >= 0)
    defaults[image.owners[in_core]] = cores[in_core]

    parted, parts, ranges = labels.copy(), grown(image, cores), image.points[3]
    hand_back(xyz, image.pixels, ranges, image.owners, parts, image.width, defaults, parted)
    renumber(roots, np.full(len(roots), -1), parted)
    return parted


def cluster_cores(image: Image, cores: np.ndarray, params: Params) -> np.ndarray:
    """(m,) a label for each patch of `cores` that is large enough to be an object, else -1.

    The cells are the image's pixels. So a crease one pixel wide parts them, whatever `gamma` is.
    """
    pixels = np.flatnonzero(cores)
    cells = np.zeros((3, len(pixels)), np.float32)
    cells[:2] = divmod(pixels, image.width)
    patches = lin_dbscan(cells.T, 1.0)
    areas = np.bincount(patches, np.square(image.points[3, pixels] / image.focal))
    counts = np.bincount(patches, image.counts[pixels])
    large = (areas >= params.creases.min_size**2) & (counts >= params.min_cluster_size)
    labels = np.full(len(cores), -1, np.int32)
    labels[pixels] = np.where(large, np.cumsum(large) - 1, -1)[patches]
    return labels
