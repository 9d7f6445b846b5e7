"""Pick enough of a frame's readings to fill bins of direction, and say what each one is."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.prepare.sensor_model import Spacing

PER_RADIAN = 64  # Bins, at the centre. One is as wide as a 5 cm costmap cell at 3.2 m.
STRIDES = (3, 7, 11, 13)  # For unorganised clouds: primes that divide no usual image's width.

# What a reading is, or a bin's nearest one. The first four have a layer each.
FLOOR, SOLID, LOWER, NOISE, SILENT = range(5)
LAYERS = 4


class Sample(NamedTuple):
    """Readings of one frame."""

    xyz: np.ndarray  # (3, m or more) float32.
    layer: np.ndarray  # (m,) uint8.
    solid: np.ndarray  # (m,) bool: a robot must not hit it.
    voxel: float  # Metres between the points of a thinned cloud, or 0.


class Masks(NamedTuple):
    """What a frame's points are. Each is (n,) bool."""

    valid: np.ndarray
    kept: np.ndarray
    solid: np.ndarray
    ground: np.ndarray
    below: np.ndarray


def sample_readings(frame: Frame, ground: Ground, solid: np.ndarray, cells: np.ndarray) -> Sample:
    """Enough readings to fill the bins, after the (3, k) points of the solid `cells`."""
    spacing, (height, width) = frame.spacing, frame.cloud.shape
    stride = stride_of(frame, spacing)
    indices, first = lattice(height, width, stride), cells.shape[1] if stride > 1 else 0
    size = first + len(indices)
    xyz, layer = np.empty((3, size), np.float32), np.empty(size, np.uint8)
    sample = Sample(xyz, layer, np.empty(size, bool), float(spacing.voxel))
    xyz[:, :first], layer[:first], sample.solid[:first] = cells[:, :first], SOLID, True
    masks = Masks(frame.valid, frame.kept, solid, ground.mask, ground.below)
    count = pick(frame.xyz, masks, indices, first, sample)
    return Sample(xyz, layer[:count], sample.solid[:count], sample.voxel)


def solid_readings(frame: Frame, solid: np.ndarray) -> Sample:
    """All the solid readings, and no others."""
    xyz = frame.xyz.compress(solid, axis=1)
    return Sample(xyz, np.full(xyz.shape[1], SOLID, np.uint8), np.ones(xyz.shape[1], bool), 0.0)


def stride_of(frame: Frame, spacing: Spacing) -> int:
    """A fine image is thinned by at most a bin's width, so a wire still hits its bins."""
    height, width = frame.cloud.shape
    is_image = frame.params.sensor.model == "camera" and (height > 1 or spacing.in_scan_order)
    pixels = int(1 / (spacing.angle * PER_RADIAN)) if is_image and not spacing.voxel else 1
    if pixels < STRIDES[0]:
        return 1
    if min(height, width) > 1:
        return min(pixels, height, width)
    return max(prime for prime in STRIDES if prime <= pixels)


def lattice(height: int, width: int, stride: int) -> np.ndarray:
    """The uint32 indices of every `stride`th point."""
    if stride > 1 and min(height, width) > 1:
        return diagonals(height, width, stride)
    return np.arange(0, height * width, stride, dtype=np.uint32)


@lru_cache(maxsize=4)
def diagonals(height: int, width: int, stride: int) -> np.ndarray:
    """The indices of every `stride`th pixel of each row and of each column."""
    chosen = np.add.outer(np.arange(height), np.arange(width)) % stride == 0
    return np.flatnonzero(chosen).astype(np.uint32)


@bare_kernel
def pick(xyz: np.ndarray, masks: Masks, indices: np.ndarray, count: int, out: Sample) -> int:
    """Append the readings among `indices` to the `count` that `out` has. Return the new count."""
    for point in indices:
        if not masks.valid[point]:
            continue
        at, solid = np.uint64(count), masks.solid[point]
        if solid:
            layer = SOLID
        elif masks.ground[point]:
            layer = FLOOR
        elif not masks.kept[point]:
            layer = SOLID  # What the crop left out may be the robot's body, which hides things too.
        else:
            layer = LOWER if masks.below[point] else NOISE
        out.xyz[0, at], out.xyz[1, at], out.xyz[2, at] = xyz[0, point], xyz[1, point], xyz[2, point]
        out.layer[at], out.solid[at], count = layer, solid, count + 1
    return count
