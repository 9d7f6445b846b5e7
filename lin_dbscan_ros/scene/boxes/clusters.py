"""The measurements of a frame's clusters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Cluster:
    """One row of `Clusters`, which describes the fields."""

    id: int
    points: int
    centroid: np.ndarray
    nearest: float
    center: np.ndarray
    size: np.ndarray
    orientation: np.ndarray
    footprint: np.ndarray
    velocity: np.ndarray


@dataclass(frozen=True, eq=False)
class Clusters:
    """Row k describes the points whose label is k. All is in metres, in the cloud's frame.

    Index or iterate to get one `Cluster` at a time.
    """

    id: np.ndarray  # (k,) uint32, from 1.
    points: np.ndarray  # (k,) how many points.
    centroid: np.ndarray  # (k, 3) mean of the points.
    nearest: np.ndarray  # (k,) distance from the sensor to the nearest point.
    center: np.ndarray  # (k, 3) middle of the box.
    size: np.ndarray  # (k, 3) length, width and height of the box.
    rotation: np.ndarray  # (k, 3, 3) its columns are the box's axes; the last one is up.
    velocity: np.ndarray  # (k, 3) metres a second; zero without tracking.
    footprint_corners: np.ndarray  # (m, 3) every convex footprint, anticlockwise, at box bottom.
    footprint_starts: np.ndarray  # (k + 1,) cluster k has the corners from [k] up to [k + 1].

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, index: int) -> Cluster:
        k = range(len(self))[index]
        return Cluster(
            id=int(self.id[k]),
            points=int(self.points[k]),
            centroid=self.centroid[k],
            nearest=float(self.nearest[k]),
            center=self.center[k],
            size=self.size[k],
            orientation=quaternions(self.rotation[k : k + 1])[0],
            footprint=self.footprint_corners[
                self.footprint_starts[k] : self.footprint_starts[k + 1]
            ],
            velocity=self.velocity[k],
        )

    def __iter__(self) -> Iterator[Cluster]:
        return (self[k] for k in range(len(self)))

    @property
    def orientation(self) -> np.ndarray:
        """(k, 4) the boxes' rotations as quaternions: x, y, z, w."""
        return quaternions(self.rotation)


def quaternions(rotation: np.ndarray) -> np.ndarray:
    """Turn (k, 3, 3) rotation matrices into (k, 4) unit quaternions: x, y, z, w."""
    trace = np.trace(rotation, axis1=1, axis2=2)
    transposed = rotation.transpose(0, 2, 1)
    # `outer` is 4·q·qᵀ. Every row is a multiple of q, and the largest is the most precise.
    outer = np.empty((len(rotation), 4, 4))
    outer[:, :3, :3] = rotation + transposed + (1 - trace)[:, None, None] * np.eye(3)
    outer[:, 3, :3] = outer[:, :3, 3] = (rotation - transposed)[:, (2, 0, 1), (1, 2, 0)]
    outer[:, 3, 3] = 1 + trace
    rows = outer[np.arange(len(outer)), outer.diagonal(axis1=1, axis2=2).argmax(axis=1)]
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
