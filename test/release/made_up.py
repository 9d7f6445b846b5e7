"""The scene that the stored files were written from, and its ids, worked out on paper."""

import numpy as np

SHAPE = (8, 12)
FRAMES = 2
# The paper's algorithm alone, whose labels no later release may change.
PLAIN = ("--params", "paper", "-p", "gamma:=0.05", "-p", "min_cluster_size:=2")
# A minimum may not pass its maximum, so the limits of each are tried from here.
WIDEST_CROP = {"crop.max_range": 1e4, "crop.body_min": [-1e4] * 3, "crop.body_max": [1e4] * 3}


def points(frame):
    """Two plates 1 m and 1.5 m ahead, a stray point, and a column with no reading between them."""
    row, column = np.indices(SHAPE)
    x = 0.02 * column + 0.01 * frame - 0.105
    xyz = np.stack([x, 0.02 * row - 0.075, np.where(column < 5, 1.02, 1.52)], axis=-1)
    xyz[:, 5] = np.nan
    xyz[7, 11, 2] = 3.02
    return xyz.astype(np.float32)


def ids():
    """The id of each point, the same in both frames."""
    image = np.tile([1] * 5 + [0] + [2] * 6, (SHAPE[0], 1))
    image[7, 11] = 0
    return image.ravel()
