"""Rows with missing coordinates."""

from collections import Counter

import numpy as np
import pytest
from clustering.definition import reference
from numpy import inf, nan

from lin_dbscan_ros import lin_dbscan


def test_a_row_is_noise_by_default_and_joins_the_cluster_in_line_with_it_on_request():
    points = [[0.5, 0.5], [5.5, 9.5], [nan, 9.1], [0.1, nan]]
    assert lin_dbscan(points, 1.0).tolist() == [0, 1, -1, -1]
    assert lin_dbscan(points, 1.0, missing="assign").tolist() == [0, 1, 1, 0]


def test_the_cluster_with_most_points_in_line_wins_and_the_first_in_a_tie():
    points = [[0.5, 0.5], [0.5, 5.5], [0.5, nan]]
    assert lin_dbscan(points, 1.0, missing="assign")[2] == 0
    assert lin_dbscan([*points, [0.6, 5.6]], 1.0, missing="assign")[2] == 1


@pytest.mark.parametrize("row", [[nan, nan], [7.5, nan], [inf, 0.5], [inf, nan]])
def test_a_row_with_nothing_in_line_stays_noise(row):
    assert lin_dbscan([[0.5, 0.5], row], 1.0, missing="assign").tolist() == [0, -1]


@pytest.mark.parametrize("dimensions", [2, 3, 4])
def test_assignment_equals_a_plain_count_of_votes(dimensions):
    rng = np.random.default_rng(dimensions)
    points = rng.uniform(-1, 1, (300, dimensions)) * 1000 ** (1 / dimensions) / 2
    points[rng.random(points.shape) < 0.1] = nan
    cells, plain = np.floor(points), np.array(reference(points, 1.0, 1, 2))
    expected = plain.copy()
    for row, known in enumerate(~np.isnan(points)):
        in_line = (cells[:, known] == cells[row, known]).all(axis=1) & (plain >= 0)
        if known.any() and in_line.any():
            votes = Counter(plain[in_line])
            expected[row] = max(sorted(votes), key=votes.get)
    assert (expected != plain).any()
    assert np.array_equal(lin_dbscan(points, 1.0, 1, 2, missing="assign"), expected)
