"""TFMessage's bytes, against rosbags."""

import pytest

from lin_dbscan_ros.messages.tf_message import read_links, tf_message

typesys = pytest.importorskip("rosbags.typesys")
STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
TYPE = "tf2_msgs/msg/TFMessage"
# Names of every length up to 8 meet every alignment.
LINKS = [
    ("p" * parent, "c" * child, 7 * 10**9 + child, (1.0, 2.0, parent, 0.0, 0.6, 0.0, 0.8))
    for parent in range(9)
    for child in range(9)
]


def make(name, *fields):
    return STORE.types[name.replace("/", "/msg/")](*fields)


def recorded():
    def stamped(parent, child, stamp, pose):
        time = make("builtin_interfaces/Time", *divmod(stamp, 10**9))
        parts = (
            make("geometry_msgs/Vector3", *pose[:3]),
            make("geometry_msgs/Quaternion", *pose[3:]),
        )
        header = make("std_msgs/Header", time, parent)
        transform = make("geometry_msgs/Transform", *parts)
        return make("geometry_msgs/TransformStamped", header, child, transform)

    return STORE.types[TYPE]([stamped(*link) for link in LINKS])


@pytest.mark.parametrize("little_endian", [True, False])
def test_each_transform_is_read(little_endian):
    message = STORE.serialize_cdr(recorded(), TYPE, little_endian=little_endian)
    assert read_links(bytes(message)) == LINKS


def test_a_written_message_is_the_same_to_rosbags():
    assert STORE.deserialize_cdr(tf_message(recorded()), TYPE) == recorded()


def test_a_damaged_message_has_no_transforms():
    whole = tf_message(recorded())
    damaged = [whole[:size] for size in range(0, len(whole), 97)]
    damaged += [whole[:4] + b"\xff" * 500, whole.replace(b"ppp", b"\xff\xfe\xc0")]
    assert not any(map(read_links, damaged))
