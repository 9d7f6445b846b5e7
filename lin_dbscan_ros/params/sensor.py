"""How the sensor's resolution falls with range: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True)
class SensorParams:
    """The `sensor` group."""

    model: str = param(
        "camera",
        "How cells grow with range: `camera` for structured light and stereo, `lidar` for "
        "spinning lidars, `none` for the paper's uniform grid.",
        choices=("camera", "lidar", "none"),
    )
    depth_step: float = param(
        0.0045,
        "Camera: a cell is this times the square of its range deep, where that exceeds `gamma`.",
        "1/m",
        (0.00001, 1.0),
    )
    flying_angle: float = param(
        6.0,
        "Camera: a few pixels that trail from an edge within this angle of the "
        "line of sight are noise. 0: keep them.",
        "degrees",
        (0.0, 30.0),
    )
    range_step: float = param(
        0.02,
        "Lidar: a cell is this times its range deep, where that exceeds `gamma`.",
        "m/m",
        (0.0001, 1.0),
    )
    beam_angle: float = param(
        2.5,
        "Lidar: a cell is this angle tall, where that exceeds `gamma`. Set it a little above the "
        "widest angle between beams.",
        "degrees",
        (0.01, 30.0),
    )
    size_range: float = param(
        1.0,
        "`min_cluster_size` holds up to this range, for a 640×480 camera or a 16-beam lidar. Where "
        "points are further apart than theirs, fewer are needed for the same area.",
        "m",
        (0.01, 10_000.0),
    )
    frame: str = param(
        "",
        "The TF frame of the sensor itself, for clouds that arrive already moved into base_link, "
        "odom or map. Empty: the cloud's own.",
    )
    speckle: float = param(
        0.027,
        "Readings that touch nothing and show less than a square of this side are noise. All "
        "others are obstacles, whatever `min_cluster_size` is.",
        "m",
        (0.0, 1.0),
    )
