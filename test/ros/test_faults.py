"""What goes wrong around a node that runs for days."""

from ros.rig import COMMAND, figures  # isort: skip (It skips without ROS.)

import signal
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from rclpy.serialization import serialize_message
from ros.frames import camera_info, cloud, depth_image, groups, patches, stamp_of, two_patches
from sensor_msgs.msg import CameraInfo, Image

SUBSCRIBER = """
from sensor_msgs.msg import PointCloud2
from lin_dbscan_ros.ros.session import interrupt_on_signals, plain_node, spin
interrupt_on_signals()
with plain_node("viewer") as node:
    node.create_subscription(PointCloud2, "/lin_dbscan/labelled_points", lambda _: print("got"), 9)
    while True:
        spin(node, 0.1)
"""


def slow_frame():
    """Each point is a cluster: much work for few bytes."""
    return cloud(np.random.default_rng(0).uniform(-9, 9, (10_000, 3)))


def test_a_killed_camera_comes_back_with_another_resolution_layout_and_qos(node):
    rig, answers = node.rig, node.heard["labelled_points"]
    np.save(rig.folder / "first.npy", patches(1))
    np.save(rig.folder / "second.npy", patches(3, 30, 25).reshape(-1, 3))
    for file, qos, width in (("first.npy", [], 20), ("second.npy", ["--best-effort"], 2250)):
        camera = rig.run(*COMMAND, "play", file, "--loop", *qos)
        rig.until(lambda width=width: answers and answers[-1].width == width)
        rig.kill(camera)
    assert groups(answers[-1]).max() == 3
    with node.camera() as camera:
        assert groups(camera.ask(two_patches(point_step=26, first_offset=6))).max() == 2


@pytest.mark.parametrize(
    "seconds", [[0, 0, 0], [7, 7, 7], [9, 8, 2, 3], [2**31 - 1, 1]], ids=lambda each: f"{each}"
)
def test_every_output_has_its_inputs_stamp_however_odd(node, camera, seconds):
    node.use("legs")
    camera.insist(two_patches(), list(node.heard))
    frame = two_patches(frame_id=f"odd_{seconds[0]}")  # Or the cases would seem to take turns.
    for second in seconds:
        node.forget()
        stamp = camera.send(frame, second * 10**9)
        node.rig.until(lambda s=stamp: all(node.answers(s, output) for output in node.heard))
        assert groups(node.answers(stamp)[0]).max() == 2


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: whole[:200],
        lambda whole: whole[:12] + b"\xff" * 300,
        lambda whole: whole.replace(b"camera", b"\xff\xfe\xc0era"),
        lambda whole: whole.replace((12_800).to_bytes(4, "little"), b"\xff\xff\xff\x7f"),
    ],
    ids=["cut short", "no message at all", "frame_id is not UTF-8", "data claims 2 GB"],
)
def test_bytes_that_are_no_message_do_not_stop_the_next(node, camera, damage):
    camera.publisher.publish(damage(serialize_message(two_patches())))
    camera.insist(cloud(patches(3)))
    assert groups(camera.ask(two_patches())).max() == 2


def test_of_two_streams_the_cloud_is_used_while_it_lasts(node, camera):
    rig, image = node.rig, depth_image(np.full((8, 8), 1000, "<u2"), "16UC1")
    with (
        rig.publisher(Image, "/depth/image") as images,
        rig.publisher(CameraInfo, "/depth/camera_info") as infos,
    ):

        def send_image():
            infos.publish(camera_info((8, 8), 500))
            images.publish(image)

        def send_both():
            send_image()
            camera.ask(two_patches())
            return "using /points and not /depth/image" in node.log()

        rig.until(send_both)
        rig.until(lambda: send_both() and not images.get_subscription_count())
        node.forget()
        answers = node.heard["labelled_points"]
        rig.until(lambda: send_image() or any(each.width == 8 for each in answers))


def test_a_subscriber_that_stops_reading_holds_nobody_up(node, camera):
    viewer = node.rig.run(sys.executable, "-c", SUBSCRIBER)
    node.rig.until(lambda: camera.ask(two_patches()) and "got" in viewer.log())
    viewer.send_signal(signal.SIGSTOP)
    try:
        large = cloud(patches(2, 240, 320))
        for _ in range(30):  # 92 MB: more than the node's shared memory.
            assert camera.ask(large).width == 640
    finally:
        viewer.send_signal(signal.SIGCONT)
    viewer.terminate()
    node.rig.finish(viewer)


def test_at_five_times_the_rate_that_it_can_serve_it_takes_the_newest_frame(node, camera):
    frame, answers, sent, behind = slow_frame(), node.heard["labelled_points"], [], []
    dropped = int(figures(node.status())["frames dropped"])
    camera.ask(two_patches())
    node.forget()
    for _ in range(12):  # Five frames go out for each answer that comes.
        before = len(answers)
        sent += [camera.send(frame) for _ in range(5)]
        node.rig.until(lambda before=before: len(answers) > before)
        node.rig.take_waiting()
        behind.append(len(sent) - 1 - sent.index(stamp_of(answers[-1])))
    node.rig.until(lambda: node.answers(sent[-1]))
    stamps = list(map(stamp_of, answers))
    assert stamps == sorted(set(stamps))
    assert min(behind[6:]) < 10  # A queue would be 28 frames long by then.
    assert len(stamps) < len(sent)
    node.status(lambda status: int(figures(status)["frames dropped"]) > dropped)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_signal_in_mid_frame_ends_the_node_cleanly(rig, number):
    node = rig.start().ready("labelled_points", "markers")
    locks = [Path(each.path) for each in psutil.Process(node.process.pid).open_files()]
    segments = [lock for lock in locks if lock.match("/dev/shm/fast*") and "port" not in lock.name]
    assert segments
    with node.camera() as camera:
        frame = slow_frame()
        camera.ask(frame)
        for _ in range(3):
            camera.send(frame)
        assert node.stop(number) == 0
    assert "Traceback" not in node.log()
    assert not any(lock.exists() for lock in segments)
