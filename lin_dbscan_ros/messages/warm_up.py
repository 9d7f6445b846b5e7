"""Compile every kernel that the node can reach, or load it from the cache, before a frame comes."""

from dataclasses import replace

import numpy as np

from lin_dbscan_ros.messages.depth import Intrinsics, depth_to_cloud
from lin_dbscan_ros.messages.outputs import OUTPUTS
from lin_dbscan_ros.messages.png import decode_png, encode_png
from lin_dbscan_ros.messages.rvl import SIZE, decode_rvl
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.params.files import presets
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.halves.world import WorldHalf
from lin_dbscan_ros.scene.segmenter import Segmenter

ONE_BLANK_RVL_PIXEL = SIZE.pack(1, 1) + b"\x00\x00\x00\x10"
# No preset has these, and each reaches kernels of its own.
VARIANTS = (
    {"creases.enabled": True, "creases.rejoin": True, "ground.surface": "terrain"},
    {"crop.body_max": (0.1, 0.1, 0.1), "min_cluster_size": 2000},
    {"sensor.model": "none", "min_pts": 2},
)


def warm_up() -> None:
    """Pass a small frame through every decoder, preset and output."""
    decode_rvl(memoryview(ONE_BLANK_RVL_PIXEL))
    depths = decode_png(memoryview(encode_png(np.full((2, 2), 1000, np.uint16))))
    depth_to_cloud(depths, Intrinsics(525.0, 525.0, 0.5, 0.5), 1000.0)
    image = small_scene()
    every = [Params.load(name) for name in presets()]
    for params in (*every, *map(Params().updated, VARIANTS), Params()):
        segmenter = Segmenter(params)
        for frame, dtype in enumerate((np.float64, np.float32)):
            result = segmenter.segment(Cloud.from_xyz(image.astype(dtype), frame * 33_000_000))
    segmenter.segment(image[:16])  # The floor is out of view, and must be held.
    points = image.reshape(-1, 3)
    segmenter.segment(points[::3])  # Coarse: its spacing is searched for.
    segmenter.segment(points * (0.1, 0.1, 1))  # Fine, in scan order: its image is rebuilt.
    for output in OUTPUTS:
        output.build(result)
    warm_up_tracks(image)


def warm_up_tracks(image: np.ndarray) -> None:
    """Two sensors that share their tracks, and see them move."""
    world, pose = WorldHalf(), np.eye(4)
    segmenters = [Segmenter(Params(), world, name) for name in ("front", "rear")]
    for frame in range(10):
        pose = pose + 0.03 * np.eye(4, k=3)
        world.merged(segmenters[frame % 2].segment(replace(Cloud.from_xyz(image), to_fixed=pose)))


def small_scene() -> np.ndarray:
    """An (h, w, 3) optical image: a floor, a wall, and two legs before it."""
    down, across = np.mgrid[-0.3:0.45:48j, -0.3:0.3:64j]
    depth = 0.4 / np.maximum(down, 0.4 / 3)
    depth = np.where(abs(abs(across) - 0.08) < 0.04, np.minimum(depth, 1.3), depth)
    depth[-4:-2, 30:34] *= 1.5  # A reflection in the floor.
    return np.stack([across * depth, down * depth, depth], axis=-1)
