"""Follow the clusters of one sensor."""

from dataclasses import replace

import numpy as np

from lin_dbscan_ros.scene.clusters import Clusters
from lin_dbscan_ros.scene.params.tracks import TrackParams


class Tracker:
    """Gives each cluster the id of the nearest one in the frame before."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget the earlier frames."""
        self._last: dict[int, np.ndarray] = {}
        self._count = 0

    def update(
        self,
        clusters: Clusters,
        stamp_ns: int | None,
        to_fixed: np.ndarray | None,
        params: TrackParams,
    ) -> Clusters:
        """The same clusters, with their ids."""
        if not params.enabled:
            self.reset()
            return clusters
        ids = np.zeros(len(clusters), np.uint32)
        known = list(self._last)
        places = np.array(list(self._last.values())).reshape(-1, 3)
        for k, centroid in enumerate(clusters.centroid):
            gaps = np.linalg.norm(places - centroid, axis=1)
            if len(gaps) and gaps.min() < 0.3:
                ids[k] = known[gaps.argmin()]
                places[gaps.argmin()] = np.inf
            else:
                ids[k] = self._count = self._count + 1
        self._last = dict(zip(ids.tolist(), clusters.centroid))
        return replace(clusters, id=ids)
