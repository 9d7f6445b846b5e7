"""The colour of an id."""

import numpy as np

from lin_dbscan_ros.messages.colours import colours


def test_only_id_0_is_grey():
    saturation = np.ptp(colours(np.arange(3000)), axis=1)
    assert saturation[0] == 0 and saturation[1:].min() > 100


def test_ids_that_follow_each_other_look_different():
    assert np.abs(np.diff(colours(np.arange(1, 1000)).astype(int), axis=0)).max(axis=1).min() > 80


def test_any_shape_of_ids_gets_a_last_axis_of_three():
    assert [colours(ids).shape for ids in (0, 5, [], [[1, 2]])] == [(3,), (3,), (0, 3), (1, 2, 3)]
