"""What the markers show: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.scene.params.declaration import param


@dataclass(frozen=True)
class MarkerParams:
    """The `markers` group."""

    boxes: bool = param(True, "Draw a box around each cluster.")
