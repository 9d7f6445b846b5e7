"""People, found by their legs: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.scene.params.declaration import param


@dataclass(frozen=True)
class LegParams:
    """The `legs` group."""

    enabled: bool = param(False, "Find people by their legs.")
