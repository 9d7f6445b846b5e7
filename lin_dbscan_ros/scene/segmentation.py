"""What the pipeline made of one frame."""

from dataclasses import dataclass, field, replace

import numpy as np

from lin_dbscan_ros.clustering import cell_leaders
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.navigation import Navigation
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.people import People
from lin_dbscan_ros.scene.prepare.readings import planar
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
    people: People
    seconds: dict[str, float]  # What each stage took.
    doubt: str = ""  # Why a robot must not steer by this frame. Empty: it can be trusted.
    navigation: Navigation = field(default=None)  # type: ignore[assignment]  # Last: it is new.

    def ids(self) -> np.ndarray:
        """(n,) uint32: the id of each point's cluster, and 0 for none."""
        return np.append(self.clusters.id, np.uint32(0)).take(self.labels, mode="wrap")

    def kinds(self) -> np.ndarray:
        """(n,) uint8: what each point is, as a `Kind`."""
        kinds = np.append(self.clusters.kind, np.uint8(Kind.NOISE)).take(self.labels, mode="wrap")
        for mask, kind in (
            ((self.labels < 0) & self.navigation.solid, Kind.OBJECT),
            (self.ground.mask, Kind.GROUND),
            (self.ground.below, Kind.BELOW),
            (~self.kept, Kind.CROPPED),
            (~self.valid, Kind.NO_READING),
        ):
            np.copyto(kinds, np.uint8(kind), where=mask)
        return kinds

    def in_frame(self, pose: np.ndarray, frame_id: str) -> "Segmentation":
        """The same result in another TF frame. `pose` is 4×4, into that frame."""
        return self.moved(pose, self.cloud.in_frame(pose, frame_id))

    def for_output(self) -> "Segmentation":
        """The same result in `output_frame`, if that is set."""
        pose, frame_id = self.cloud.to_output, self.params.output_frame
        return (
            self
            if pose is None or frame_id == self.cloud.frame_id
            else self.in_frame(pose, frame_id)
        )

    def moved(self, pose: np.ndarray, cloud: Cloud) -> "Segmentation":
        """The same result for `cloud`, which is this one's own cloud under the 4×4 `pose`."""
        return replace(
            self,
            cloud=cloud,
            xyz=planar(cloud),
            clusters=self.clusters.in_frame(pose),
            ground=self.ground.in_frame(pose),
            navigation=self.navigation.in_frame(pose),
            people=self.people.in_frame(pose),
        )

    def obstacle_points(self) -> np.ndarray:
        """(m, 3) all that a robot must not hit, as `~/obstacles` carries it."""
        return self.navigation.obstacle_points()

    def obstacles(self) -> np.ndarray:
        """The index of one clustered point in each cell of side `gamma` that holds any."""
        clustered = np.empty_like(self.xyz)
        blank(self.xyz, self.labels >= 0, clustered)
        return cell_leaders(clustered.T, self.params.gamma)
