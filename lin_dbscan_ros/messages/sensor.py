"""Serialised sensor_msgs: clouds and images, and a camera's frames for the player."""

import struct
from functools import cache

import numpy as np

from lin_dbscan_ros.messages.cdr import PREAMBLE, Writer, header, padded, string, with_data
from lin_dbscan_ros.messages.compressed_depth import HEADER
from lin_dbscan_ros.messages.depth import DepthImage
from lin_dbscan_ros.messages.png import encode_png
from lin_dbscan_ros.scene.cloud import Cloud

UINT8, UINT32, FLOAT32 = 2, 6, 7  # PointField's datatypes.
Field = tuple[str, int, int]  # Name, offset and datatype.
XYZ = (("x", 0, FLOAT32), ("y", 4, FLOAT32), ("z", 8, FLOAT32))


def blank_cloud(
    start: bytes, shape: tuple[int, int], fields: tuple[Field, ...], step: int, dense: bool = False
) -> tuple[memoryview, np.ndarray]:
    """A PointCloud2 with the header `start`, and its data to fill."""
    height, width = shape
    size, steps = struct.pack("<II", height, width), struct.pack("<4xII", step, width * step)
    return with_data(start + size + _declare(fields) + steps, height * width * step, bytes([dense]))


@cache
def _declare(fields: tuple[Field, ...]) -> bytes:
    each = [padded(string(name)) + struct.pack("<IB3xI", *rest, 1) for name, *rest in fields]
    return struct.pack("<I", len(fields)) + b"".join(each)


def table_cloud(start: bytes, columns: dict[str, np.ndarray]) -> memoryview:
    """A dense PointCloud2 of one row, with four bytes for each of the named `columns`.

    Each column is uint8, uint32 or floats. As RViz wants it, `rgb` is declared a float.
    """
    fields = _fields_of(tuple(columns), *[values.dtype for values in columns.values()])
    count = len(fields)
    message, data = blank_cloud(start, (1, len(columns["x"])), fields, 4 * count, dense=True)
    whole, floats = data.view("<u4"), data.view("<f4")
    with np.errstate(over="ignore"):
        for at, values in enumerate(columns.values()):
            (whole if values.dtype.kind == "u" else floats)[at::count] = values
    return message


def xyz_cloud(start: bytes, points: np.ndarray) -> memoryview:
    """A dense PointCloud2 of (m, 3) points."""
    message, data = blank_cloud(start, (1, len(points)), XYZ, 12, dense=True)
    data.view("<f4")[:] = points.ravel()
    return message


@cache
def _fields_of(names: tuple[str, ...], *types: np.dtype) -> tuple[Field, ...]:
    fields: list[Field] = []
    for name, dtype in zip(names, types):
        whole = dtype.kind == "u" and name != "rgb"
        datatype = FLOAT32 if not whole else UINT8 if dtype.itemsize == 1 else UINT32
        fields.append((name, 4 * len(fields), datatype))
    return tuple(fields)


def xyz_columns(points: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
    """The columns of (m, 3) points, by name."""
    x, y, z = points.T
    return {prefix + "x": x, prefix + "y": y, prefix + "z": z}


def blank_image(
    start: bytes, shape: tuple[int, ...], encoding: str, dtype: str
) -> tuple[memoryview, np.ndarray]:
    """An Image with the header `start`, and its (height, width) pixels to fill."""
    height, width = shape
    step = width * np.dtype(dtype).itemsize
    writer = Writer(start)
    writer.put("I", height, width)
    writer.put_block(string(encoding))
    writer.put("?", False)  # is_bigendian
    writer.put("I", step)
    message, data = with_data(bytes(writer[len(PREAMBLE) :]), height * step)
    return message, data.view(dtype).reshape(shape)


def cloud_message(cloud: Cloud, point_step: int = 16) -> bytes:
    """A PointCloud2 as depth_image_proc lays it out: 16 bytes a point, or 32 with a black `rgb`."""
    fields = (*XYZ, ("rgb", 16, FLOAT32)) if point_step > 16 else XYZ
    start = header(cloud.stamp_ns, cloud.frame_id)
    message, data = blank_cloud(start, cloud.shape, fields, point_step)
    data[:] = 0
    points = data.view("<f4").reshape(*cloud.shape, point_step // 4)
    with np.errstate(all="ignore"):
        points[..., 0], points[..., 1], points[..., 2] = cloud.x, cloud.y, cloud.z
    return bytes(message)


def depth_message(depth: DepthImage, stamp_ns: int | None, frame_id: str) -> bytes:
    """An Image: 16UC1 for whole millimetres, else 32FC1, so that no depth is rounded."""
    start, values = header(stamp_ns, frame_id), depth.values
    if values.dtype.kind == "u" and values.itemsize == 2 and depth.units_per_metre == 1000:
        message, pixels = blank_image(start, values.shape, "16UC1", "<u2")
        pixels[:] = values
    else:
        message, pixels = blank_image(start, values.shape, "32FC1", "<f4")
        pixels[:] = np.where(values == 0, np.nan, values * np.float64(1 / depth.units_per_metre))
    return bytes(message)


def compressed_depth_message(depth: DepthImage, stamp_ns: int | None, frame_id: str) -> bytes:
    """A compressedDepth CompressedImage: a PNG of the depths, rounded to millimetres."""
    millimetres = np.rint(depth.values * np.float64(1000 / depth.units_per_metre))
    values = np.where((millimetres > 0) & (millimetres < 2**16), millimetres, 0)
    payload = HEADER.pack(0, 0.0, 0.0) + encode_png(values.astype(np.uint16))
    writer = Writer(header(stamp_ns, frame_id))
    writer.put_block(string("16UC1; compressedDepth png"))
    writer.put("I", len(payload))
    return bytes(writer + payload)


def camera_info_message(depth: DepthImage, stamp_ns: int | None, frame_id: str) -> bytes:
    """The CameraInfo that goes with a depth image."""
    fx, fy, cx, cy = depth.intrinsics
    writer = Writer(header(stamp_ns, frame_id))
    writer.put("I", *depth.values.shape)
    writer.put_block(string("plumb_bob"))
    writer.put("I", 5)
    writer.put("d", 0, 0, 0, 0, 0)  # D: no distortion.
    writer.put("d", fx, 0, cx, 0, fy, cy, 0, 0, 1)  # K
    writer.put("d", 1, 0, 0, 0, 1, 0, 0, 0, 1)  # R
    writer.put("d", fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0)  # P
    writer.put("I", 0, 0, 0, 0, 0, 0)  # No binning and no region of interest.
    writer.put("?", False)
    return bytes(writer)
