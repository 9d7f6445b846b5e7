"""The simulated drives, and the rule by which a hazard is plainly seen."""

from dataclasses import replace

import pytest

from benchmarks.drives import FALSE_STOP_TARGET, QUICK_DRIVES, outcome, plainly_seen
from benchmarks.drives_courses import HAZARD, HAZARDS, course, preset, standing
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


def test_over_every_scene_and_sensor_no_plain_hazard_is_missed_and_few_safe_drives_stop():
    """`python -m benchmarks.drives SEED` replays a drive that fails."""
    outcomes = [outcome(seed) for seed in range(QUICK_DRIVES)]
    hazards = [each for each in outcomes if each.course.scene in HAZARDS]
    assert sum(each.seen for each in hazards) > 0.8 * len(hazards)
    assert [str(each.course) for each in hazards if each.missed] == []
    stopped = [str(each.course) for each in outcomes if each.false_stop]
    assert len(stopped) <= FALSE_STOP_TARGET * (len(outcomes) - len(hazards)), stopped
