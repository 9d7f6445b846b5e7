"""TF for tests, serialised by rosbags and not by the package."""

from contextlib import contextmanager

import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    from ros.stand_ins.tf2_msgs.msg import TFMessage

typesys = pytest.importorskip("rosbags.typesys")
STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TYPE = "tf2_msgs/msg/TFMessage"


def link(parent, child, x=0.0, y=0.0, z=0.0, turn=(0.0, 0.0, 0.0, 1.0), stamp=0):
    def make(name, *fields):
        return STORE.types[name.replace("/", "/msg/")](*fields)

    time = make("builtin_interfaces/Time", *divmod(stamp, 10**9))
    parts = make("geometry_msgs/Vector3", x, y, z), make("geometry_msgs/Quaternion", *turn)
    header, transform = (
        make("std_msgs/Header", time, parent),
        make("geometry_msgs/Transform", *parts),
    )
    return make("geometry_msgs/TransformStamped", header, child, transform)


def serialised(*links):
    return bytes(STORE.serialize_cdr(STORE.types[TYPE](list(links)), TYPE))


@contextmanager
def static_tf(rig, *links, topic="/tf_static"):
    with rig.publisher(TFMessage, topic, LATCHED) as publisher:
        publisher.publish(serialised(*links))
        yield
