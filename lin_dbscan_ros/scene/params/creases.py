"""Parting touching objects: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.scene.params.declaration import param


@dataclass(frozen=True)
class CreaseParams:
    """The `creases` group."""

    enabled: bool = param(False, "Part touching objects at concave creases. Organised clouds only.")
