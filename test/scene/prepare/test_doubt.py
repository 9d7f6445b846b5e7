import numpy as np

from lin_dbscan_ros import Segmenter
from lin_dbscan_ros.offline.simulation import simulate


def test_a_covered_camera_that_leaves_out_its_missing_readings_is_doubted():
    points = next(simulate(3, resolution=(160, 120))).cloud.xyz()
    points, segmenter = points[np.isfinite(points).all(axis=1)], Segmenter()
    assert segmenter.segment(points).doubt == ""
    assert "blinded" in segmenter.segment(np.random.default_rng(0).choice(points, 40)).doubt
