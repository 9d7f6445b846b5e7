"""The people of one frame."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class People:
    """One row for each person, in metres, in the cloud's frame."""

    id: np.ndarray  # (p,) uint32, from 1. It stays with the person, and is no cluster's id.
    position: np.ndarray  # (p, 3) on the floor, between the feet.
    velocity: np.ndarray  # (p, 3) metres a second.
    orientation: np.ndarray  # (p, 4) quaternions x, y, z, w: z is up, x is the way they walk.

    @classmethod
    def none(cls) -> "People":
        """Nobody."""
        return cls(np.zeros(0, np.uint32), np.zeros((0, 3)), np.zeros((0, 3)), np.zeros((0, 4)))

    def __len__(self) -> int:
        return len(self.id)
