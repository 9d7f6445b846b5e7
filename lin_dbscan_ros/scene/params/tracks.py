"""Ids and velocities across frames: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.scene.params.declaration import param


@dataclass(frozen=True)
class TrackParams:
    """The `tracks` group."""

    enabled: bool = param(
        True, "Keep an id with each object from frame to frame, and give it a velocity."
    )
