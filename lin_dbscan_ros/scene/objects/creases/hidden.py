"""Join the two ends of an object whose middle is hidden by another."""

import math

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.scene.objects.creases.image import JUMP, MARGIN, Image

INSET, SPAN = 2, MARGIN  # Pixels back from the edge, which a camera blurs, to a line's two ends.
STRAIGHT = 0.003  # Metres off a line, for each metre of range: one of a Kinect's steps at a metre.
MAX_HIDDEN = 0.25  # Metres: as wide as a cereal box.
MIN_LINES = 6
MIN_SHARE = 0.4


def same_surface(image: Image, points: np.ndarray, parts: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of parts whose straight lines run on, behind something nearer, into one another.

    Faces of different objects share a line or two at most, unless they are flush.
    """
    count, lines = int(parts.max()) + 1, np.empty((len(parts), 3), np.int64)
    pairs = []
    for step in (1, image.width - 1, image.width, image.width + 1):
        found = follow_lines(points, parts, step, image.focal, lines)
        first, second, runs_on = lines[:found].T
        codes, code, tried = np.unique(
            first * count + second, return_inverse=True, return_counts=True
        )
        agreed = np.bincount(code, runs_on) >= np.maximum(MIN_LINES, MIN_SHARE * tried)
        pairs += [divmod(each, count) for each in codes[agreed].tolist()]
    return pairs


@kernel
def follow_lines(
    points: np.ndarray,
    parts: np.ndarray,
    step: int,
    focal: int,
    lines: np.ndarray,
) -> int:
    """List each line that leaves one part and enters another: the two, and whether it runs on."""
    found = 0
    for leaves in range(SPAN * step, len(parts) - step):
        part = parts[leaves]
        if (
            part < 0
            or parts[leaves + step] == part
            or not is_straight(points, parts, leaves, -step)
        ):
            continue
        furthest = int(min(MAX_HIDDEN * focal / points[3, leaves], focal))
        for enters in range(leaves + step, min(leaves + furthest * step, len(parts)), step):
            other = parts[enters]
            if other == part or found == len(lines):
                break
            if other < 0 or parts[enters - step] == other:
                continue
            if is_straight(points, parts, enters, step) and is_hidden(points, leaves, enters, step):
                start, end = leaves - SPAN * step, enters + SPAN * step
                bend = max(
                    off_line(points, leaves - INSET * step, start, end),
                    off_line(points, enters + INSET * step, start, end),
                )
                lines[found, 0], lines[found, 1] = min(part, other), max(part, other)
                lines[found, 2] = bend < STRAIGHT
                found += 1
    return found


@kernel
def is_straight(points: np.ndarray, parts: np.ndarray, edge: int, inward: int) -> bool:
    """Does a part run straight from its edge, for `SPAN` pixels?"""
    near, middle, far = (
        edge + INSET * inward,
        edge + (INSET + SPAN) // 2 * inward,
        edge + SPAN * inward,
    )
    return parts[far] == parts[edge] and off_line(points, middle, near, far) < STRAIGHT / 2


@kernel
def is_hidden(points: np.ndarray, start: int, end: int, step: int) -> bool:
    """Is the line between two pixels covered, and nothing seen through it?

    A third is cover enough: the rest may be the shadow that a projector casts beside each edge.
    """
    steps, covered = (end - start) // step, 0
    first, last = 1 / points[3, start], 1 / points[3, end]
    for passed in range(1, steps):
        # Along a line, it is one over the range that changes evenly from pixel to pixel.
        behind = points[3, start + passed * step] * (first + (last - first) * passed / steps) - 1
        if behind > JUMP / 2:
            return False
        covered += behind < -JUMP / 2
    return 3 * covered > steps


@kernel
def off_line(points: np.ndarray, pixel: int, start: int, end: int) -> float:
    """How far a pixel's point is from the line through two others, as a share of its range."""
    along = length = distance = 0.0
    for axis in range(3):
        line = float(points[axis, end] - points[axis, start])
        offset = float(points[axis, pixel] - points[axis, start])
        along, length = along + line * offset, length + line * line
        distance += offset * offset
    return math.sqrt(abs(distance - along * along / length)) / points[3, pixel]
