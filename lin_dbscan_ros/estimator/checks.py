"""Argument checks, with the errors and the words that scikit-learn expects."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.clustering.checks import checked_points
from lin_dbscan_ros.errors import InputError

MAX_SPARSE_VALUES = 250_000_000  # 2 GB as float64.


def checked_samples(samples: Any) -> np.ndarray:
    """Return an (n, d) array of float32 or float64, for any d from 1."""
    if hasattr(samples, "toarray"):
        if math.prod(samples.shape) > MAX_SPARSE_VALUES:
            raise InputError(f"X is sparse, and at {samples.shape} too large to be made dense")
        samples = samples.toarray()
    if np.shape(getattr(samples, "shape", ())) == (2,) and samples.shape[1] == 0:
        raise InputError(
            f"X has 0 feature(s) (shape={samples.shape}) while a minimum of 1 is required."
        )
    return checked_points(samples, max_dimensions=None)


def checked_weights(sample_weight: ArrayLike | None, count: int) -> np.ndarray | None:
    """Return one weight for each of `count` rows, or None if all count once."""
    if sample_weight is None:
        return None
    try:
        weights = np.asarray(sample_weight, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"sample_weight must be numbers: {error}") from None
    if weights.shape not in ((), (count,)):
        raise InputError(f"sample_weight must have shape ({count},), not {weights.shape}")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("sample_weight must be finite, and 0 or more")
    if count and not weights.any():
        raise InputError("sample_weight is all zero: at least one weight must be non-zero")
    return np.broadcast_to(weights, count)


def not_fitted() -> Exception:
    """The error for `predict` before `fit`: scikit-learn's own, where that is installed."""
    message = "this LinDBSCAN is not fitted yet: call fit before predict"
    try:
        from sklearn.exceptions import NotFittedError
    except ImportError:
        return InputError(message)
    return NotFittedError(message)
