"""Compile every kernel of the pipeline, or load it from the cache, before a real frame comes."""

import numpy as np

from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.params import Params
from lin_dbscan_ros.scene.params.files import presets
from lin_dbscan_ros.scene.segmentation import Segmentation
from lin_dbscan_ros.scene.segmenter import Segmenter

# No preset has these, and each reaches kernels of its own.
VARIANTS = (
    {"creases.enabled": True, "creases.rejoin": True, "ground.surface": "terrain"},
    {"crop.body_max": (0.1, 0.1, 0.1), "min_cluster_size": 2000},
    {"sensor.model": "none", "min_pts": 2},
)


def warm_up() -> Segmentation:
    """Run every preset on a small scene. The last result is returned, to warm up the outputs."""
    image = small_scene()
    every = [Params.load(name) for name in presets()]
    for params in (*every, *map(Params().updated, VARIANTS), Params()):
        segmenter = Segmenter(params)
        for frame, dtype in enumerate((np.float64, np.float32)):
            result = segmenter.segment(Cloud.from_xyz(image.astype(dtype), frame * 33_000_000))
    segmenter.segment(image[:16])  # The floor is out of view, and must be held.
    result.obstacles()
    return result


def small_scene() -> np.ndarray:
    """An (h, w, 3) optical image: a floor, a wall, and two legs before it."""
    down, across = np.mgrid[-0.3:0.45:48j, -0.3:0.3:64j]
    depth = 0.4 / np.maximum(down, 0.4 / 3)
    depth = np.where(abs(abs(across) - 0.08) < 0.04, np.minimum(depth, 1.3), depth)
    depth[-4:-2, 30:34] *= 1.5  # A reflection in the floor.
    return np.stack([across * depth, down * depth, depth], axis=-1)
