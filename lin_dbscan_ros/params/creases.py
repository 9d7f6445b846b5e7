"""Parting touching objects: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True)
class CreaseParams:
    """The `creases` group."""

    enabled: bool = param(
        False, "Part touching objects at concave creases. Only for a depth camera's clouds."
    )
    angle: float = param(
        22.0,
        "A surface that folds inward by more than this has a crease. Less parts more.",
        "degrees",
        (1.0, 180.0),
    )
    min_size: float = param(
        0.03,
        "A piece that shows less than a square of this side, such as a cap or a handle, stays "
        "with the object that it touches.",
        "m",
        (0.0, 10.0),
    )
    rejoin: bool = param(
        False,
        "Join the visible pieces of one object: the ends of a box behind another, and the inside "
        "and outside of a mug or bowl. It may also join two boxes that stand exactly in line.",
    )
