"""Mending clusters by the shapes of people and vehicles: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True)
class ShapeParams:
    """The `shapes` group."""

    heads: bool = param(
        True,
        "Part people who touch one another, if their heads are in view. Needs the ground and a "
        "`sensor.model`.",
    )
    road_users: bool = param(
        False,
        "Lidar: take people and vehicles out of larger clusters with finer cells, and join what "
        "shows through a vehicle's windows to it. Needs the ground.",
    )
