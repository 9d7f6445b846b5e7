"""How the sensor's resolution falls with range: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.scene.params.declaration import param


@dataclass(frozen=True)
class SensorParams:
    """The `sensor` group."""

    model: str = param(
        "camera",
        "How cells grow with range: `camera` for structured light and stereo, `lidar` for "
        "spinning lidars, `none` for the paper's even grid.",
        choices=("camera", "lidar", "none"),
    )
