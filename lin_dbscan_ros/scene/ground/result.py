"""What was made of the ground in one frame."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lin_dbscan_ros.scene.prepare.axes import level_axes


def no_points() -> np.ndarray:
    """An empty (0, 3) array."""
    return np.zeros((0, 3))


@dataclass(frozen=True, eq=False)
class Ground:
    """The points that are ground, in the cloud's frame. None are when it is off or unsure."""

    mask: np.ndarray  # (n,) bool.
    state: str  # "off", "found", "held" (the last plane still fits what little shows) or "unsure".
    reason: str  # Why it is held or unsure.
    up: np.ndarray  # (3,) unit vector: the ground's normal when known.
    height: float = math.nan  # Of the sensor above the ground, in metres.
    # (n,) bool: readings under the ground, and those of them that are no real surface.
    below: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    reflections: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    edges: np.ndarray = field(default_factory=no_points)  # (m, 3) of drop-offs, at ground height.
    cells: np.ndarray = field(default_factory=no_points)  # (m, 3) one for each cell of seen ground.
    outline: np.ndarray = field(default_factory=no_points)  # (m, 3) of a table, anticlockwise.
    guessed: bool = False  # Neither TF nor a parameter tells the sensor's height.

    def __post_init__(self) -> None:
        for name in ("below", "reflections"):
            if len(getattr(self, name)) != len(self.mask):
                object.__setattr__(self, name, np.zeros(len(self.mask), bool))

    @cached_property
    def axes(self) -> np.ndarray:
        """(3, 3) the level axes, as rows: two along the ground, then `up`."""
        return level_axes(self.up)


class Unsure(Exception):
    """Nothing may be removed from this frame. The message says why."""


class Furniture(Unsure):
    """Things lie under the main plane, which is `height` below the sensor."""

    def __init__(self, height: float) -> None:
        super().__init__(
            f"things lie under the level plane {height:.1f} m below the sensor: it may be furniture"
        )
        self.height = height
