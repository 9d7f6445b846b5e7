"""Find the people in each frame of one sensor."""

import numpy as np

from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.clusters import Clusters
from lin_dbscan_ros.scene.ground.result import Ground
from lin_dbscan_ros.scene.legs.people import People
from lin_dbscan_ros.scene.params import Params


class PeopleFinder:
    """Takes each cluster of a person's size for a person."""

    def reset(self) -> None:
        """Forget the earlier frames."""

    def find(
        self,
        cloud: Cloud,
        xyz: np.ndarray,
        labels: np.ndarray,
        clusters: Clusters,
        ground: Ground,
        params: Params,
    ) -> People:
        """The people among the clusters."""
        if not params.legs.enabled:
            return People.none()
        length, _, height = clusters.size.T
        fits = (length > 0.25) & (length < 0.9) & (height > 0.8) & (height < 2.1)
        floor = clusters.center - height[:, None] / 2 * ground.up
        return People(
            clusters.id[fits], floor[fits], clusters.velocity[fits], clusters.orientation[fits]
        )
