"""Publish serialised bytes through rcl itself: rclpy would first copy them, all 6 MB of a cloud."""

import ctypes
import os
from typing import Any

import numpy as np
from rclpy.publisher import Publisher


class SerializedMessage(ctypes.Structure):
    """rcl_serialized_message_t, which is the same in every distribution."""

    _fields_ = (
        ("buffer", ctypes.c_void_p),
        ("length", ctypes.c_size_t),
        ("capacity", ctypes.c_size_t),
        ("allocator", ctypes.c_void_p * 5),  # Publishing only reads, and so needs none.
    )


def _find_publish() -> Any:
    """The function in the library that rclpy has loaded, and in no other."""
    try:
        return ctypes.CDLL("librcl.so", os.RTLD_NOLOAD).rcl_publish_serialized_message
    except (OSError, AttributeError):
        return None


_publish = _find_publish()


def send(publisher: Publisher, message: bytes | memoryview) -> None:
    """As `publisher.publish`, which takes over where rcl is not found, and reports any failure."""
    if _publish:
        view = np.frombuffer(message, np.uint8)
        serialized = SerializedMessage(view.ctypes.data, view.size, view.size)
        with publisher.handle:
            address = ctypes.c_void_p(publisher.handle.pointer)
            if _publish(address, ctypes.byref(serialized), None) == 0:
                return
    publisher.publish(bytes(message))
