"""A coarse range image of one frame: how far each direction is known to be free."""

from typing import Any, NamedTuple

import numpy as np

from lin_dbscan_ros.jit import inline
from lin_dbscan_ros.scene.navigation import bins
from lin_dbscan_ros.scene.navigation.bins import SIDE
from lin_dbscan_ros.scene.navigation.sample import (
    PER_RADIAN,
)

Bin = Any  # An unsigned index, which needs no check for a negative one.


class Lines(NamedTuple):
    """The rows, or the columns, in which the sensor has ever had a reading."""

    bin: np.ndarray  # (k,) uint16: which they are.
    nearest: np.ndarray  # (SIDE,) uint16: for every bin, the nearest of those k.
    low: float  # The exact outline, in bins.
    high: float


class Image(NamedTuple):
    """(rows, columns) arrays. Ranges are in metres."""

    kind: np.ndarray  # uint8: what the nearest reading is, or SILENT.
    free: np.ndarray  # How far the direction is known to be free; 0 if unknown.
    solid: np.ndarray  # The range of the nearest solid reading; Inf for none. If silent: `cover`.
    cover: np.ndarray  # The range of the nearest solid whose shadow can fall here.
    backdrop: np.ndarray  # `free`, or else the range of the solid under a hole: weaker evidence.


class View(NamedTuple):
    """What a sensor saw in each direction."""

    rows: Lines
    columns: Lines
    image: Image
    least_range: float  # Metres of depth within which silence proves nothing.


class Survey(NamedTuple):
    """A view, and the facts about it that no kernel needs."""

    view: View
    projection: bins.Projection
    rays: np.ndarray  # (3, rows × columns) unit vectors, to the nearest reading if there is one.
    farthest_floor: float  # Metres.
    dense: bool  # The readings leave no gaps of half a degree.

    def locate(self, xyz: np.ndarray, count: int, pose: np.ndarray) -> np.ndarray:
        """The places of the first `count` points. `pose` leads into the sensor's frame."""
        rows, columns = self.view.rows, self.view.columns
        outline = columns.low, columns.high, rows.low, rows.high
        return bins.locate(self.projection, outline, xyz, count, pose)


@inline
def around(each: Lines, middle: Bin, radius: int) -> tuple[int, int]:
    """The first and the last line that is within `radius` bins of the bin `middle`."""
    low, high = middle - radius, middle + radius
    first, last = each.nearest[np.uint32(max(low, 0))], each.nearest[np.uint32(min(high, SIDE - 1))]
    return np.int64(first) + (each.bin[first] < low), np.int64(last) - (each.bin[last] > high)


@inline
def bins_across(metres: float, range_m: float | np.float32) -> int:
    """How many bins a length covers at a range, rounded."""
    return int(min(metres * PER_RADIAN / max(range_m, 1e-3) + 0.5, PER_RADIAN))
