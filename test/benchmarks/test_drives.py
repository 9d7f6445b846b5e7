"""The simulated drives, and the rule by which a hazard is plainly seen."""

from dataclasses import replace

import pytest

from benchmarks.drives import plainly_seen
from benchmarks.drives_courses import HAZARD, course, preset, standing
from lin_dbscan_ros.offline.simulation import Camera, Room, snapshot, stairs


@pytest.mark.parametrize(
    ("scene", "shapes", "distance", "plain"),
    [
        ("low", standing(0.3, 0.3, 0.1), 1.5, True),
        ("low", standing(0.3, 0.3, 0.1), 2.1, False),  # Too far.
        ("low", standing(0.3, 0.3, 0.1, y=0.5), 1.5, False),  # Beside the corridor.
        ("low", standing(0.3, 0.3, 0.035), 1.5, False),  # Hardly above max_step.
        ("dropping", stairs(0, -0.15, HAZARD), 1.2, True),
        ("dropping", stairs(0, -0.035, HAZARD), 1.2, False),
    ],
)
def test_what_counts_as_plainly_seen(scene, shapes, distance, plain):
    mount = Camera(0.5, 15, columns=160, rows=120)
    route = replace(course(0), scene=scene, mount=mount, params=preset(mount, "TF"))
    assert plainly_seen(snapshot(Room(shapes), replace(mount, x=-distance)), route) == plain
