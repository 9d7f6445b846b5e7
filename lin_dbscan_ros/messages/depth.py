"""Depth images and their camera's calibration, turned into clouds."""

import math
from typing import Any, NamedTuple

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.messages.compressed_depth import decompress
from lin_dbscan_ros.messages.fields import check_empty, check_size, read_data, read_stamp, row_pitch
from lin_dbscan_ros.scene.cloud import Cloud, Intrinsics

ENCODINGS = {"16UC1": "u2", "mono16": "u2", "32FC1": "f4"}


class DepthImage(NamedTuple):
    """All that it takes to make a cloud."""

    values: np.ndarray  # (height, width)
    intrinsics: Intrinsics
    units_per_metre: float


def read_depth(image: Any, info: Any) -> Cloud:
    """The cloud of an Image or a compressedDepth CompressedImage, given its CameraInfo."""
    return depth_to_cloud(
        *read_depth_image(image, info), read_stamp(image.header), image.header.frame_id
    )


def read_depth_image(image: Any, info: Any) -> DepthImage:
    """Decode a depth message, and find the lens and the unit that go with it."""
    values = read_depth_values(image)
    return DepthImage(values, read_intrinsics(info, values.shape), units_of(values))


def read_depth_values(image: Any) -> np.ndarray:
    """The (height, width) values of an Image or a compressedDepth CompressedImage."""
    try:
        return _view(image) if hasattr(image, "encoding") else decompress(image)
    except InputError as error:
        raise InputError(f"the depth image cannot be read: {error}") from None


def units_of(values: np.ndarray) -> float:
    """Units in a metre: integers are millimetres and floats are metres, as in REP 118."""
    return 1.0 if values.dtype.kind == "f" else 1000.0


def read_intrinsics(info: Any, shape: tuple[int, ...]) -> Intrinsics:
    """What a CameraInfo says of an image of `shape`, once binning and cropping are applied."""
    k, p = (info.k, info.p) if hasattr(info, "k") else (info.K, info.P)  # ROS 1 has capitals.
    # P describes the rectified image, and is what depth_image_proc uses. Some give K alone.
    lens = (p[0], p[5], p[2], p[6]) if p[0] else (k[0], k[4], k[2], k[5])
    fx, fy, cx, cy = map(float, lens)
    if not (fx > 0 and fy > 0 and all(map(math.isfinite, (fx, fy, cx, cy)))):
        raise InputError(
            f"camera_info is not calibrated: it has fx {fx:g}, fy {fy:g} and centre {cx:g}, {cy:g}"
        )
    bin_x, bin_y = max(int(info.binning_x), 1), max(int(info.binning_y), 1)
    width = int(info.roi.width or info.width) // bin_x
    height = int(info.roi.height or info.height) // bin_y
    if (info.width or info.height) and all(shape) and (height, width) != shape:
        raise InputError(
            f"camera_info describes a {width}×{height} image, but the depth image is "
            f"{shape[1]}×{shape[0]}: use the camera_info that is published beside that image"
        )
    left, top = int(info.roi.x_offset), int(info.roi.y_offset)
    return Intrinsics(fx / bin_x, fy / bin_y, (cx - left) / bin_x, (cy - top) / bin_y)


def depth_to_cloud(
    values: np.ndarray,
    intrinsics: Intrinsics,
    units_per_metre: float,
    stamp_ns: int | None = None,
    frame_id: str = "",
) -> Cloud:
    """An organised cloud in the optical frame. A depth that is not above 0 is no reading."""
    if values.ndim != 2:
        raise InputError(f"a depth image has the shape (height, width), not {values.shape}")
    height, width = values.shape
    x, y, z = xyz = np.empty((3, height, width), np.float32)
    z[:] = values  # NumPy takes any type, stride and byte order, so one kernel serves all.
    if z.size:
        with np.errstate(all="ignore"):
            right = (np.arange(width) - intrinsics.cx) / intrinsics.fx
            down = (np.arange(height) - intrinsics.cy) / intrinsics.fy
        _project(right, down, 1.0 / units_per_metre, xyz)
    return Cloud(x, y, z, stamp_ns, frame_id, lens=intrinsics)


@kernel
def _project(right: np.ndarray, down: np.ndarray, unit: float, xyz: np.ndarray) -> None:
    """Pinhole back-projection. `xyz[2]` comes in as raw depth; all three go out in metres."""
    for row in range(len(down)):
        xs, ys, zs, slope = xyz[0, row], xyz[1, row], xyz[2, row], down[row]
        for column in range(len(right)):
            # Scaled in float64 and then rounded, so that millimetres give the very points that
            # metres do: whole millimetres often lie right on a cell's border.
            depth = np.float32(zs[column] * unit)
            depth = depth if 0 < depth < np.inf else np.float32(np.nan)
            xs[column] = depth * right[column]
            ys[column] = depth * slope
            zs[column] = depth


def _view(image: Any) -> np.ndarray:
    if image.encoding not in ENCODINGS:
        raise InputError(
            f"its encoding is {image.encoding!r:.40}, not one of depth: {', '.join(ENCODINGS)}"
        )
    height, width = int(image.height), int(image.width)
    check_size(width, height)
    dtype = np.dtype((">" if image.is_bigendian else "<") + ENCODINGS[image.encoding])
    data = read_data(image)
    if not height * width:
        check_empty(width, height, data)
        return np.empty((height, width), dtype)
    pitch = row_pitch(int(image.step), width * dtype.itemsize, height, len(data))
    return np.ndarray((height, width), dtype, data, 0, (pitch, dtype.itemsize))
