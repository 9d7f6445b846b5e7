"""Depth images and their camera's calibration, turned into clouds."""

import math
from typing import Any, NamedTuple

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.intrinsics import load
from lin_dbscan_ros.messages.compressed_depth import decompress
from lin_dbscan_ros.messages.fields import check_empty, check_size, read_data, read_stamp, row_pitch
from lin_dbscan_ros.scene.cloud import Cloud, Intrinsics

ENCODINGS = {"16UC1": "u2", "mono16": "u2", "32FC1": "f4"}
MAX_LENS_RATIO = 1.3  # Calibrations of one lens differ by less; resolutions by 4/3 or more.


class DepthImage(NamedTuple):
    """All that it takes to make a cloud."""

    values: np.ndarray  # (height, width)
    intrinsics: Intrinsics
    units_per_metre: float


class Pixels(NamedTuple):
    """Where a kernel finds the raw depths."""

    address: int  # Of rows of uint16,
    pitch: int  # which are this many bytes apart.
    is_copied: bool  # They are of another type, and have been copied into the cloud's z.
    unit: float  # Metres.


def read_depth(image: Any, info: Any, units_per_metre: float = 0.0) -> Cloud:
    """The cloud of an Image or a compressedDepth CompressedImage, given its CameraInfo.

    With no `units_per_metre`, the encoding tells the unit.
    """
    values = read_depth_values(image)
    lens, units = read_intrinsics(info, values.shape), units_per_metre or units_of(values)
    return depth_to_cloud(values, lens, units, read_stamp(image.header), image.header.frame_id)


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
    bin_x, bin_y = max(int(info.binning_x), 1), max(int(info.binning_y), 1)
    width = int(info.roi.width or info.width) // bin_x
    height = int(info.roi.height or info.height) // bin_y
    if (info.width or info.height) and all(shape) and (height, width) != shape:
        raise InputError(
            f"camera_info describes a {width}×{height} image, but the depth image is "
            f"{shape[1]}×{shape[0]}: use the camera_info that is published beside that image"
        )
    fx, fy, cx, cy = _choose_lens(info)
    left, top = int(info.roi.x_offset), int(info.roi.y_offset)
    return Intrinsics(fx / bin_x, fy / bin_y, (cx - left) / bin_x, (cy - top) / bin_y)


def size_it_fits(lens: Intrinsics, width: int, height: int) -> str:
    """The image size that a lens was meant for, as "320×240", if that is plainly another one.

    The principal point is near the image's centre. A lens left from another resolution has it off
    by one factor in both axes, which a cropped image seldom has.
    """
    across, down = _centre_ratios(lens, width, height)
    resized = math.isclose(across, down, rel_tol=0.1) and not _is_centred(lens, width, height)
    return f"{2 * lens.cx:.0f}×{2 * lens.cy:.0f}" if resized and min(lens) > 0 else ""


def _choose_lens(info: Any) -> Intrinsics:
    """P, which describes the rectified image; or K, where P is blank or is of another size."""
    k, p, d = (getattr(info, name, getattr(info, name.upper(), ())) for name in "kpd")  # ROS 1: K.
    of_k = Intrinsics(*(float(k[place]) for place in (0, 4, 2, 5)))
    of_p = Intrinsics(*(float(p[place]) for place in (0, 5, 2, 6)))
    first = of_p if of_p.fx else of_k
    if not _is_calibrated(first):
        fx, fy, cx, cy = first
        raise InputError(
            f"camera_info is not calibrated: it has fx {fx:g}, fy {fy:g} and centre {cx:g}, {cy:g}"
        )
    width, height = int(info.width), int(info.height)
    given = [lens for lens in (of_p, of_k) if _is_calibrated(lens)]
    fitting = [lens for lens in given if _is_centred(lens, width, height)] or [first]
    cure = "mend it, or give a recording's --intrinsics FX FY CX CY"
    if size := size_it_fits(fitting[0], width, height):
        raise InputError(
            f"camera_info is for {width}×{height} pixels, but its lens is that of about {size}: "
            f"{cure}"
        )
    focals = [lens.fx for lens in fitting]
    undistorted = len(d) and not any(d)  # Then rectifying changes nothing, and P must equal K.
    if undistorted and max(focals) > MAX_LENS_RATIO * min(focals):
        raise InputError(
            f"camera_info has no distortion, yet its fx is {of_k.fx:g} in K and {of_p.fx:g} in P: "
            f"{cure}"
        )
    return fitting[0]


def _centre_ratios(lens: Intrinsics, width: int, height: int) -> tuple[float, float]:
    """The principal point over the image's centre, in each axis. 1 if the size is not known."""
    return ((2 * lens.cx + 1) / width, (2 * lens.cy + 1) / height) if width and height else (1, 1)


def _is_centred(lens: Intrinsics, width: int, height: int) -> bool:
    ratios = _centre_ratios(lens, width, height)
    return min(ratios) > 1 / MAX_LENS_RATIO and max(ratios) < MAX_LENS_RATIO


def _is_calibrated(lens: Intrinsics) -> bool:
    return lens.fx > 0 and lens.fy > 0 and all(map(math.isfinite, lens))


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
    if z.size:
        if values.dtype != np.uint16 or values.strides[1] != 2:
            z[:], values = values, z  # NumPy takes any type, stride and byte order.
        pixels = Pixels(values.ctypes.data, values.strides[0], values is z, 1.0 / units_per_metre)
        _project(pixels, Intrinsics(*map(float, intrinsics)), np.empty(width), xyz)
    return Cloud(x, y, z, stamp_ns, frame_id, lens=intrinsics)


@bare_kernel
def _project(pixels: Pixels, lens: Intrinsics, right: np.ndarray, out: np.ndarray) -> None:
    """Pinhole back-projection. `right` is room for each column's slope."""
    for column in range(len(right)):
        right[column] = (column - lens.cx) / lens.fx
    for row in range(out.shape[1]):
        xs, ys, zs, down = out[0, row], out[1, row], out[2, row], (row - lens.cy) / lens.fy
        for column in range(0 if pixels.is_copied else len(right)):
            zs[column] = load(pixels.address, row * pixels.pitch + 2 * column, np.uint16(0))
        for column in range(len(right)):
            # Scaled in float64 and then rounded, so that millimetres give the very points that
            # metres do: whole millimetres often lie right on a cell's border.
            depth = np.float32(zs[column] * pixels.unit)
            depth = depth if 0 < depth < np.inf else np.float32(np.nan)
            xs[column], ys[column], zs[column] = depth * right[column], depth * down, depth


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
