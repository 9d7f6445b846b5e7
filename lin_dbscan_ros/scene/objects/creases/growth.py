"""Give the pixels that were set aside, and then the cloud's points, to the parts."""

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.scene.objects.creases.image import JUMP, Image


def grown(image: Image, cores: np.ndarray) -> np.ndarray:
    """(m,) the parts, grown from their cores until their clusters are shared out."""
    parts, owners = cores.copy(), image.owners.copy()
    queue = np.empty(len(parts), np.int32)
    # Along the surface first, so that a crease goes to the parts that meet in it, and not to one
    # that stands before it. Then over jumps and holes, for such things as a mug's handle.
    for leap in (False, True):
        grow(image.points[3], owners, image.width, leap, queue, parts)
    return parts


@kernel
def grow(
    ranges: np.ndarray,
    owners: np.ndarray,
    width: int,
    leap: bool,
    queue: np.ndarray,
    parts: np.ndarray,
) -> None:
    """Spread the parts, all at one pace, each within its cluster. A hole that it enters is its."""
    head = tail = 0
    for pixel in range(len(parts)):
        queue[tail] = pixel
        tail += parts[pixel] >= 0
    while head < tail:
        pixel = queue[head]
        head += 1
        for other in (pixel - 1, pixel + 1, pixel - width, pixel + width):
            if 0 <= other < len(parts) and parts[other] < 0:
                own = owners[other] == owners[pixel]
                joined = own and abs(ranges[other] - ranges[pixel]) < JUMP * ranges[pixel]
                if joined or (leap and (own or owners[other] < 0)):
                    parts[other], owners[other] = parts[pixel], owners[pixel]
                    queue[tail] = other
                    tail += 1


@kernel
def hand_back(
    xyz: np.ndarray,
    pixels: np.ndarray,
    ranges: np.ndarray,
    owners: np.ndarray,
    parts: np.ndarray,
    width: int,
    defaults: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Replace each point's cluster by its pixel's part, or else by its cluster's default.

    A pixel on an edge shows only the near side. A point behind takes the part of a neighbour.
    """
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
            if owners[pixel] == cluster and parts[pixel] >= 0 and gap < least:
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
