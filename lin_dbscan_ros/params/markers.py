"""What the markers show: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True)
class MarkerParams:
    """The `markers` group."""

    boxes: bool = param(True, "Draw a box around each cluster.")
    hulls: bool = param(False, "Draw each cluster's convex footprint.")
    ids: bool = param(False, "Write each cluster's id above it.")
    velocities: bool = param(
        False, "Draw an arrow to where each moving cluster will be in a second."
    )
    max_clusters: int = param(
        1000,
        "Draw only this many clusters, the largest, and a note of how many are left out. The "
        "other outputs always hold them all.",
        "clusters",
        (1, 10_000),
    )
