"""Small inputs whose right answer is known, written by rosbags, mcap and plain Python."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from lin_dbscan_ros.cli.main import main

START_NS = 1_700_000_000 * 10**9
STEP_NS = 10**8
ROOT = Path(__file__).resolve().parents[2]


def blobs(index=0, points=300):
    """Two cubes, 4 cm across and a metre apart, and a point with no reading. They move in z."""
    cube = np.random.default_rng(index).uniform(0.005, 0.045, (points, 3))
    cube[points // 3 :, 0] += 1
    xyz = (cube + np.array([0, 0, 1 + index / 20])).astype(np.float32)
    xyz[-1] = np.nan
    return xyz


BLOB_IDS = [1] * 100 + [2] * 199 + [0]


def save_pcd(path, xyz):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = f"FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH {len(xyz)}\nHEIGHT 1\nDATA binary\n"
    path.write_bytes(header.encode() + np.asarray(xyz, "<f4").tobytes())
    return path


def open3d():
    """The library, which can be installed and yet not load."""
    try:
        import open3d
    except (ImportError, OSError) as error:
        pytest.skip(f"Open3D does not load: {error}")
    return open3d


def segment(*words, params="paper"):
    """The exit code of `lin-dbscan segment`, run in this process."""
    return main(["segment", "--params", str(params), *map(str, words)])


def start_command(*words, **options):
    """`lin-dbscan` in a process of its own."""
    return subprocess.Popen(
        [sys.executable, "-m", "lin_dbscan_ros", *map(str, words)],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


@cache
def store(ros1=False):
    typesys = pytest.importorskip("rosbags.typesys")
    pytest.importorskip("mcap")
    types = typesys.get_typestore(typesys.Stores["ROS1_NOETIC" if ros1 else "ROS2_HUMBLE"])
    if ros1:
        text = "geometry_msgs/TransformStamped[] transforms"
        types.register(typesys.get_types_from_msg(text, "tf2_msgs/msg/TFMessage"))
    return types


class Messages:
    """Makes the messages of one ROS."""

    def __init__(self, ros1=False):
        self.ros1, self.store = ros1, store(ros1)

    def new(self, name, *values):
        return self.store.types[name.replace("/", "/msg/")](*values)

    def header(self, stamp, frame):
        time = self.new("builtin_interfaces/Time", *divmod(stamp, 10**9))
        return self.new("std_msgs/Header", *[0] * self.ros1, time, frame)

    def cloud(self, xyz, stamp, frame="camera", names="xyz"):
        fields = [self.new("sensor_msgs/PointField", a, 4 * k, 7, 1) for k, a in enumerate(names)]
        data, step = np.frombuffer(xyz.astype("<f4").tobytes(), np.uint8), 4 * xyz.shape[1]
        layout = 1, len(xyz), fields, False, step, len(data), data, False
        return self.new("sensor_msgs/PointCloud2", self.header(stamp, frame), *layout)

    def image(self, values, stamp, encoding="16UC1", frame="camera"):
        data = np.frombuffer(values.tobytes(), np.uint8)
        layout = *values.shape, encoding, 0, values.strides[0], data
        return self.new("sensor_msgs/Image", self.header(stamp, frame), *layout)

    def compressed(self, payload, stamp, form):
        data = np.frombuffer(payload, np.uint8)
        return self.new("sensor_msgs/CompressedImage", self.header(stamp, "camera"), form, data)

    def info(self, shape, focal, frame="camera"):
        k = np.array([[focal, 0, 0], [0, focal, 0], [0, 0, 1.0]])
        matrices = np.zeros(5), k.ravel(), np.eye(3).ravel(), np.c_[k, np.zeros(3)].ravel()
        roi = self.new("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
        header = self.header(START_NS, frame)
        return self.new("sensor_msgs/CameraInfo", header, *shape, "plumb_bob", *matrices, 0, 0, roi)

    def tf(self, parent, child, stamp, position):
        move = self.new("geometry_msgs/Vector3", *position)
        turn = self.new("geometry_msgs/Quaternion", 0, 0, 0, 1)
        pose = self.new("geometry_msgs/Transform", move, turn)
        link = self.new("geometry_msgs/TransformStamped", self.header(stamp, parent), child, pose)
        return self.new("tf2_msgs/TFMessage", [link])

    def serialise(self, message):
        pack = self.store.serialize_ros1 if self.ros1 else self.store.serialize_cdr
        return bytes(pack(message, message.__msgtype__))

    def clouds(self, indices, topic="/points", points=300):
        """(topic, time, message) for each frame. The bag's clock is 7 ns behind the stamps."""
        stamps = {index: START_NS + index * STEP_NS for index in indices}
        return [(topic, t + 7, self.cloud(blobs(k, points), t)) for k, t in stamps.items()]


def write_ros2(path, entries, storage="SQLITE3", compression="NONE"):
    made = Messages()
    from rosbags import rosbag2

    bag = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    bag.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    return _fill(bag, made, entries, path)


def write_ros1(path, entries, compression=None, chunk_bytes=8000):
    made = Messages(ros1=True)
    from rosbags.rosbag1 import Writer

    bag = Writer(path)
    bag.chunk_threshold = chunk_bytes
    if compression:
        bag.set_compression(Writer.CompressionFormat[compression])
    return _fill(bag, made, entries, path)


def _fill(bag, made, entries, path):
    connections = {}
    with bag:
        for topic, time, message in entries:
            if topic not in connections:
                kind = message.__msgtype__
                connections[topic] = bag.add_connection(topic, kind, typestore=made.store)
            bag.write(connections[topic], time, made.serialise(message))
    return path


def write_mcap(path, entries, compression="NONE", ros1=False, **options):
    made = Messages(ros1)
    from mcap.writer import CompressionType, Writer

    with path.open("wb") as file:
        options = {"chunk_size": 8000, "compression": CompressionType[compression]} | options
        bag, channels = Writer(file, **options), {}
        bag.start("ros1" if ros1 else "ros2")
        for topic, time, message in entries:
            if topic not in channels:
                kind = message.__msgtype__.replace("/msg/", "/" if ros1 else "/msg/")
                schema = bag.register_schema(kind, "ros1msg" if ros1 else "ros2msg", b"")
                channels[topic] = bag.register_channel(topic, "ros1" if ros1 else "cdr", schema)
            bag.add_message(channels[topic], time, made.serialise(message), time)
        bag.finish()
    return path


def assert_blobs(source, indices):
    """The source gives just these frames of `Messages.clouds`, bit for bit."""
    frames = list(source)
    assert [frame.cloud.stamp_ns for frame in frames] == [START_NS + k * STEP_NS for k in indices]
    for frame, index in zip(frames, indices):
        np.testing.assert_array_equal(frame.cloud.xyz(), blobs(index, len(frame.cloud)))
    return frames
