"""Lin-DBSCAN as a scikit-learn estimator, without depending on scikit-learn."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.clustering.checks import checked_count, checked_gamma, checked_missing
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.estimator.cells import fit_cells
from lin_dbscan_ros.estimator.checks import checked_samples, checked_weights, not_fitted
from lin_dbscan_ros.estimator.choosing import choose_gamma, convert_dbscan


@dataclass(eq=False)
class LinDBSCAN:
    """A clusterer for `clone`, `Pipeline` and grid searches. See `lin_dbscan` for its parameters.

    `gamma` may also be "auto", and `X` may have any number of columns. `fit` checks the
    parameters, and sets `labels_`, `n_clusters_`, `n_features_in_` and `gamma_`.

    >>> LinDBSCAN(gamma=1.0).fit([[0.5, 0.5], [1.5, 1.5], [3.5, 3.5]]).labels_.tolist()
    [0, 0, 1]
    """

    gamma: float | str = 0.05
    min_pts: int = 1
    min_cluster_size: int = 1
    threads: int = 1
    missing: str = "noise"

    @classmethod
    def from_dbscan(cls, X: ArrayLike, eps: float, min_samples: int = 5) -> "LinDBSCAN":
        """An unfitted estimator that clusters data like `X` much as `DBSCAN` would."""
        conversion = convert_dbscan(checked_samples(X), eps, min_samples)
        return cls(conversion.gamma, min_cluster_size=conversion.min_cluster_size)

    def fit(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> "LinDBSCAN":
        """Cluster the rows of `X`. A row of weight w counts as w points. `y` is not learnt from."""
        points = checked_samples(X)
        # A frame may well be empty. But scikit-learn requires that an empty training set fails.
        if not len(points) and y is not None:
            raise InputError(f"X has 0 samples (shape={points.shape}): there is nothing to fit")
        weights = checked_weights(sample_weight, len(points))
        min_pts = checked_count("min_pts", self.min_pts)
        min_size = checked_count("min_cluster_size", self.min_cluster_size)
        threads, missing = checked_count("threads", self.threads), checked_missing(self.missing)
        auto = isinstance(self.gamma, str) and self.gamma == "auto"
        gamma = choose_gamma(points, weights, min_pts) if auto else self.gamma
        side = checked_gamma(gamma, points.dtype)
        self.cells_, labels = fit_cells(points, side, min_pts, min_size, weights, threads)
        if missing == "assign":
            self.cells_.assign_incomplete(points, labels)
        self.labels_, self.gamma_, self.n_features_in_ = labels, float(gamma), points.shape[1]
        self.n_clusters_ = int(labels.max(initial=-1)) + 1
        return self

    def fit_predict(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> np.ndarray:
        """Cluster the rows of `X`, and return their labels."""
        return self.fit(X, y, sample_weight).labels_

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Label new rows with the fitted clusters, which do not change."""
        if not hasattr(self, "cells_"):
            raise not_fitted()
        points = checked_samples(X)
        if points.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {points.shape[1]} features, but LinDBSCAN is expecting "
                f"{self.n_features_in_} features as input"
            )
        labels = self.cells_.predict(points)
        if self.missing == "assign":
            self.cells_.assign_incomplete(points, labels)
        return labels

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def set_params(self, **params: Any) -> "LinDBSCAN":
        """Change parameters by name: all of them, or none if a name is wrong."""
        known = self.get_params()
        if unknown := sorted(params.keys() - known.keys()):
            raise InputError(f"LinDBSCAN has no parameter {unknown[0]!r}, only {', '.join(known)}")
        vars(self).update(params)
        return self

    def __sklearn_tags__(self) -> Any:
        # Only scikit-learn, from 1.6 on, calls this: the import cannot fail.
        from sklearn.utils import InputTags, Tags, TargetTags

        accepted = InputTags(allow_nan=True, sparse=True)
        return Tags("clusterer", TargetTags(required=False), input_tags=accepted)
