"""What a robot steers by: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True)
class ObstacleParams:
    """The `obstacles` group."""

    when_doubted: str = param(
        "silence",
        "What `~/obstacles` does on a frame that cannot be trusted. `silence`: nothing is sent. "
        "`block`: points are put across the unseen directions, for consumers that ignore silence.",
        choices=("silence", "block"),
    )
    max_range: float = param(
        5.0,
        "Obstacles are remembered, and directions with no return are cleared, up to this range. "
        "Keep it above the costmap's `obstacle_max_range`.",
        "m",
        (0.1, 100.0),
    )
    least_range: float = param(
        0.6,
        "At least the sensor's least range. An obstacle that stops giving readings nearer than "
        "this is taken to be still there.",
        "m",
        (0.0, 10.0),
    )
    memory_time: float = param(
        30.0,
        "With `fixed_frame` set, a still obstacle or an edge that goes out of view is remembered "
        "for this long. 0: remember nothing.",
        "s",
        (0.0, 86_400.0),
    )
    memory_range: float = param(
        1.5,
        "What is beside or behind the view is forgotten beyond this distance from the sensor. Let "
        "it cover the robot and its stop zone.",
        "m",
        (0.0, 100.0),
    )
    scan_height: float = param(
        1.8, "`~/scan` leaves out what is higher than this above the ground.", "m", (0.01, 100.0)
    )
