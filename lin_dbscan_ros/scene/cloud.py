"""One frame of a sensor, as it arrived."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.errors import InputError

MAX_POINTS = 50_000_000  # Six times a 4K depth image.
FLOAT32_REACH = 100.0  # Metres. Further out, float32 sums lose over 0.01 mm.


class Intrinsics(NamedTuple):
    """A pinhole camera's focal lengths and centre, in pixels."""

    fx: float
    fy: float
    cx: float
    cy: float


@dataclass(frozen=True, eq=False)
class Cloud:
    """Views of a frame's coordinates in metres, with the sensor at the origin.

    `x`, `y` and `z` have the shape (height, width), where height is 1 for an unorganised cloud.
    They may have any strides, number type and byte order, so that a message is read in place.
    NaN, Inf and exactly (0, 0, 0) all mean "no reading".
    """

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    stamp_ns: int | None = None
    frame_id: str = ""
    to_target: np.ndarray | None = None  # 4×4, from this frame into `target_frame`.
    to_fixed: np.ndarray | None = None  # 4×4, from this frame into `fixed_frame`.
    lens: Intrinsics | None = None  # Of the depth image that the cloud was made from.
    to_sensor: np.ndarray | None = None  # 4×4, into `sensor.frame`, if the cloud has left that.
    to_output: np.ndarray | None = None  # 4×4, into `output_frame`.
    to_base: np.ndarray | None = None  # 4×4, into `base_frame`.
    base_frame: str = ""  # base_footprint or base_link, if TF reaches one.
    rgb: np.ndarray | None = None  # (height, width) uint32, 0x00RRGGBB: the camera's own colours.

    def __post_init__(self) -> None:
        if self.x.ndim != 2 or not self.x.shape == self.y.shape == self.z.shape:
            raise InputError("x, y and z must share one shape, (height, width)")
        if self.x.size > MAX_POINTS:
            raise InputError(f"the cloud has {self.x.size:,} points; the limit is {MAX_POINTS:,}")

    @classmethod
    def from_xyz(cls, xyz: ArrayLike, stamp_ns: int | None = None, frame_id: str = "") -> "Cloud":
        """View an (n, 3) or (height, width, 3) array."""
        try:
            points = np.asarray(xyz)
        except ValueError:
            raise InputError("xyz must have three numbers for every point") from None
        if points.shape == (0,):
            points = points.reshape(0, 3)
        if points.ndim not in (2, 3) or points.shape[-1] != 3:
            raise InputError(f"xyz must have the shape (n, 3) or (h, w, 3), not {points.shape}")
        if points.dtype.kind not in "fiu":
            raise InputError(f"xyz must hold real numbers, not {points.dtype}")
        image = points if points.ndim == 3 else points[np.newaxis]
        return cls(image[..., 0], image[..., 1], image[..., 2], stamp_ns, frame_id)

    @property
    def shape(self) -> tuple[int, int]:
        """Height and width."""
        return self.x.shape[0], self.x.shape[1]

    @property
    def to_tracking(self) -> np.ndarray | None:
        """4×4, into the frame that objects are followed in: the fixed one, or else the target."""
        return self.to_target if self.to_fixed is None else self.to_fixed

    def in_frame(self, pose: np.ndarray, frame_id: str) -> "Cloud":
        """A copy in another TF frame. `pose` is 4×4, from this frame into that one."""
        back = np.linalg.inv(pose)
        links = {
            name: link @ back
            for name in ("to_target", "to_fixed", "to_sensor", "to_output", "to_base")
            if (link := getattr(self, name)) is not None
        }
        with np.errstate(all="ignore"):
            points = np.array([self.x, self.y, self.z]).reshape(3, -1)
            x, y, z = moved_points(points, pose).reshape(3, *self.shape)
        return replace(self, x=x, y=y, z=z, frame_id=frame_id, lens=None, **links)

    def __len__(self) -> int:
        return self.x.size

    def xyz(self) -> np.ndarray:
        """A new (n, 3) array of the coordinates."""
        return np.stack([self.x, self.y, self.z], axis=-1).reshape(-1, 3)


def moved_points(xyz: np.ndarray, pose: np.ndarray) -> np.ndarray:
    """Planar `xyz` under a 4×4 `pose`, as float32. What was no reading becomes NaN."""
    precise = np.abs(pose[:3, 3]).max() > FLOAT32_REACH or xyz.dtype.itemsize > 4
    pose = pose.astype(np.float64 if precise else np.float32)
    moved = pose[:3, :3] @ xyz + pose[:3, 3:]
    moved[:, ~xyz.any(axis=0)] = np.nan
    return moved.astype(np.float32, copy=False)
