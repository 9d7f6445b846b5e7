"""Set the creases aside, and cluster the rest."""

from collections.abc import Callable

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel
from lin_dbscan_ros.scene.params import Params

REACH = 5


@kernel
def clear_creases(xyz: np.ndarray, mask: np.ndarray, step: int, cores: np.ndarray) -> None:
    """Clear the pixels that lie well behind the chord between their neighbours `step` away."""
    for pixel in range(step, len(mask) - step):
        if mask[pixel] and mask[pixel - step] and mask[pixel + step]:
            dot = first = second = toward = 0.0
            for axis in range(3):
                a = xyz[axis, pixel - step] - xyz[axis, pixel]
                b = xyz[axis, pixel + step] - xyz[axis, pixel]
                dot, first, second = dot + a * b, first + a * a, second + b * b
                toward -= (a + b) * xyz[axis, pixel]
            if toward > 0 and dot > -0.8 * np.sqrt(first * second):
                cores[pixel] = False


def part(
    xyz: np.ndarray,
    shape: tuple[int, int],
    mask: np.ndarray,
    label: Callable[[np.ndarray], np.ndarray],
    params: Params,
) -> np.ndarray:
    """Label the `mask` points of an organised cloud, with no cluster crossing a crease."""
    cores = mask.copy()
    for step in (REACH, REACH * shape[1]):
        clear_creases(xyz, mask, step, cores)
    return label(cores)
