"""How boxes are fitted: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True)
class BoxParams:
    """The `boxes` group."""

    reach_ground: bool = param(
        False, "Extend the box of an object that rests on the table, or the floor, down to it."
    )
    tilt: bool = param(False, "Tilt the box of an object that leans. Other boxes stay upright.")
