"""A trail of flying pixels is dropped wherever in the image it lies."""

import numpy as np
import pytest

from lin_dbscan_ros import Params
from lin_dbscan_ros.scene.objects.flying import drop_in_image


@pytest.mark.parametrize("shape", [(16, 64), (13, 37), (40, 9)])
@pytest.mark.parametrize("axis", [0, 1])
def test_the_one_line_of_pixels_between_a_near_and_a_far_surface_is_dropped(shape, axis):
    places = np.indices(shape)
    # In so narrow a view, the step from one row's end to the next row is steep too: keep off it.
    for line in range(1 + axis, shape[axis] - 1 - axis):
        depth = 2.0 + np.sign(places[axis] - line)  # 1 m, then the line at 2 m, then 3 m.
        xyz = np.array([*places[::-1] / 500 * depth, depth], np.float32).reshape(3, -1)
        mask = np.ones(depth.size, bool)
        drop_in_image(xyz, shape[1], Params(), mask)
        assert mask.tolist() == (depth != 2).ravel().tolist()


def test_pixels_beside_a_zero_reading_stay():
    depth = np.tile(np.float32([1, 2, 0]), (16, 16))  # A step to 0 is no part of a trail.
    xyz = np.array([*np.indices(depth.shape)[::-1] / 500 * depth, depth], np.float32).reshape(3, -1)
    mask = depth.ravel() > 0
    drop_in_image(xyz, 48, Params(), mask)
    assert mask.sum() == 16 * 32
