"""The table of earlier points, against a dictionary."""

import numpy as np
import pytest

from lin_dbscan_ros.scene.navigation.points import as_rows
from lin_dbscan_ros.scene.navigation.sightings import Sightings, Station


def station(seconds, place):
    pose = np.eye(4)
    pose[:3, 3] = place
    return Station.at(seconds, pose)


def show(table, points, lifetimes):
    table.take_in(as_rows(points), np.ones(len(points), np.uint8), np.inf, lifetimes)


@pytest.mark.parametrize(
    ("start", "origin"),
    [(0.0, (0, 0, 0)), (254.0, (254, -254, 0)), (1.8e9, (4e5, 5e6, 300))],
    ids=["at the origin", "as the anchor moves", "in UTM and Unix time"],
)
def test_each_cell_keeps_its_latest_point_until_its_time_is_up(start, origin):
    rng, table, known = np.random.default_rng(0), Sightings(0.25, 10_000), {}
    for frame in range(40):
        seconds, place = start + frame / 8, np.add(origin, (frame / 8, 0, 0))
        cells = rng.integers(-5, 5, (rng.integers(400), 3))
        points = (cells + rng.uniform(0.1, 0.9, cells.shape)) * 0.25 + origin
        table.advance(station(seconds, place))
        show(table, points - place, (0.3, 0.7))
        known = {cell: entry for cell, entry in known.items() if entry[1] >= seconds}
        earlier = set(known)
        for cell, point in zip(map(tuple, cells), points):
            known[cell] = point, seconds + (0.7 if cell in earlier else 0.3)
        kept = table.points(table.live()) + place
        kept = kept[np.lexsort(np.floor(kept * 4).T[::-1])]
        expected = np.array([known[cell][0] for cell in sorted(known)]).reshape(-1, 3)
        np.testing.assert_allclose(kept, expected, rtol=0, atol=1e-4)


def test_a_full_table_keeps_the_nearest_points_and_takes_far_ones_again_once_it_has_room():
    table, line = Sightings(0.25, 10), np.outer(np.arange(40) + 0.1, (1, 0, 0))
    for seconds in (0, 1):
        table.advance(station(seconds, 0))
        show(table, line[::-1], (1.5, 1.5))
    assert np.sort(table.points(table.live())[:, 0])[:10] == pytest.approx(line[:10, 0])
    assert len(table.live()) <= 11
    table.advance(station(3, 0))
    show(table, line[-3:], (1.5, 1.5))
    assert table.points(table.live()) == pytest.approx(line[-3:])
