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
