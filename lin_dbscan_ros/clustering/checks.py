"""Argument checks: the kernels have none.

Each accepts the usual argument first, since the general tests would take 5% of a call on a frame.
"""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.errors import InputError

FLOAT32 = np.dtype(np.float32)
MAX_DIMENSIONS = 8
MAX_POINTS = 500_000_000
MAX_CELLS = 25_000_000  # Reached in seconds. At most 2**26: 64 times a brick must fit a uint32.


class NotNumbersError(InputError, TypeError):
    """scikit-learn expects a `TypeError` for such values."""


def checked_points(points: ArrayLike, max_dimensions: int | None = MAX_DIMENSIONS) -> np.ndarray:
    """Return `points` as an (n, d) array of float32 or float64, itself if it already is one."""
    if (
        type(points) is np.ndarray
        and points.dtype is FLOAT32
        and points.shape[1:] == (3,)
        and len(points) <= MAX_POINTS
    ):
        return points
    if isinstance(points, np.ma.MaskedArray):
        points = np.ma.filled(points.astype(_precision(points.dtype)), np.nan)
    try:
        array = np.asarray(points)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        kind = NotNumbersError if isinstance(error, TypeError) else InputError
        raise kind(f"points must be rows of numbers, all of one length: {error}") from None
    if array.dtype.kind not in "fiub":
        note = ". Complex data not supported" if array.dtype.kind == "c" else ""
        raise InputError(f"points must be real numbers, not {array.dtype}{note}")
    if array.shape == (0,):
        array = array.reshape(0, 1)
    if array.ndim != 2:
        cure = f"Reshape your data: points.reshape(-1, {1 if array.ndim < 2 else array.shape[-1]})"
        raise InputError(f"points must have shape (n, d), not {array.shape}. {cure}")
    if not 1 <= array.shape[1] <= (max_dimensions or np.inf):
        raise InputError(
            f"points must have 1 to {MAX_DIMENSIONS} dimensions, but their shape is "
            f"{array.shape}: give one row to each point"
        )
    if len(array) > MAX_POINTS:
        raise InputError(
            f"points has {len(array):,} rows and the limit is {MAX_POINTS:,}: cluster it in tiles"
        )
    return array.astype(_precision(array.dtype), copy=False)


def checked_gamma(gamma: Any, precision: np.dtype) -> np.floating:
    """Return the side of a cell in the precision of the points."""
    if type(gamma) is float and 1e-30 < gamma < 1e30:
        return precision.type(gamma)
    if isinstance(gamma, bool) or not isinstance(gamma, Real) or gamma <= 0 or not gamma < np.inf:
        raise InputError(f"gamma must be a finite number above 0, not {gamma!r}")
    limits, side = np.finfo(precision), gamma if isinstance(gamma, int) else float(gamma)
    if not float(limits.tiny) <= side <= float(limits.max):
        raise InputError(f"gamma {gamma!r} is out of the range of {precision}: rescale the points")
    return precision.type(gamma)


def checked_count(name: str, count: Any) -> int:
    """Return a whole number of at least 1, small enough for a kernel."""
    if type(count) is int and 1 <= count <= MAX_POINTS:
        return count
    whole = isinstance(count, Integral) or (isinstance(count, Real) and float(count).is_integer())
    if isinstance(count, bool) or not whole or count < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {count!r}")
    return min(int(count), MAX_POINTS + 1)


def check_cells(count: int) -> None:
    """Refuse a grid of too many cells."""
    if count > MAX_CELLS:
        raise InputError(
            f"the points fill over {MAX_CELLS:,} cells, the limit: raise gamma, or cluster in tiles"
        )


def checked_missing(missing: Any) -> str:
    """Return what to do with rows that lack a coordinate."""
    if not isinstance(missing, str) or missing not in ("noise", "assign"):
        raise InputError(f"missing must be 'noise' or 'assign', not {missing!r}")
    return missing


def _precision(dtype: np.dtype) -> type:
    return np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64
