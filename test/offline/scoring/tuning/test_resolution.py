import math
import re

import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.scoring.tuning.resolution import frame_limits, point_angle
from lin_dbscan_ros.scene.cloud import Cloud

FOCAL = 525
PARAMS = Params().updated({"ground.enabled": False, "gamma": 0.02, "min_cluster_size": 400})


def patch(left, side, depth):
    """The pixels that a square facing the camera covers."""
    count = round(side * FOCAL / depth)
    across, down = np.mgrid[:count, :count].reshape(2, -1) * depth / FOCAL
    return np.column_stack([left + across, down, np.full(count**2, depth)])


def clusters(*patches):
    return len(Segmenter(PARAMS).segment(np.vstack(patches)).clusters)


@pytest.mark.parametrize("range_m", [1, 2, 4])
def test_the_pipeline_resolves_and_keeps_what_is_stated(range_m):
    (row,) = (line for line in frame_limits(PARAMS, 1 / FOCAL) if line.startswith(f"{range_m} m"))
    across, deep, side = (float(cm) / 100 for cm in re.findall(r"([\d.]+) cm", row))
    near = patch(-0.1, 0.1, range_m)
    assert clusters(near, patch(1.05 * across, 0.1, range_m)) == 2
    assert clusters(near, patch(0.2 * across, 0.1, range_m)) == 1
    # In the next pixels: a camera cannot see what is straight behind.
    assert clusters(near, patch(0, 0.1, range_m + 1.1 * deep)) == 2
    assert clusters(near, patch(0, 0.1, range_m + 0.4 * deep)) == 1
    pixel = range_m / FOCAL
    assert clusters(patch(0, side + pixel, range_m)) == 1
    assert clusters(patch(0, side - pixel, range_m)) == 0


def test_a_range_that_the_crop_leaves_out_keeps_nothing():
    rows = list(frame_limits(PARAMS.updated({"crop.max_range": 3}), 1 / FOCAL))
    assert "crop" in rows[3] and "crop" not in rows[2]


def test_the_angle_between_points_is_measured_from_a_cloud():
    pytest.importorskip("scipy")
    assert point_angle(Cloud.from_xyz(patch(0, 0.5, 3))) == pytest.approx(1 / FOCAL, rel=0.05)
    assert math.isnan(point_angle(Cloud.from_xyz(np.zeros((500, 3)))))
