"""Join the visible parts of one object: the ends of a half-hidden one, or the sides of a mug."""

import math

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.scene.objects.creases.image import JUMP, MARGIN, Image

INSET, SPAN = 2, MARGIN  # Pixels back from the edge, which a camera blurs, to a line's two ends.
STRAIGHT = 0.003  # Metres off a line, for each metre of range: one of a Kinect's steps at a metre.
MAX_HIDDEN = 0.25  # Metres: as wide as a cereal box.
MIN_LINES, MIN_SHARE = 6, 0.4  # Of the lines from one part to another, that must be straight.
SAMPLE_SIZE, MIN_SAMPLE = 2000, 12  # Pixels to fit circles to: of all parts, and of one.
MAX_RADIUS = 0.15  # Metres. Any flat face lies on a circle that is large enough.
WALL = 0.008  # Metres: a vessel's wall, and the camera's error.
ROUND_SHARE = 0.7  # Of a round part, that lies on the fitted circles.
SHARED = 1 / 3  # Of another part, that lies in that wall. The rest may be a handle or the bottom.


def same_surface(image: Image, points: np.ndarray, parts: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of parts that are joined by straight lines which pass behind something nearer.

    Faces of different objects share a line or two at most, unless they are flush.
    """
    count, lines = int(parts.max()) + 1, np.empty((len(parts), 3), np.int64)
    pairs = []
    for step in (1, image.width - 1, image.width, image.width + 1):
        found = follow_lines(points, parts, step, image.focal, lines)
        first, second, straight = lines[:found].T
        codes, code, tried = np.unique(
            first * count + second, return_inverse=True, return_counts=True
        )
        agreed = np.bincount(code, straight) >= np.maximum(MIN_LINES, MIN_SHARE * tried)
        pairs += [divmod(each, count) for each in codes[agreed].tolist()]
    return pairs


@kernel
def follow_lines(
    points: np.ndarray, parts: np.ndarray, step: int, focal: int, lines: np.ndarray
) -> int:
    """List each line that leaves one part and enters another: the two, and if it is straight."""
    found = 0
    for leaves in range(SPAN * step, len(parts) - step):
        part = parts[leaves]
        is_edge = part >= 0 and parts[leaves + step] != part
        if not (is_edge and is_straight(points, parts, leaves, -step)):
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
    near, far = edge + INSET * inward, edge + SPAN * inward
    middle = edge + (INSET + SPAN) // 2 * inward
    return parts[far] == parts[edge] and off_line(points, middle, near, far) < STRAIGHT / 2


@kernel
def is_hidden(points: np.ndarray, start: int, end: int, step: int) -> bool:
    """Is the line between two pixels covered, and nothing seen through it?

    A third must be covered: the rest may be the shadow that a projector casts beside each edge.
    """
    steps, covered = (end - start) // step, 0
    first, last = 1 / points[3, start], 1 / points[3, end]
    for passed in range(1, steps):
        # Along a line, inverse range changes evenly from pixel to pixel.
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


def same_vessel(points: np.ndarray, parts: np.ndarray, axes: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of a round, upright part and one that lies largely in its wall.

    Two objects cannot fill one wall. Those that are stacked differ in height, and an apple in a
    bowl differs in radius.
    """
    pixels = np.flatnonzero(parts >= 0)
    pixels = pixels[:: len(pixels) // SAMPLE_SIZE + 1]
    owners = parts[pixels]
    x, y, height = axes @ points[:3, pixels]
    # On a sphere, a cone or a cylinder about an upright axis, x² + y² is a sum of these terms.
    terms, squares = np.array([x, y, np.ones_like(x), height, height * height]), x * x + y * y
    sizes = np.bincount(owners)
    pairs = []
    for part in np.flatnonzero(sizes >= MIN_SAMPLE):
        own = np.flatnonzero(owners == part)
        weights = np.linalg.lstsq(terms[:, own].T, squares[own], rcond=None)[0]
        radii = np.hypot(x - weights[0] / 2, y - weights[1] / 2)
        off_wall = np.abs(radii - np.sqrt(np.abs(radii * radii + weights @ terms - squares)))
        if radii[own].max() > MAX_RADIUS or np.mean(off_wall[own] < WALL / 2) < ROUND_SHARE:
            continue
        beside = (height >= height[own].min()) & (height <= height[own].max())
        shared = np.bincount(owners, beside & (off_wall < WALL))
        pairs += [(int(part), int(other)) for other in np.flatnonzero(shared > SHARED * sizes)]
    return pairs
