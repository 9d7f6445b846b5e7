"""Floor or table removal: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True)
class GroundParams:
    """The `ground` group."""

    enabled: bool = param(True, "Remove the floor before clustering.")
    surface: str = param(
        "floor",
        "What to remove: `floor` is the lowest level plane, `table` the largest, and `terrain` "
        "a lidar's ground, which may slope and bend.",
        choices=("floor", "table", "terrain"),
    )
    thickness: float = param(
        0.02,
        "Points up to this far above the ground go with it. It grows with range: on a plane to "
        "twice this from 4 m, and on terrain by 3 mm a metre.",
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
        10.0,
        "Steepest ground, when TF tells which way is up. Also the most that terrain may slope "
        "against the ground next to the sensor.",
        "degrees",
        (0.0, 45.0),
    )
    sensor_height: float = param(
        0.0,
        "The sensor's height above the ground, if it is fixed: a plane at any other height is "
        "never removed. 0: unknown.",
        "m",
        (0.0, 100.0),
    )
