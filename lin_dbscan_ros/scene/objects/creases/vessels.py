"""Join the inside of a mug or a bowl to its outside: a camera seldom sees the thin rim between."""

import numpy as np

SAMPLE_SIZE = 2000
MIN_SAMPLE = 12
MAX_RADIUS = 0.15  # Metres. Any flat face lies on a circle that is large enough.
WALL = 0.008  # Metres: a vessel's wall, and the camera's error.
ROUND_SHARE = 0.7
SHARED = 1 / 3  # The rest may be a handle, or the bottom.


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
