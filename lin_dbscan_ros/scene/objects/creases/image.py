"""A coarse image of a camera's cloud, drawn from the directions of its points.

The cloud's own rows are not used. So an image means the same at any resolution, and it can be had
from a driver that leaves missing readings out, as RealSense's does.
"""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.scene.frame import Frame

FOCAL = 260  # Pixels. Each averages four of a Kinect's, whose depth is no sharper than that.
FOCAL_SHARE = 0.8  # Of the camera's own focal length, so that its points leave no pixel empty.
MIN_FOCAL = 50  # Pixels. A coarser camera shows no crease.
WIDEST_VIEW = 2.0  # tan 63°.
MARGIN = 8  # Empty pixels on every side, so that kernels may look at neighbours unchecked.
JUMP = 0.02  # Neighbours whose ranges differ by more than this share are on different surfaces.
MIN_FILL = 0.6  # The share of pixels with filled neighbours. Lidars and thinned clouds have less.
OUTSIDE = 1 << 20  # The row of a point that is not in view.
Window = tuple[int, int, int, int]  # Top, bottom, left, right.


class Image(NamedTuple):
    """Flat arrays, row after row. Each pixel shows the nearest surface that falls in it."""

    points: np.ndarray  # (4, m) mean x, y, z and range; NaN if empty.
    clusters: np.ndarray  # (m,) the cluster; -1 for the background, or if empty.
    counts: np.ndarray  # (m,) how many points were averaged.
    pixels: np.ndarray  # (n,) where each point of the cloud fell; -1 for nowhere.
    width: int
    focal: int


def draw(frame: Frame, labels: np.ndarray) -> Image | None:
    """The image of the clusters and what shows between them. None unless a camera saw them."""
    xyz, forward = frame.xyz, frame.forward
    focal = round(min(FOCAL_SHARE * frame.focal, FOCAL))
    if focal < MIN_FOCAL:
        return None
    rows, columns = np.empty((2, len(labels)), np.int32)
    project(xyz, forward, focal, rows, columns)
    top, bottom, left, right = window = bounds(rows, columns, labels)
    if top > bottom:
        return None
    width = right - left + 1 + 2 * MARGIN
    size = width * (bottom - top + 1 + 2 * MARGIN)
    points, counts = np.zeros((4, size), np.float32), np.zeros(size, np.float32)
    image = Image(points, np.full(size, -1, np.int32), counts, np.empty_like(rows), width, focal)
    place(rows, columns, window, image.pixels)
    add_points(xyz, labels, image)
    shown = image.clusters[: -width - 1] >= 0
    filled = shown & (counts[1:-width] > 0) & (counts[width:-1] > 0)
    if np.count_nonzero(filled) < MIN_FILL * np.count_nonzero(shown):
        return None
    with np.errstate(invalid="ignore"):
        points /= counts
    return image


@kernel
def project(xyz: np.ndarray, forward: int, focal: int, rows: np.ndarray, cols: np.ndarray) -> None:
    """Each point's row and column in a pinhole camera. The row is `OUTSIDE` if it is not seen."""
    ahead, across, down = xyz[forward], xyz[(forward + 1) % 3], xyz[(forward + 2) % 3]
    widest, zero = np.float32(WIDEST_VIEW * focal), np.float32(0)
    for point in range(len(ahead)):
        scale = np.float32(focal) / ahead[point]
        row, column = down[point] * scale, across[point] * scale
        # The scale is under 1 for stray points, hundreds of metres away.
        seen = (scale > np.float32(1)) & (abs(row) < widest) & (abs(column) < widest)
        rows[point] = np.int32(row + widest if seen else np.float32(OUTSIDE))
        cols[point] = np.int32(column + widest if seen else zero)


@kernel
def bounds(rows: np.ndarray, columns: np.ndarray, labels: np.ndarray) -> Window:
    """The first and last row, and the first and last column, that show a cluster."""
    top, bottom, left, right = OUTSIDE, -1, OUTSIDE, -1
    for point in range(len(labels)):
        if labels[point] >= 0 and rows[point] != OUTSIDE:
            top, bottom = min(top, rows[point]), max(bottom, rows[point])
            left, right = min(left, columns[point]), max(right, columns[point])
    return top, bottom, left, right


@kernel
def place(rows: np.ndarray, columns: np.ndarray, window: Window, pixels: np.ndarray) -> None:
    """Each point's pixel in the image of the `window`, or -1."""
    top, bottom, left, right = window
    width = right - left + 1 + 2 * MARGIN
    for point in range(len(pixels)):
        row, column = rows[point], columns[point]
        inside = (row >= top) & (row <= bottom) & (column >= left) & (column <= right)
        pixels[point] = (row - top + MARGIN) * width + column - left + MARGIN if inside else -1


@kernel
def add_points(xyz: np.ndarray, labels: np.ndarray, image: Image) -> None:
    """Sum the points of each pixel's nearest surface. A cluster goes before the background."""
    sums, clusters, counts, pixels, _, _ = image
    for point in range(len(pixels)):
        if pixels[point] < 0:
            continue
        pixel, label = np.uint64(pixels[point]), labels[point]
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        distance = np.sqrt(x * x + y * y + z * z)
        behind = distance * counts[pixel] - sums[3, pixel]
        tolerance = np.float32(JUMP) * sums[3, pixel]
        if label >= 0 and (clusters[pixel] < 0 or behind < -tolerance):
            clusters[pixel], counts[pixel], sums[3, pixel] = label, 1, distance
            sums[0, pixel], sums[1, pixel], sums[2, pixel] = x, y, z
        elif label == clusters[pixel] and abs(behind) <= tolerance:
            counts[pixel] += 1
            sums[0, pixel] += x
            sums[1, pixel] += y
            sums[2, pixel] += z
            sums[3, pixel] += distance
