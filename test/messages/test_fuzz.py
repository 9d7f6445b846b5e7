"""Damaged messages are served or refused: no other error, no warning, no read out of bounds.

LIN_DBSCAN_FUZZ_ROUNDS makes the run longer.
"""

import os
import zlib
from collections import Counter

import numpy as np
import pytest
from messages import cameras
from messages.cameras import KINECT, PAPER, camera_info, changed, compressed, png, rvl

from lin_dbscan_ros import InputError, Segmenter
from lin_dbscan_ros.messages.depth import read_depth
from lin_dbscan_ros.messages.outputs import OUTPUTS
from lin_dbscan_ros.messages.points import read_cloud
from lin_dbscan_ros.messages.transforms import TransformTree

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROUNDS = int(os.environ.get("LIN_DBSCAN_FUZZ_ROUNDS", "250"))
DEPTHS, POINTS = cameras.millimetres()[::4, ::4].copy(), cameras.room()[::4, ::4]
INFO = camera_info(width=0, height=0)
INTEGERS = [0, 1, 2, 3, 4, 7, 8, 12, 16, 17, 192, 256, 2**16, 2**31, 2**32 - 1]
FLOATS = [0.0, 1.0, -1.0, 0.5, 5e-324, 1e-40, 1e11, 1e38, 1e308, np.inf, np.nan]
DRAW_ALL = {f"markers.{name}": True for name in ("hulls", "ids", "velocities")}


def pick(rng, options):
    return options[rng.integers(len(options))]


def damaged(rng, value):
    """A value of the same type, with one part wrong."""
    if isinstance(value, cameras.Message):
        name = pick(rng, [name for name in vars(value) if name != "header"])
        return changed(value, **{name: damaged(rng, getattr(value, name))})
    if isinstance(value, list) and value:
        at = rng.integers(len(value))
        return [*value[:at], damaged(rng, value[at]), *value[at + 1 :]]
    if isinstance(value, bytes):
        at = rng.integers(pick(rng, [24, len(value) + 1]))
        junk = pick(rng, [rng.bytes(1), rng.bytes(4), rng.bytes(99), bytes(4), b"\xff" * 4])
        return value[:at] + pick(
            rng, [b"", junk + value[at:], *[junk + value[at + len(junk) :]] * 3]
        )
    if isinstance(value, str):
        return pick(rng, ["", "x", "32FC1", "mono16", "32FC1; compressedDepth rvl", value[:-3]])
    if isinstance(value, bool):
        return not value
    return pick(rng, INTEGERS if isinstance(value, int) else FLOATS)


def fuzz(read):
    """Pass what `read` makes of each seed on through the pipeline and every output."""
    segmenters = [Segmenter(params.updated(DRAW_ALL)) for params in (PAPER, KINECT)]
    outcomes = Counter()
    for seed in range(ROUNDS):
        try:
            result = segmenters[seed % 2].segment(read(np.random.default_rng(seed)))
        except InputError:
            outcomes["refused"] += 1
        else:
            outcomes["served"] += sum(bool(output.build(result)) for output in OUTPUTS) >= 4
    assert sum(outcomes.values()) == ROUNDS and min(outcomes["refused"], outcomes["served"]) > 0


def battered(rng, message):
    for _ in range(rng.integers(1, 4)):
        message = damaged(rng, message)
    return message


def test_clouds():
    float64 = {"x": ("f8", 0), "y": ("f8", 8), "z": ("f8", 16)}
    clouds = [
        cameras.point_cloud(POINTS),
        cameras.point_cloud(POINTS, step=22, row_padding=3),
        cameras.point_cloud(POINTS, float64, 24, ">"),
        cameras.point_cloud(POINTS[:0]),
    ]
    fuzz(lambda rng: read_cloud(battered(rng, pick(rng, clouds))))


def test_depth_images():
    images = [cameras.image(DEPTHS), cameras.image(DEPTHS / np.float32(1000), "32FC1", 4)]
    fuzz(lambda rng: read_depth(battered(rng, pick(rng, images)), INFO))


def test_camera_infos():
    info = changed(INFO, k=list(map(float, INFO.k)), p=list(map(float, INFO.p)))
    fuzz(lambda rng: read_depth(cameras.image(DEPTHS), battered(rng, battered(rng, info))))


@pytest.mark.parametrize("encoding", ["16UC1", "32FC1"])
@pytest.mark.parametrize(("codec", "encode"), [("png", png), ("rvl", rvl)])
def test_compressed_depth(encoding, codec, encode):
    message = compressed(encode(DEPTHS), f"{encoding}; compressedDepth {codec}", (10100, -1009))
    fuzz(lambda rng: read_depth(battered(rng, message), INFO))


def test_pngs_whose_checksums_hold():
    rows = np.insert(DEPTHS.byteswap().view(np.uint8), 0, np.arange(12) % 5, axis=1).tobytes()

    def read(rng):
        inside = rng.random() < 0.7
        packed = zlib.compress(damaged(rng, rows)) if inside else damaged(rng, zlib.compress(rows))
        return read_depth(compressed(png(DEPTHS, packed=packed)), INFO)

    fuzz(read)


def test_transforms():
    tree, frames = TransformTree(), ["camera", "base", "odom", "/base", ""]
    params = KINECT.updated({"target_frame": "base", "fixed_frame": "odom"})
    cloud = read_cloud(cameras.point_cloud(POINTS))

    def read(rng):
        for _ in range(4):
            parent, child = rng.choice(frames, 2).tolist()
            turn = rng.normal(size=4)
            turn = (turn / np.linalg.norm(turn)).tolist()
            message = cameras.transform(parent, child, (0.1, 0.2, 0.3), turn, rng.normal(12))
            tree.add(damaged(rng, message), static=rng.random() < 0.3)
        placed = tree.place(cloud, params)
        turn = placed.to_fixed[:3, :3]
        np.testing.assert_allclose(turn @ turn.T, np.eye(3), atol=1e-6)
        return placed

    fuzz(read)


def test_a_signalling_nan_beside_a_stray_point_gives_no_warning():
    xyz = np.float32([[1, 1, 1], [1e30, 1, 1], [1, 1, 1]])
    xyz.view(np.uint32)[2] = 0x7F800001
    assert cameras.labels(read_cloud(cameras.point_cloud(xyz)))[::2] == [0, -1]
