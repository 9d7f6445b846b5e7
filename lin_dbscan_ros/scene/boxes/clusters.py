"""The measurements of a frame's clusters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lin_dbscan_ros.scene.objects.kinds import Kind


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
    kind: str  # "object", "wall", "ceiling", "person" or "below".
    age: float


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
    rotation: np.ndarray  # (k, 3, 3) columns: the box's axes; the last is up, or nearest to it.
    velocity: np.ndarray  # (k, 3) metres a second; zero without tracking.
    footprint_corners: np.ndarray  # (m, 3) every convex footprint, anticlockwise, at box bottom.
    footprint_starts: np.ndarray  # (k + 1,) cluster k has the corners from [k] up to [k + 1].
    kind: np.ndarray  # (k,) uint8 `Kind`.
    age: np.ndarray  # (k,) seconds since the id was first seen; zero without tracking.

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
            kind=Kind(self.kind[k]).name.lower(),
            age=float(self.age[k]),
        )

    def __iter__(self) -> Iterator[Cluster]:
        return (self[k] for k in range(len(self)))

    @property
    def orientation(self) -> np.ndarray:
        """(k, 4) the boxes' rotations as quaternions: x, y, z, w."""
        return quaternions(self.rotation)

    def in_frame(self, pose: np.ndarray) -> "Clusters":
        """The same clusters in another frame. `pose` is 4×4, into that frame."""
        rotation, shift = pose[:3, :3], pose[:3, 3]
        return replace(
            self,
            centroid=self.centroid @ rotation.T + shift,
            center=self.center @ rotation.T + shift,
            rotation=rotation @ self.rotation,
            velocity=self.velocity @ rotation.T,
            footprint_corners=self.footprint_corners @ rotation.T + shift,
        )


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
