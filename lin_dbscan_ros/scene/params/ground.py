"""Floor or table removal: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.scene.params.declaration import param


@dataclass(frozen=True)
class GroundParams:
    """The `ground` group."""

    enabled: bool = param(True, "Remove the floor before clustering.")
    surface: str = param(
        "floor",
        "What to remove: `floor` is the lowest level plane, and `table` the largest.",
        choices=("floor", "table"),
    )
    thickness: float = param(
        0.02,
        "Points up to this far above the ground go with it. On a plane it grows with range, to "
        "twice this at 4 m and three times from 8 m.",
        "m",
        (0.001, 1.0),
    )
    max_tilt: float = param(
        55.0,
        "Largest angle between the ground's normal and the `up` axis, when there is no TF.",
        "degrees",
        (0.0, 90.0),
    )
    max_slope: float = param(
        10.0, "Steepest ground, when TF tells which way is up.", "degrees", (0.0, 45.0)
    )
    sensor_height: float = param(
        0.0,
        "The sensor's height above the ground, if it is fixed: a plane at any other height is "
        "never removed. 0: unknown.",
        "m",
        (0.0, 100.0),
    )
