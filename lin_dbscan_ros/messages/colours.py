"""The colour of each id, the same in points, markers, files and pictures."""

import colorsys

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.scene.objects.kinds import Kind

MUTED_SHARE = 0.2  # Of its own colour that structure keeps.
GREY = (110, 110, 110)  # Id 0: in no cluster.
GOLDEN_TURN = 0.6180339887  # Steps of this round the colour wheel keep close ids far apart.
SHADES = ((0.85, 1.0), (0.55, 0.95), (0.95, 0.75))  # Saturation and value.
PALETTE = np.rint(
    255 * np.array([colorsys.hsv_to_rgb(k * GOLDEN_TURN % 1, *SHADES[k % 3]) for k in range(1024)])
).astype(np.uint8)
PLAIN = np.vstack([PALETTE, GREY])
CLUSTER_PALETTE = np.vstack(
    [PLAIN, MUTED_SHARE * PLAIN + (1 - MUTED_SHARE) * np.array(GREY)]
).astype(np.uint8)
PACKED_PALETTE = (CLUSTER_PALETTE @ np.array([1 << 16, 1 << 8, 1])).astype(np.uint32)
IS_STRUCTURE = np.array([kind not in (Kind.OBJECT, Kind.PERSON) for kind in Kind])
FIRST_ROW = IS_STRUCTURE * len(PLAIN)  # Of each kind's colours in CLUSTER_PALETTE.


def colours(ids: ArrayLike) -> np.ndarray:
    """Red, green and blue as uint8, along a new last axis."""
    return CLUSTER_PALETTE.take(_rows(ids, None), axis=0)


def is_structure(kinds: np.ndarray) -> np.ndarray:
    """Whether each cluster is a wall, a ceiling or a lower level."""
    return IS_STRUCTURE.take(kinds)


def cluster_colours(ids: ArrayLike, kinds: np.ndarray) -> np.ndarray:
    """(k, 3) uint8. Structure is nearly grey, so that objects stand out."""
    return CLUSTER_PALETTE.take(_rows(ids, kinds), axis=0)


def packed_colours(ids: ArrayLike, kinds: np.ndarray | None = None) -> np.ndarray:
    """uint32 0x00RRGGBB, as RViz and PCL want a cloud's `rgb` field."""
    return PACKED_PALETTE.take(_rows(ids, kinds))


def _rows(ids: ArrayLike, kinds: np.ndarray | None) -> np.ndarray:
    numbers = np.asarray(ids, np.int64)
    rows = np.where(numbers, numbers % len(PALETTE), len(PALETTE))
    return rows if kinds is None else rows + FIRST_ROW.take(kinds)
