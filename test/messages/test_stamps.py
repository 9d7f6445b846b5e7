"""Stamps that are zero or stuck."""

import pytest

from lin_dbscan_ros import Cloud
from lin_dbscan_ros.messages.stamps import StampRepair


@pytest.mark.parametrize(
    ("stamps", "repaired", "looked_up"),
    [
        ([5, 6, 8], [5, 6, 8], [5, 6, 8]),
        ([0, 0, 0], [100, 110, 120], [0, 0, 0]),
        ([5, 5, 5], [5, 15, 25], [5, 0, 0]),
        ([5, 5, 30], [5, 15, 30], [5, 0, 30]),
    ],
)
def test_time_advances_by_the_clock_only_where_the_stamps_do_not(stamps, repaired, looked_up):
    repair, asked = StampRepair(), []

    def place(cloud):
        asked.append(cloud.stamp_ns)
        return cloud

    clouds = [Cloud.from_xyz([[0, 0, 1]], stamp) for stamp in stamps]
    placed = [repair.place(cloud, now, place) for cloud, now in zip(clouds, (100, 110, 120))]
    assert ([cloud.stamp_ns for cloud in placed], asked) == (repaired, looked_up)
