"""Read a PointCloud2 in place, whatever layout its driver chose."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.fields import check_empty, check_size, read_data, read_stamp, row_pitch
from lin_dbscan_ros.scene.cloud import Cloud

DATATYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}
SAMPLE = 256  # Points that settle the byte order.
PLAUSIBLE_METRES = (1e-6, 1e8)


def read_cloud(message: Any, units_per_metre: float = 1.0) -> Cloud:
    """View x, y, z and rgb with no copy. `is_dense` and `count` are often wrong, so are ignored."""
    colour = _colour_field(message)
    x, y, z, *packed = _views(message, ("x", "y", "z", *colour))
    rgb = packed[0].view(packed[0].dtype.str[0] + "u4") if packed else None
    cloud = Cloud(x, y, z, read_stamp(message.header), message.header.frame_id, rgb=rgb)
    return in_metres(cloud, units_per_metre)


def in_metres(cloud: Cloud, units_per_metre: float) -> Cloud:
    """A cloud whose coordinates are in another unit, in metres."""
    if units_per_metre == 1:
        return cloud
    with np.errstate(all="ignore"):
        x, y, z = (axis / np.float32(units_per_metre) for axis in (cloud.x, cloud.y, cloud.z))
    return replace(cloud, x=x, y=y, z=z)


def read_field(message: Any, name: str) -> np.ndarray | None:
    """A (height, width) view of another field, such as `label`, or None if there is none."""
    if all(field.name != name for field in message.fields):
        return None
    return _views(message, ("x", "y", "z", name))[-1]


def _colour_field(message: Any) -> list[str]:
    """The name of the field of packed colours, if there is one. A bad one loses no frame."""
    for name in ("rgb", "rgba"):
        if any(field.name == name for field in message.fields):
            with suppress(InputError):
                if _layout(message.fields, name, int(message.point_step))[0].itemsize == 4:
                    return [name]
    return []


def _views(message: Any, names: tuple[str, ...]) -> list[np.ndarray]:
    try:
        views = _little_endian_views(message, names)
    except InputError as error:
        raise InputError(f"the cloud cannot be read: {error}") from None
    if message.is_bigendian and not _looks_little_endian(views[:3]):
        return [_swapped(view) for view in views]
    return views


def _little_endian_views(message: Any, names: tuple[str, ...]) -> list[np.ndarray]:
    height, width, step = int(message.height), int(message.width), int(message.point_step)
    check_size(width, height)
    data = read_data(message)
    if not height * width:  # Empty clouds come with no fields, or with a point_step of 0.
        check_empty(width, height, data)
        return [np.empty((height, width), np.float32) for _ in names]
    layouts = [_layout(message.fields, name, step) for name in names]
    spans = sorted((offset, offset + dtype.itemsize) for dtype, offset in layouts[:3])
    if any(end > start for (_, end), (start, _) in pairwise(spans)):
        raise InputError("its fields x, y and z overlap: check their offsets and datatypes")
    pitch = row_pitch(int(message.row_step), width * step, height, len(data))
    return [np.ndarray((height, width), dtype, data, at, (pitch, step)) for dtype, at in layouts]


def _layout(fields: Any, name: str, step: int) -> tuple[np.dtype, int]:
    """A field's type and offset."""
    field = next((field for field in fields if field.name == name), None)
    if field is None:
        raise InputError(f"it has no {name} field, only {[field.name for field in fields]!s:.200}")
    if field.datatype not in DATATYPES:
        raise InputError(f"its {name} field has the unknown datatype {field.datatype}")
    dtype, offset = np.dtype("<" + DATATYPES[field.datatype]), int(field.offset)
    if offset + dtype.itemsize > step:
        raise InputError(f"its {name} field at offset {offset} does not fit its point_step, {step}")
    return dtype, offset


def _looks_little_endian(views: list[np.ndarray]) -> bool:
    """Some publishers set `is_bigendian` by mistake. Floats in the wrong order show it."""
    floats = [view for view in views if view.dtype.kind == "f"]
    for stride in (views[0].size // SAMPLE + 1, 1):  # A sample may hold nothing but zeros.
        samples = [view.flat[::stride] for view in floats]
        as_little = sum(count_implausible(sample) for sample in samples)
        as_big = sum(count_implausible(_swapped(sample)) for sample in samples)
        if abs(as_little - as_big) > SAMPLE // 16:
            break
    return as_little < as_big


def count_implausible(values: np.ndarray) -> int:
    """How many values are too small or too large to be coordinates."""
    low, high = PLAUSIBLE_METRES
    with np.errstate(invalid="ignore"):
        size = np.abs(values)
        return int(np.sum((size > 0) & (size < low) | (size > high) & (size < np.inf)))


def _swapped(view: np.ndarray) -> np.ndarray:
    return view.view(view.dtype.newbyteorder())
