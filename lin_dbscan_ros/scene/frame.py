"""One frame, with all that the stages need to know of it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.prepare.axes import (
    Base,
    Forward,
    estimate_focal,
    find_base,
    find_forward,
    has_fixed_frame,
    is_world,
    rough_up,
)
from lin_dbscan_ros.scene.prepare.crop import crop
from lin_dbscan_ros.scene.prepare.readings import exact
from lin_dbscan_ros.scene.prepare.sensor_model import Spacing
from lin_dbscan_ros.scene.prepare.spacing import measure_spacing

IDENTITY = np.eye(4)


@dataclass(frozen=True, eq=False)
class Frame:
    """Each fact is worked out once, when a stage first asks. The sensor is at the origin."""

    cloud: Cloud  # With the shape, the stamp and the transforms.
    params: Params
    xyz: np.ndarray  # (3, n) float32.
    valid: np.ndarray  # (n,) bool: the point is a reading.
    kept: np.ndarray  # (n,) bool: it is valid, and the crop left it in.
    to_cloud: np.ndarray = field(default_factory=IDENTITY.copy)  # Back to the frame it came in.
    came_in_world: bool = False  # That frame is odom or map, so its z is up.

    @classmethod
    def of(cls, cloud: Cloud, params: Params) -> "Frame":
        """Read and crop a cloud. One that has left its sensor's TF frame is first moved back."""
        to_boxes, to_cloud, in_world = cloud.to_target, IDENTITY, is_world(cloud.frame_id)
        if cloud.to_sensor is not None and cloud.frame_id != params.sensor.frame:
            to_cloud = np.linalg.inv(cloud.to_sensor)
            cloud = cloud.in_frame(cloud.to_sensor, params.sensor.frame)
            to_boxes = to_cloud if cloud.to_target is None else cloud.to_target
        return cls(cloud, params, *crop(cloud, to_boxes, params.crop), to_cloud, in_world)

    @property
    def has_odometry(self) -> bool:
        """Whether `cloud.to_fixed` leads into a frame that stands still.

        With no `fixed_frame`, TF gives the target's. With neither, the caller gave the pose.
        """
        stands_still = has_fixed_frame(self.params) or not self.params.target_frame
        return self.cloud.to_fixed is not None and stands_still

    @cached_property
    def readings(self) -> int:
        """How many points are valid."""
        return int(np.count_nonzero(self.valid))

    @cached_property
    def exact_xyz(self) -> np.ndarray:
        """`xyz`, but in float64 for a cloud of no sensor that float32 would round."""
        return exact(self.cloud, self.xyz) if self.params.sensor.model == "none" else self.xyz

    @cached_property
    def looks_along(self) -> Forward:
        """The sensor's forward axis, with its sign."""
        return find_forward(self.xyz, self.kept)

    @property
    def forward(self) -> int:
        """The axis that the sensor looks along: 2 (z) for an optical cloud, else 0 (x)."""
        return self.looks_along.axis

    @cached_property
    def base(self) -> Base | None:
        """The robot's own level frame, if TF tells it."""
        return find_base(self.cloud, self.looks_along, self.params.target_frame)

    @cached_property
    def up(self) -> np.ndarray:
        """(3,) roughly up. The ground stage refines it."""
        to_level = self.cloud.to_target
        if to_level is None and self.base is not None:
            to_level = self.base.pose
        elif to_level is None and self.came_in_world and self.params.up == "auto":
            to_level = self.to_cloud
        return rough_up(self.looks_along, to_level, self.params)

    @cached_property
    def spacing(self) -> Spacing:
        """How far apart the points are."""
        return measure_spacing(self)

    @cached_property
    def focal(self) -> float:
        """The lens's focal length in pixels: the depth image's own, or else an estimate."""
        return self.cloud.lens.fx if self.cloud.lens else estimate_focal(self.xyz, self.forward)
