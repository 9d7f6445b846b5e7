"""The latest camera_info. It comes with every image, but is read only when it changes."""

from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CameraInfo

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.depth import read_intrinsics
from lin_dbscan_ros.scene.cloud import Intrinsics

STAMP_END = 12  # Bytes of a serialised message.


class Calibration:
    """`message` is a serialised CameraInfo, or empty until one has come."""

    def __init__(self) -> None:
        self.message = b""
        self._known: tuple[object, Intrinsics] | None = None

    def lens(self, shape: tuple[int, ...]) -> Intrinsics:
        """What the message says of an image of `shape`."""
        key = self.message[STAMP_END:], shape
        if self._known is None or self._known[0] != key:
            try:
                info = deserialize_message(self.message, CameraInfo)
            except RuntimeError:
                raise InputError("camera_info is damaged, and cannot be read") from None
            self._known = key, read_intrinsics(info, shape)
        return self._known[1]
