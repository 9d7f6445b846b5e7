"""Cut the clusters into level slices, and cluster each slice in the plane, as the paper does."""

from dataclasses import replace

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.prepare.sensor_model import warp

SLICE = 0.08  # Metres thick. Three fit in a head.
CELL = 0.025  # Metres. The gap between two shins is wider.
TRUNK_CELL = 0.04  # From the hips up. An arm hides a strip of the trunk, and must not part it.
HIPS = 0.8  # Metres above the floor.
BEYOND = 0.6  # Metres past the range, so that no wall is trimmed to a person's width within it.
FEWEST_POINTS = 4
MAX_SECTIONS = 1500  # Those with the most points. A crowded room has half as many.
SAMPLE_SIZE = 80_000
# One point at random from each stretch of the cloud: an even stride could skip whole columns.
SAMPLE = (np.arange(SAMPLE_SIZE) + np.random.default_rng(0).random(SAMPLE_SIZE)) / SAMPLE_SIZE

SECTION = np.dtype(
    (
        np.record,
        [
            ("slice", "i8"),
            ("points", "i8"),
            ("x", "f8"),  # The mean of its points, in level axes about the sensor.
            ("y", "f8"),
            ("z", "f8"),
            ("range", "f8"),  # Of x and y.
            ("width", "f8"),  # Across the line of sight,
            ("depth", "f8"),  # and along it.
            ("bulge", "f8"),  # By how much its middle is nearer than its sides, in half widths.
            ("above", "i8"),  # The section that continues it, or -1.
            ("below", "i8"),
            ("masked", "?"),  # Something nearer, or the edge of the view, may hide one side.
            ("capped", "?"),  # The same, for what is above it.
        ],
    )
)


def sample(count: int) -> np.ndarray:
    """The indices of the points to look at, among so many."""
    return np.arange(count) if count <= SAMPLE_SIZE else (SAMPLE * count).astype(np.int64)


def cut(xyz: np.ndarray, axes: np.ndarray, bottom: float, top: float, params: Params) -> np.ndarray:
    """The sections of (3, n) points between two heights in level `axes`, from the lowest up."""
    with np.errstate(over="ignore", invalid="ignore"):  # Of stray points, which are left out.
        xyz = np.einsum("ij,jn->in", axes.astype(np.float32), xyz)  # `@` would wake BLAS's threads.
        within = np.square(xyz[:2]).sum(axis=0) < (params.legs.max_range + BEYOND) ** 2
    xyz = xyz.compress(within & (xyz[2] >= bottom) & (xyz[2] < top), axis=1)
    slices = np.floor((xyz[2] - np.float32(bottom)) / np.float32(SLICE))
    spread = np.empty_like(xyz)
    warp(xyz, np.ones(len(slices), np.bool_), replace(params, gamma=CELL), spread)
    spread[:2] *= np.where(slices * SLICE < HIPS, np.float32(1), np.float32(CELL / TRUNK_CELL))
    spread[2] = (2 * slices + 0.5) * CELL  # An empty layer of cells keeps the slices apart.
    labels = lin_dbscan(spread.T, CELL, min_cluster_size=FEWEST_POINTS)
    sections = describe(xyz, labels)
    sections["slice"] = (sections["z"] - bottom) // SLICE
    sections = sections[np.argsort(-sections["points"], kind="stable")[:MAX_SECTIONS]]
    return sections[np.argsort(sections["slice"], kind="stable")]


def describe(xyz: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Sizes come from variances, which a ragged edge hardly moves: an even strip's is width²/12."""
    count = labels.max(initial=-1) + 1
    sums, moments = np.zeros((count, 4)), np.zeros((count, 6))
    add_points(xyz, labels, sums)
    x, y, z = sums.T[1:] / sums[:, 0]
    distance = np.maximum(np.hypot(x, y), 1e-6)
    add_moments(xyz, labels, np.column_stack([x / distance, y / distance, distance]), moments)
    aa, aaa, aaaa, dd, ad, aad = moments.T / sums[:, 0]
    aa = np.maximum(aa, 1e-8)
    # The square term of the parabola that fits depth best.
    curve = (aad - ad * aaa / aa) / np.maximum(aaaa - aa * aa - aaa * aaa / aa, 1e-12)
    sections = np.zeros(count, SECTION)
    sections["points"], sections["range"] = sums[:, 0], distance
    sections["x"], sections["y"], sections["z"] = x, y, z
    sections["width"], sections["depth"] = np.sqrt(12 * aa), np.sqrt(12 * dd)
    sections["bulge"] = curve * sections["width"] / 2
    sections["above"] = sections["below"] = -1
    return sections


@kernel
def add_points(xyz: np.ndarray, labels: np.ndarray, sums: np.ndarray) -> None:
    """For each label, count its points and add up their x, y and z."""
    for point in range(len(labels)):
        k = labels[point]
        if k >= 0:
            sums[k, 0] += 1.0
            for axis in range(3):
                sums[k, axis + 1] += xyz[axis, point]


@kernel
def add_moments(xyz: np.ndarray, labels: np.ndarray, rays: np.ndarray, sums: np.ndarray) -> None:
    """Add up powers of the offsets from each label's middle: `a` across its ray, and `d` along."""
    for point in range(len(labels)):
        k = labels[point]
        if k >= 0:
            x, y, cos, sin = xyz[0, point], xyz[1, point], rays[k, 0], rays[k, 1]
            a, d = cos * y - sin * x, cos * x + sin * y - rays[k, 2]
            sums[k, 0] += a * a
            sums[k, 1] += a * a * a
            sums[k, 2] += a * a * a * a
            sums[k, 3] += d * d
            sums[k, 4] += a * d
            sums[k, 5] += a * a * d
