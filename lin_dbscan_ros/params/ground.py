"""The ground and its drop-offs: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True)
class GroundParams:
    """The `ground` group."""

    enabled: bool = param(True, "Remove the ground before clustering.")
    surface: str = param(
        "floor",
        "What to remove. `floor`: all that the robot can reach by driving. `terrain` is another "
        "name for it. `table`: the largest level plane.",
        choices=("floor", "table", "terrain"),
    )
    thickness: float = param(
        0.02,
        "Points up to this far above the ground go with it, even from the foot of an obstacle. "
        "The slab is thicker where the sensor is noisier.",
        "m",
        (0.001, 1.0),
    )
    max_step: float = param(
        0.03,
        "The robot can drive up or down a step this high. A higher one is an obstacle or a drop.",
        "m",
        (0.0, 1.0),
    )
    max_tilt: float = param(
        55.0,
        "Largest angle between the ground's normal and the `up` axis, when there is no TF.",
        "degrees",
        (0.0, 90.0),
    )
    max_slope: float = param(
        10.0,
        "The robot can drive up or down a ramp this steep, measured from the ground under it.",
        "degrees",
        (0.0, 45.0),
    )
    sensor_height: float = param(
        0.0,
        "The sensor's height above the ground, if it is fixed: the ground never starts at any "
        "other height. 0: take it from TF, or else guess it.",
        "m",
        (0.0, 100.0),
    )


@dataclass(frozen=True)
class DropParams:
    """The `drops` group."""

    enabled: bool = param(
        True, "Mark the edge where the ground steps down by more than `ground.max_step`."
    )
    max_range: float = param(6.0, "Mark edges up to this far away.", "m", (0.1, 100.0))
    mark_unseen: bool = param(
        False,
        "Also mark the edge where the floor stops giving readings. That finds a drop too deep to "
        "measure, and stops the robot at dark or shiny floor too.",
    )
