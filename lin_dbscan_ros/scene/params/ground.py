"""Floor or table removal: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.scene.params.declaration import param


@dataclass(frozen=True)
class GroundParams:
    """The `ground` group."""

    enabled: bool = param(True, "Remove the floor before clustering.")
