"""What the pipeline made of one frame."""

from dataclasses import dataclass, field, replace

import numpy as np

from lin_dbscan_ros.clustering import cell_leaders
from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.boxes.support import Support, find_support
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.navigation import Navigation
from lin_dbscan_ros.scene.navigation.scan import Scan
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.people import People
from lin_dbscan_ros.scene.prepare.readings import read
from lin_dbscan_ros.scene.prepare.sensor_model import blank

NO_READING, CROPPED, NOISE, GROUND, BELOW, OBJECT = map(np.uint8, list(Kind)[:6])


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
    navigation: Navigation = field(default=None)  # type: ignore[assignment]  # See below.

    def __post_init__(self) -> None:
        if self.navigation is None:  # A result that was made by hand: its clusters are solid.
            frame = Frame(self.cloud, self.params, self.xyz, self.valid, self.kept)
            navigation = Navigation.of(frame, self.ground, self.labels >= 0, not self.doubt)
            object.__setattr__(self, "navigation", navigation)

    def ids(self) -> np.ndarray:
        """(n,) uint32: the id of each point's cluster, and 0 for none."""
        return np.append(self.clusters.id, np.uint32(0)).take(self.labels, mode="wrap")

    def kinds(self) -> np.ndarray:
        """(n,) uint8: what each point is, as a `Kind`."""
        by_label = np.append(np.uint8(Kind.NOISE), self.clusters.kind)
        masks = self.valid, self.kept, self.navigation.solid, self.ground.mask, self.ground.below
        _find_kinds(self.labels, by_label, masks, kinds := np.empty(len(self.labels), np.uint8))
        return kinds

    def in_frame(self, pose: np.ndarray, frame_id: str) -> "Segmentation":
        """The same result in another TF frame. `pose` is 4×4, into that frame."""
        return self.moved(pose, self.cloud.in_frame(pose, frame_id))

    def for_output(self, points: bool = True) -> "Segmentation":
        """The same result in `output_frame`, if that is set.

        Without `points` it is quicker: the cloud and `xyz` are then empty.
        """
        pose, frame_id, cloud = self.cloud.to_output, self.params.output_frame, self.cloud
        if pose is None or frame_id == cloud.frame_id:
            return self
        if not points:
            cloud = replace(cloud, x=cloud.x[:, :0], y=cloud.y[:, :0], z=cloud.z[:, :0], rgb=None)
        return self.moved(pose, cloud.in_frame(pose, frame_id))

    def moved(self, pose: np.ndarray, cloud: Cloud) -> "Segmentation":
        """The same result for `cloud`, which is this one's own cloud under the 4×4 `pose`."""
        return replace(
            self,
            cloud=cloud,
            xyz=read(cloud).xyz,
            clusters=self.clusters.in_frame(pose),
            ground=self.ground.in_frame(pose),
            navigation=self.navigation.in_frame(pose),
            people=self.people.in_frame(pose),
        )

    def obstacle_points(self) -> np.ndarray:
        """(m, 3) all that a robot must not hit, as `~/obstacles` carries it."""
        return self.navigation.obstacle_points()

    def clearing_points(self) -> np.ndarray:
        """(m, 3) the ends of rays from the sensor that are known to be free: at most 6,000."""
        return self.navigation.clearing_points()

    def scan(self) -> Scan:
        """The nearest obstacle or edge on each bearing, in a level frame."""
        return self.navigation.scan()

    def support(self) -> Support | None:
        """The table's plane and outline. None unless `ground.surface` is a table that was found."""
        return find_support(self.ground)

    def obstacles(self) -> np.ndarray:
        """The index of one clustered point in each cell of side `gamma` that holds any."""
        clustered = np.empty_like(self.xyz)
        blank(self.xyz, self.labels >= 0, clustered)
        return cell_leaders(clustered.T, self.params.gamma)


@bare_kernel
def _find_kinds(labels: np.ndarray, by_label: np.ndarray, masks: tuple, out: np.ndarray) -> None:
    valid, kept, solid, ground, below = masks
    for point in range(len(labels)):
        out[point] = by_label[np.uint32(labels[point] + 1)]
    for point in range(len(labels)):  # A separate loop, which vectorises.
        own = out[point]
        kind = OBJECT if solid[point] & (own == NOISE) else own
        kind = GROUND if ground[point] else kind
        kind = BELOW if below[point] else kind
        kind = kind if kept[point] else CROPPED
        out[point] = kind if valid[point] else NO_READING
