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


def colours(ids: ArrayLike) -> np.ndarray:
    """Red, green and blue as uint8, along a new last axis."""
    numbers = np.asarray(ids, np.int64)
    rgb = PALETTE.take(numbers % len(PALETTE), axis=0)
    rgb[numbers == 0] = GREY
    return rgb


def is_structure(kinds: np.ndarray) -> np.ndarray:
    """Whether each cluster is a wall, a ceiling or a lower level."""
    return (kinds != Kind.OBJECT) & (kinds != Kind.PERSON)


def cluster_colours(ids: ArrayLike, kinds: np.ndarray) -> np.ndarray:
    """(k, 3) uint8. Structure is nearly grey, so that objects stand out."""
    rgb, muted = colours(ids), is_structure(kinds)
    rgb[muted] = MUTED_SHARE * rgb[muted] + (1 - MUTED_SHARE) * np.array(GREY)
    return rgb


def packed_colours(ids: ArrayLike, kinds: np.ndarray | None = None) -> np.ndarray:
    """uint32 0x00RRGGBB, as RViz and PCL want a cloud's `rgb` field."""
    rgb = (colours(ids) if kinds is None else cluster_colours(ids, kinds)).astype(np.uint32)
    return rgb[..., 0] << 16 | rgb[..., 1] << 8 | rgb[..., 2]
