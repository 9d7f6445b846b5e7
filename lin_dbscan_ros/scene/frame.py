"""One frame, with all that the stages need to know of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.prepare.axes import estimate_focal, forward_axis, rough_up
from lin_dbscan_ros.scene.prepare.crop import crop
from lin_dbscan_ros.scene.prepare.readings import exact, planar


@dataclass(frozen=True, eq=False)
class Frame:
    """Each fact is worked out once, when a stage first asks. The sensor is at the origin."""

    cloud: Cloud  # With the shape, the stamp and the transforms.
    params: Params
    xyz: np.ndarray  # (3, n) float32.
    valid: np.ndarray  # (n,) bool: the point is a reading.
    kept: np.ndarray  # (n,) bool: it is valid, and the crop left it in.

    @classmethod
    def of(cls, cloud: Cloud, params: Params) -> "Frame":
        """Read and crop a cloud."""
        xyz = planar(cloud)
        return cls(cloud, params, xyz, *crop(xyz, cloud.to_target, params.crop))

    @cached_property
    def exact_xyz(self) -> np.ndarray:
        """`xyz`, but in float64 for a cloud of no sensor that float32 would round."""
        return exact(self.cloud, self.xyz) if self.params.sensor.model == "none" else self.xyz

    @cached_property
    def forward(self) -> int:
        """The axis that the sensor looks along: 2 (z) for an optical cloud, else 0 (x)."""
        return forward_axis(self.xyz, self.kept)

    @cached_property
    def up(self) -> np.ndarray:
        """(3,) roughly up. The ground stage refines it."""
        return rough_up(self.forward, self.cloud.to_target, self.params)

    @cached_property
    def focal(self) -> float:
        """The lens's focal length in pixels: the depth image's own, or else an estimate."""
        return self.cloud.lens.fx if self.cloud.lens else estimate_focal(self.xyz, self.forward)
