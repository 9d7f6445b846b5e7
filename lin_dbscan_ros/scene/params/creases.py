"""Parting touching objects: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.scene.params.declaration import param


@dataclass(frozen=True)
class CreaseParams:
    """The `creases` group."""

    enabled: bool = param(
        False, "Part touching objects at concave creases. Only for a depth camera's clouds."
    )
    angle: float = param(
        25.0,
        "A surface that folds inward by more than this has a crease. Less parts more.",
        "degrees",
        (1.0, 180.0),
    )
    min_size: float = param(
        0.04,
        "A piece that shows less than a square of this side, such as a cap or a handle, stays "
        "with the object that it touches.",
        "m",
        (0.0, 10.0),
    )
    max_hidden: float = param(
        0.25,
        "Two pieces are one object if a surface runs straight from one to the other, behind "
        "something up to this wide. 0: never.",
        "m",
        (0.0, 10.0),
    )
