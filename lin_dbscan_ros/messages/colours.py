"""The colour of each id, the same in points, markers, files and pictures."""

import colorsys

import numpy as np
from numpy.typing import ArrayLike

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


def packed_colours(ids: ArrayLike) -> np.ndarray:
    """uint32 0x00RRGGBB, as RViz and PCL want a cloud's `rgb` field."""
    rgb = colours(ids).astype(np.uint32)
    return rgb[..., 0] << 16 | rgb[..., 1] << 8 | rgb[..., 2]
