"""Take out the crease pixels, cluster the rest, and grow the parts back (region growing)."""

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.creases.image import JUMP, Image, draw
from lin_dbscan_ros.scene.objects.creases.marks import cores_of, smoothed
from lin_dbscan_ros.scene.objects.creases.rejoin import same_surface, same_vessel
from lin_dbscan_ros.scene.prepare.sensor_model import CAMERA_ANGLE


def split(frame: Frame, ground: Ground, labels: np.ndarray) -> np.ndarray:
    """New labels for the clusters, cut at their creases.

    Every clustered point stays in a cluster. A cloud that is no camera's keeps its labels.
    """
    params, image = frame.params, draw(frame, labels)
    if image is None:
        return labels
    points = smoothed(image)
    cores = cluster_cores(frame, image, cores_of(image, points, params.creases.angle))
    roots = np.arange(cores.max() + 1)
    if params.creases.rejoin:
        pairs = same_surface(image, points, cores) + same_vessel(points, cores, ground.axes)
        for one, other in pairs:
            roots[roots == roots[other]] = roots[one]

    # A cluster with no core stays whole, under a label after those of the parts.
    defaults = len(roots) + np.arange(labels.max() + 1)
    roots = np.concatenate([roots, defaults])
    in_core = np.flatnonzero(cores >= 0)
    defaults[image.clusters[in_core]] = cores[in_core]

    # Along the surface first, so that a crease goes to the parts that meet in it, and not to one
    # in front of it. Then over jumps and holes, for such things as a mug's handle.
    parted, queue = labels.copy(), np.empty(len(cores), np.int32)
    grown = image._replace(clusters=image.clusters.copy())
    for over_jumps in (False, True):
        grow(over_jumps, queue, grown, cores)
    label_points(frame.xyz, image, cores, defaults, parted)
    renumber(roots, np.full(len(roots), -1), parted)
    return parted


def cluster_cores(frame: Frame, image: Image, cores: np.ndarray) -> np.ndarray:
    """(m,) a label for each patch of `cores` that is large enough to be an object, else -1.

    The cells are the image's pixels. So a crease one pixel wide parts them, whatever `gamma` is.
    """
    pixels = np.flatnonzero(cores)
    cells = np.zeros((3, len(pixels)), np.float32)
    cells[:2] = divmod(pixels, image.width)
    patches = lin_dbscan(cells.T, 1.0)
    areas = np.bincount(patches, np.square(image.points[3, pixels] / image.focal))
    counts = np.bincount(patches, image.counts[pixels])
    fewest = frame.params.min_cluster_size * min(frame.focal * CAMERA_ANGLE, 1) ** 2
    large = (areas >= frame.params.creases.min_size**2) & (counts >= fewest)
    labels = np.full(len(cores), -1, np.int32)
    labels[pixels] = np.where(large, np.cumsum(large) - 1, -1)[patches]
    return labels


@kernel
def grow(over_jumps: bool, queue: np.ndarray, image: Image, parts: np.ndarray) -> None:
    """Grow the parts breadth first, each within its cluster. Holes join the part that enters."""
    ranges, clusters, width = image.points[3], image.clusters, image.width
    head = tail = 0
    for pixel in range(len(parts)):
        queue[tail] = pixel
        tail += parts[pixel] >= 0
    while head < tail:
        pixel = queue[head]
        head += 1
        for other in (pixel - 1, pixel + 1, pixel - width, pixel + width):
            if 0 <= other < len(parts) and parts[other] < 0:
                own = clusters[other] == clusters[pixel]
                joined = own and abs(ranges[other] - ranges[pixel]) < JUMP * ranges[pixel]
                if joined or (over_jumps and (own or clusters[other] < 0)):
                    parts[other], clusters[other] = parts[pixel], clusters[pixel]
                    queue[tail] = other
                    tail += 1


@kernel
def label_points(
    xyz: np.ndarray, image: Image, parts: np.ndarray, defaults: np.ndarray, labels: np.ndarray
) -> None:
    """Replace each point's cluster by its pixel's part, or else by its cluster's default.

    A pixel on an edge shows only the near side. A point behind takes the part of a neighbour.
    """
    pixels, ranges, clusters, width = image.pixels, image.points[3], image.clusters, image.width
    around = (0, -1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1)
    for point in range(len(labels)):
        cluster = labels[point]
        if cluster < 0:
            continue
        labels[point] = defaults[cluster]
        if pixels[point] < 0:
            continue
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        distance, least = np.sqrt(x * x + y * y + z * z), np.inf
        for step in around:
            pixel = pixels[point] + step
            gap = abs(ranges[pixel] - distance)
            if clusters[pixel] == cluster and parts[pixel] >= 0 and gap < least:
                labels[point], least = parts[pixel], gap
                if gap < JUMP / 2 * distance:
                    break


@kernel
def renumber(roots: np.ndarray, numbers: np.ndarray, labels: np.ndarray) -> None:
    """Number the labels' roots from 0, in order of first point. `numbers` comes full of -1."""
    count = 0
    for point in range(len(labels)):
        if labels[point] >= 0:
            root = roots[labels[point]]
            if numbers[root] < 0:
                numbers[root] = count
                count += 1
            labels[point] = numbers[root]
