"""What was made of the ground in one frame."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lin_dbscan_ros.scene.prepare.axes import level_axes


def no_points() -> np.ndarray:
    """An empty (0, 3) array."""
    return np.zeros((0, 3))


def no_mask() -> np.ndarray:
    """Stands for a mask with no point set."""
    return np.zeros(0, bool)


@dataclass(frozen=True, eq=False)
class Ground:
    """The points that are ground, in the cloud's frame. None are when it is off or unsure."""

    mask: np.ndarray  # (n,) bool.
    state: str  # "off", "found", "held" (known, but not seen in this frame) or "unsure".
    reason: str  # Why it is held or unsure.
    up: np.ndarray  # (3,) unit vector: the ground's normal when known.
    height: float = math.nan  # Of the sensor above the ground, in metres.
    below: np.ndarray = field(default_factory=no_mask)  # (n,) bool: readings under the ground,
    reflections: np.ndarray = field(default_factory=no_mask)  # and those that are no real surface.
    edges: np.ndarray = field(default_factory=no_points)  # (m, 3) of drop-offs, at ground height.
    cells: np.ndarray = field(default_factory=no_points)  # (m, 3) one for each cell of seen ground.
    outline: np.ndarray = field(default_factory=no_points)  # (m, 3) of a table, anticlockwise.
    guessed: bool = False  # Neither TF nor a parameter tells the sensor's height.

    def __post_init__(self) -> None:
        for name in ("below", "reflections"):
            if len(getattr(self, name)) != len(self.mask):
                object.__setattr__(self, name, np.zeros(len(self.mask), bool))

    def in_frame(self, pose: np.ndarray) -> "Ground":
        """The same ground in another frame. `pose` is 4×4, into that frame."""
        edges, cells, outline = (
            points @ pose[:3, :3].T + pose[:3, 3]
            for points in (self.edges, self.cells, self.outline)
        )
        return replace(self, up=pose[:3, :3] @ self.up, edges=edges, cells=cells, outline=outline)

    @cached_property
    def axes(self) -> np.ndarray:
        """(3, 3) the level axes, as rows: two along the ground, then `up`."""
        return level_axes(self.up)
