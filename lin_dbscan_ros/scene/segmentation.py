"""What the pipeline made of one frame."""

from dataclasses import dataclass

import numpy as np

from lin_dbscan_ros.clustering import cell_leaders
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.navigation import Navigation
from lin_dbscan_ros.scene.people import People
from lin_dbscan_ros.scene.prepare.sensor_model import blank


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Arrays over points are flat, in the input's order. All is in the cloud's own frame."""

    cloud: Cloud
    params: Params  # The one set that the whole frame saw.
    xyz: np.ndarray  # (3, n) float32 coordinates, as they came.
    valid: np.ndarray  # (n,) bool: the point is a reading.
    kept: np.ndarray  # (n,) bool: it is valid, and the crop left it in.
    labels: np.ndarray  # (n,) int32 row of `clusters`, from 0 in order of first point; -1 for none.
    clusters: Clusters
    ground: Ground
    navigation: Navigation
    people: People
    seconds: dict[str, float]  # What each stage took.
    doubt: str = ""  # Why a robot must not steer by this frame. Empty: it can be trusted.

    def ids(self) -> np.ndarray:
        """(n,) uint32: the id of each point's cluster, and 0 for none."""
        return np.append(self.clusters.id, np.uint32(0)).take(self.labels, mode="wrap")

    def obstacle_points(self) -> np.ndarray:
        """(m, 3) all that a robot must not hit, as `~/obstacles` carries it."""
        return self.navigation.obstacle_points()

    def obstacles(self) -> np.ndarray:
        """The index of one clustered point in each cell of side `gamma` that holds any."""
        clustered = np.empty_like(self.xyz)
        blank(self.xyz, self.labels >= 0, clustered)
        return cell_leaders(clustered.T, self.params.gamma)
