"""Serialised sensor_msgs: clouds and images, and a camera's frames for the player."""

from collections.abc import Sequence

import numpy as np

from lin_dbscan_ros.messages.cdr import Writer, header, string
from lin_dbscan_ros.messages.compressed_depth import HEADER
from lin_dbscan_ros.messages.depth import DepthImage
from lin_dbscan_ros.messages.png import encode_png
from lin_dbscan_ros.scene.cloud import Cloud

UINT8, UINT32, FLOAT32 = 2, 6, 7  # PointField's datatypes.
Field = tuple[str, int, int]  # Name, offset and datatype.
XYZ = (("x", 0, FLOAT32), ("y", 4, FLOAT32), ("z", 8, FLOAT32))


def blank_cloud(
    start: bytes, shape: tuple[int, int], fields: Sequence[Field], step: int, dense: bool = False
) -> tuple[memoryview, np.ndarray]:
    """A PointCloud2 with the header `start`, and its data to fill."""
    height, width = shape
    writer = Writer(start)
    writer.put("I", height, width, len(fields))
    for name, offset, datatype in fields:
        writer.put_block(string(name))
        writer.put("I", offset, datatype, 1)  # The datatype is one byte and three of padding.
    writer.put("?", False)  # is_bigendian
    writer.put("I", step, width * step)
    return writer.finish_with_data(height * width * step, bytes([dense]))


def table_cloud(start: bytes, columns: dict[str, np.ndarray]) -> memoryview:
    """A dense PointCloud2 of one row, with four bytes for each of the named `columns`.

    Each column is uint8, uint32 or floats. As RViz wants it, `rgb` is declared a float.
    """
    fields: list[Field] = []
    for name, values in columns.items():
        whole = values.dtype.kind == "u" and name != "rgb"
        datatype = FLOAT32 if not whole else UINT8 if values.itemsize == 1 else UINT32
        fields.append((name, 4 * len(fields), datatype))
    message, data = blank_cloud(start, (1, len(columns["x"])), fields, 4 * len(fields), dense=True)
    with np.errstate(over="ignore"):
        for at, values in enumerate(columns.values()):
            data.view("<u4" if values.dtype.kind == "u" else "<f4")[at :: len(fields)] = values
    return message


def xyz_columns(points: np.ndarray, prefix: str = "") -> dict[str, np.ndarray]:
    """The columns of (m, 3) points, by name."""
    return {prefix + name: points[:, axis] for axis, name in enumerate("xyz")}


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
    message, data = writer.finish_with_data(height * step)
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
