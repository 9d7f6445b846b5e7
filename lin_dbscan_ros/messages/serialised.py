"""Read a camera's serialised messages in place. rclpy's objects cost another copy of the frame."""

import struct
from types import SimpleNamespace
from typing import Any

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.cdr import PREAMBLE


class _Reader:
    """CDR whose numbers are at most four bytes wide."""

    def __init__(self, message: bytes) -> None:
        self._view, self._at = memoryview(message), len(PREAMBLE)
        self._order = "<" if message[1] & 1 else ">"

    def numbers(self, layout: str) -> tuple[Any, ...]:
        """Fields as `struct` names them, from the next multiple of four on."""
        layout, start = self._order + layout, (self._at + 3) & ~3
        self._at = start + struct.calcsize(layout)
        return struct.unpack_from(layout, self._view, start)

    def byte(self) -> int:
        self._at += 1
        return self._view[self._at - 1]

    def data(self) -> memoryview:
        (size,) = self.numbers("I")
        start, self._at = self._at, self._at + size
        if self._at > len(self._view):
            raise IndexError
        return self._view[start : self._at]

    def text(self) -> str:
        return str(self.data()[:-1], errors="replace")  # Less the NUL that ends it.


def read_message(message: bytes, kind: str) -> SimpleNamespace:
    """The fields of a PointCloud2, an Image or a CompressedImage. `kind` is the ROS type."""
    try:
        reader = _Reader(message)
        seconds, nanoseconds = reader.numbers("iI")
        stamp = SimpleNamespace(sec=seconds, nanosec=nanoseconds)
        fields = SimpleNamespace(header=SimpleNamespace(stamp=stamp, frame_id=reader.text()))
        _BODIES[kind](reader, fields)
        fields.data = reader.data()
    except (struct.error, IndexError):
        raise InputError(f"the message's {len(message):,} bytes are no whole {kind}") from None
    return fields


def _read_cloud(reader: _Reader, cloud: SimpleNamespace) -> None:
    cloud.height, cloud.width, count = reader.numbers("III")
    cloud.fields = []
    for _ in range(count):
        name, (offset, datatype, _) = reader.text(), reader.numbers("IB3xI")
        cloud.fields.append(SimpleNamespace(name=name, offset=offset, datatype=datatype))
    cloud.is_bigendian, cloud.point_step, cloud.row_step = reader.numbers("?3xII")


def _read_image(reader: _Reader, image: SimpleNamespace) -> None:
    image.height, image.width = reader.numbers("II")
    image.encoding, image.is_bigendian = reader.text(), reader.byte()
    (image.step,) = reader.numbers("I")


def _read_compressed(reader: _Reader, image: SimpleNamespace) -> None:
    image.format = reader.text()


_BODIES = {
    "sensor_msgs/msg/PointCloud2": _read_cloud,
    "sensor_msgs/msg/Image": _read_image,
    "sensor_msgs/msg/CompressedImage": _read_compressed,
}
