"""Ids and velocities across frames: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True)
class TrackParams:
    """The `tracks` group."""

    enabled: bool = param(
        True, "Keep an id with each object from frame to frame, and give it a velocity."
    )
    memory: float = param(1.5, "An object out of sight keeps its id for so long.", "s", (0.0, 60.0))
    min_speed: float = param(
        0.1, "A slower object is given a velocity of zero.", "m/s", (0.0, 10.0)
    )
    max_speed: float = param(
        3.0,
        "An object that has just appeared is followed up to this speed. With no fixed frame, "
        "that includes the sensor's own.",
        "m/s",
        (0.1, 100.0),
    )
