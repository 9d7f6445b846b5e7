"""The rate limit, on made-up arrival times. No ROS is needed."""

import numpy as np
import pytest

from lin_dbscan_ros.ros.rate_limit import RateLimit


def passed(times, rate):
    limit = RateLimit(iter(times).__next__)
    return [time for time in times if limit.allows(rate)]


@pytest.mark.parametrize(("rate", "count"), [(0, 300), (100, 300), (30, 300), (20, 200), (7, 70)])
def test_ten_jittery_seconds_at_30_hz_give_the_rate_asked_for(rate, count):
    times = np.arange(300) / 30 + np.random.default_rng(0).uniform(0, 0.008, 300)
    assert len(passed(times, rate)) == pytest.approx(count, abs=1)


def test_a_pause_earns_no_burst():
    assert passed([0.0, 60.0, 60.1, 60.2, 60.3], 1) == [0.0, 60.0]
