"""Lin-DBSCAN as a scikit-learn estimator, without depending on scikit-learn."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.clustering.checks import checked_points
from lin_dbscan_ros.clustering.labelling import lin_dbscan
from lin_dbscan_ros.errors import InputError


@dataclass(eq=False)
class LinDBSCAN:
    """A clusterer for `clone`, `Pipeline` and grid searches. See `lin_dbscan` for its parameters.

    `fit` checks them, and sets `labels_`, `n_clusters_` and `n_features_in_`.

    >>> LinDBSCAN(gamma=1.0).fit([[0.5, 0.5], [1.5, 1.5], [3.5, 3.5]]).labels_.tolist()
    [0, 0, 1]
    """

    gamma: float = 0.05
    min_pts: int = 1
    min_cluster_size: int = 1
    threads: int = 1
    missing: str = "noise"

    def fit(self, X: ArrayLike, y: Any = None) -> "LinDBSCAN":
        """Cluster the rows of `X`. `y` is ignored."""
        points = checked_points(X)
        self.labels_ = lin_dbscan(points, **self.get_params())
        self.n_clusters_ = int(self.labels_.max(initial=-1)) + 1
        self.n_features_in_ = points.shape[1]
        return self

    def fit_predict(self, X: ArrayLike, y: Any = None) -> np.ndarray:
        """Cluster the rows of `X`, and return their labels."""
        return self.fit(X).labels_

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

        return Tags("clusterer", TargetTags(required=False), input_tags=InputTags(allow_nan=True))
