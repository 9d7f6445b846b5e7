"""`lin-dbscan play`, as a subscriber sees it."""

from ros.rig import COMMAND  # isort: skip (It skips the module where there is no ROS.)

import time

import numpy as np
import pytest
from ros.frames import patches, stamp_of
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2

from lin_dbscan_ros.cli.main import main
from lin_dbscan_ros.ros.tools.player import Pace

INTRINSICS = ("--intrinsics", 50, 51, 16, 12)
MILLIMETRES = np.arange(1000, 1000 + 24 * 32, dtype=np.uint16).reshape(24, 32)


@pytest.fixture
def depth_file(tmp_path):
    pytest.importorskip("PIL.Image").fromarray(MILLIMETRES).save(tmp_path / "depth.png")
    return tmp_path / "depth.png"


def test_files_are_sent_in_order_with_the_present_time_and_the_profile(rig):
    for number in (1, 2, 10):
        np.save(rig.folder / f"{number}.npy", patches(number).astype(np.float32))
    heard, began = rig.listen(PointCloud2, "/front/cloud"), time.time_ns()
    play = rig.run(*COMMAND, "play", ".", "--to", "/front/cloud", "--frame-id", "eye", "--loop")
    rig.until(lambda: len(heard) > 3)
    with open(f"/proc/{play.pid}/maps") as maps:
        spans = [line.split()[0].split("-") for line in maps if "/dev/shm/fast" in line]
    assert max(int(end, 16) - int(start, 16) for start, end in spans) >= 64 * 2**20
    play.terminate()
    assert rig.finish(play) == 0
    following = {20: 40, 40: 200, 200: 20}
    assert [following[each.width] for each in heard[:3]] == [each.width for each in heard[1:4]]
    assert began < stamp_of(heard[0]) < stamp_of(heard[1]) < time.time_ns()
    assert heard[0].header.frame_id == "eye"
    xyz = np.frombuffer(heard[0].data, "<f4").reshape(20, -1, 4)[..., :3]
    np.testing.assert_array_equal(xyz, patches(heard[0].width // 20).astype(np.float32))


def test_a_depth_file_is_sent_with_its_camera_info(rig, depth_file):
    images, infos = rig.listen(Image, "/depth/image"), rig.listen(CameraInfo, "/depth/camera_info")
    rig.run(*COMMAND, "play", depth_file, *INTRINSICS, "--loop")
    rig.until(lambda: set(map(stamp_of, images)) & set(map(stamp_of, infos)))
    assert (images[0].encoding, bytes(images[0].data)) == ("16UC1", MILLIMETRES.tobytes())
    assert infos[0].k.tolist() == [50, 0, 16, 0, 51, 12, 0, 0, 1]


def test_a_depth_file_can_be_sent_compressed_and_the_player_ends_with_it(rig, depth_file):
    heard = rig.listen(CompressedImage, "/depth/image/compressedDepth")
    files = [depth_file] * 20
    play = rig.run(*COMMAND, "play", *files, *INTRINSICS, "--as", "compressed", "--wait", 90)
    assert rig.finish(play) == 0
    assert "frames sent: 20" in play.log()
    rig.until(lambda: heard)
    (rig.folder / "heard.png").write_bytes(heard[-1].data[12:])
    image = pytest.importorskip("PIL.Image").open(rig.folder / "heard.png")
    np.testing.assert_array_equal(image, MILLIMETRES)


def test_a_bags_frames_keep_their_stamps(rig, data):
    reader = pytest.importorskip("rosbags.highlevel").AnyReader
    bag = data / "bags" / "converted_embag_sqlite3"
    typesys = pytest.importorskip("rosbags.typesys")
    with reader([bag], default_typestore=typesys.get_typestore(typesys.Stores.LATEST)) as opened:
        recorded = {stamp_of(opened.deserialize(raw, c.msgtype)) for c, _, raw in opened.messages()}
    heard = rig.listen(PointCloud2, "/points")
    rig.run(*COMMAND, "play", bag, "--loop")
    rig.until(lambda: len(set(map(stamp_of, heard))) >= len(recorded))
    assert set(map(stamp_of, heard)) == recorded


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["play", "gone.pcd"], "gone.pcd"),
        (["play", "a.npy", "--rate", "0"], "--rate"),
        (["play", "a.npy", "--wait", "nan"], "--wait"),
        (["play", "a.npy", "--to", "two words"], "is no topic name"),
        (["play", "a.npy", "--as", "depth"], "--as cloud"),
        (["demo", "gone.pcd"], "gone.pcd"),
        (["demo", "--frames", "0"], "--frames"),
        (["demo", "--save", "a.npy"], ".png"),
        (["demo", "-p", "gama:=1"], "gamma"),
        (["doctor", "--seconds", "nan"], "--seconds"),
    ],
    ids=lambda each: " ".join(each) if isinstance(each, list) else "",
)
def test_bad_input_gets_one_line_before_ros_starts(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", patches(1))
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_after_a_delay_the_pace_goes_on_with_no_burst(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    pace, times = Pace(lambda seconds: now.append(now.pop() + seconds)), []
    for delay in (0, 0, 0.5, 10, 0, 0):
        now[0] += delay
        pace.after(1.0)
        times.append(now[0])
    assert times == [0, 1, 2, 12, 12.75, 13.75]
