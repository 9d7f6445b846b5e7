"""Find the pixels where one object may end and the next begin."""

import math

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.scene.objects.creases.image import JUMP, Image

ARM = 4  # Pixels: 15 mm at a metre. Over less, a Kinect's ripples bend as much as a crease does.
DIAGONAL_ARM = 3


def smoothed(image: Image) -> np.ndarray:
    """The image's points, each averaged with those of its eight neighbours on the same surface."""
    along_rows, points = image.points.copy(), image.points.copy()
    smooth(image.points, image.clusters, 1, along_rows)
    smooth(along_rows, image.clusters, image.width, points)
    return points


def cores_of(image: Image, points: np.ndarray, angle: float) -> np.ndarray:
    """(m,) the clusters' pixels, less their creases of over `angle` degrees and their steps."""
    cores, width = image.clusters >= 0, image.width
    straight = -math.cos(math.radians(angle))
    for step in (1, width, width - 1, width + 1):
        arm = ARM if step in (1, width) else DIAGONAL_ARM
        clear_steps(image.points[3], image.clusters, step, cores)
        clear_creases(points, image.clusters, step * arm, straight, cores)
    return cores


@kernel
def smooth(points: np.ndarray, clusters: np.ndarray, step: int, means: np.ndarray) -> None:
    """Average each pixel with the two that are `step` away, unless an edge lies between."""
    for pixel in range(step, len(clusters) - step):
        before, after = pixel - step, pixel + step
        if clusters[pixel] >= 0 and clusters[before] == clusters[pixel] == clusters[after]:
            distance = points[3, pixel]
            jump = max(abs(points[3, before] - distance), abs(points[3, after] - distance))
            for axis in range(4):
                mean = (points[axis, before] + points[axis, pixel] + points[axis, after]) / 3
                means[axis, pixel] = mean if jump < JUMP * distance else points[axis, pixel]


@kernel
def clear_steps(ranges: np.ndarray, clusters: np.ndarray, step: int, cores: np.ndarray) -> None:
    """Of two pixels `step` apart, clear the further if a jump or a cluster's border parts them."""
    for pixel in range(len(clusters) - step):
        other = pixel + step
        if clusters[pixel] >= 0 and clusters[other] >= 0:
            near, far = (pixel, other) if ranges[pixel] < ranges[other] else (other, pixel)
            if clusters[near] != clusters[far] or ranges[near] < (1 - JUMP) * ranges[far]:
                cores[far] = False


@kernel
def clear_creases(
    points: np.ndarray, clusters: np.ndarray, step: int, straight: float, cores: np.ndarray
) -> None:
    """Clear the pixels whose arms, to the pixels `step` away, fold towards the camera.

    They fold if the cosine between them is above `straight`. A convex edge folds away.
    """
    for pixel in range(step, len(clusters) - step):
        if cores[pixel] and clusters[pixel - step] == clusters[pixel] == clusters[pixel + step]:
            dot = first = second = first_away = second_away = 0.0
            for axis in range(3):
                here = points[axis, pixel]
                a, b = points[axis, pixel - step] - here, points[axis, pixel + step] - here
                dot, first, second = dot + a * b, first + a * a, second + b * b
                first_away, second_away = first_away + a * here, second_away + b * here
            if dot > straight * math.sqrt(first * second):
                cores[pixel] = first_away * math.sqrt(second) + second_away * math.sqrt(first) >= 0
