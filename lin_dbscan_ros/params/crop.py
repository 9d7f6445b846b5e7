"""Which points count at all: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.params.declaration import param

FAR = 10_000.0
Corner = tuple[float, float, float]


def corner(at: float, description: str) -> Corner:
    """Declare a box's corner."""
    where = "x, y, z in `target_frame` if that is set, else in the cloud's frame."
    return param((at, at, at), f"{description}: {where}", "m", (-FAR, FAR))


@dataclass(frozen=True)
class CropParams:
    """The `crop` group."""

    enabled: bool = param(True, "Leave out points by range and by box.")
    min_range: float = param(0.0, "Leave out points nearer to the sensor.", "m", (0.0, FAR))
    max_range: float = param(20.0, "Leave out points further from the sensor.", "m", (0.01, FAR))
    box_min: Corner = corner(-FAR, "Low corner of the box to keep")
    box_max: Corner = corner(FAR, "High corner of the box to keep")
    body_min: Corner = corner(0.0, "Low corner of the robot's own body, which is left out")
    body_max: Corner = corner(0.0, "High corner of the robot's own body")

    def check_order(self) -> None:
        """Refuse limits that would leave nothing: that would read as an all-clear."""
        if self.min_range >= self.max_range:
            raise InputError(
                f"crop.min_range ({self.min_range:g}) must be below "
                f"crop.max_range ({self.max_range:g})"
            )
        if any(low >= high for low, high in zip(self.box_min, self.box_max)):
            raise InputError("crop.box_min must be below crop.box_max on every axis")
        if any(low > high for low, high in zip(self.body_min, self.body_max)):
            raise InputError("crop.body_min must not be above crop.body_max on any axis")
