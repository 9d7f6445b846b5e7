"""Walls and ceilings: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True)
class WallParams:
    """The `walls` group."""

    enabled: bool = param(
        True,
        "Give each wall and ceiling a cluster of its own, before the rest is clustered. They stay "
        "obstacles. Needs a `sensor.model`.",
    )
    thickness: float = param(
        0.04,
        "What stands out from a wall by less than this, plus the camera's noise, is part of it.",
        "m",
        (0.005, 1.0),
    )
    min_height: float = param(
        2.25,
        "A flat, upright surface that reaches this high above the floor is a wall, even if its top "
        "is in view.",
        "m",
        (0.1, 100.0),
    )
    min_width: float = param(
        1.3,
        "A flat, upright surface this wide is a wall if it rises out of view.",
        "m",
        (0.1, 100.0),
    )
