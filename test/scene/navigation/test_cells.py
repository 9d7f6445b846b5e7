"""One obstacle point for each cell."""

import numpy as np
import pytest

from lin_dbscan_ros import Cloud, Params
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.navigation.cells import solid_cells


@pytest.mark.parametrize(
    "shape", [(60, 50), (1, 3000), (3000, 1), (1, 0), (1, 5), (1, 1027), (300, 333)]
)
@pytest.mark.parametrize("step", [0.01, 0.2])
def test_each_cell_with_a_solid_reading_has_its_first_one(shape, step):
    rng = np.random.default_rng(0)
    points = np.float32(rng.normal(0, step, (np.prod(shape), 3)).cumsum(axis=0))
    solid = rng.random(len(points)) < 0.7
    frame = Frame.of(Cloud.from_xyz(points.reshape(*shape, 3)), Params())
    _, first = np.unique(np.floor(points[solid] / np.float32(0.05)), axis=0, return_index=True)
    assert solid_cells(frame, solid).tolist() == sorted(np.flatnonzero(solid)[first])
