"""Two independent readers of what we serialise."""

from importlib import import_module

import pytest


@pytest.fixture(scope="session", params=["rclpy", "rosbags"])
def decode(request):
    """Deserialise bytes as a type: by this machine's ROS, or by Humble's definitions."""
    pytest.importorskip(request.param)
    if request.param == "rclpy":
        return with_rclpy
    typesys = import_module("rosbags.typesys")
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    for name, fields in import_module("lin_dbscan_ros.offline.writing.bag").VISION_MSGS.items():
        store.register(typesys.get_types_from_msg(fields, f"vision_msgs/msg/{name}"))

    def with_rosbags(message, kind):
        decoded = store.deserialize_cdr(message, kind)
        assert bytes(store.serialize_cdr(decoded, kind)) == message
        return decoded

    return with_rosbags


def with_rclpy(message, kind):
    module, _, name = kind.replace("/", ".").rpartition(".")
    message_class = getattr(pytest.importorskip(module), name)
    return import_module("rclpy.serialization").deserialize_message(bytes(message), message_class)
