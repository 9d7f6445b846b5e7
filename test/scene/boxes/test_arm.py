"""The table, and boxes that reach down to it or tilt."""

import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.simulation import (
    Camera,
    Room,
    box,
    cylinder,
    ellipsoid,
    snapshot,
)

TOP = 0.7
TABLE = box((0.8, 0, TOP - 0.02), (0.6, 0.7, 0.04), 3, yaw=0.1)
CAMERA = Camera(1.35, 42, x=0.05)
ARM = Params.load("tabletop").updated({"boxes.reach_ground": True, "boxes.tilt": True})


def seen(*shapes, camera=CAMERA, params=ARM):
    """The result in the world's frame, and the cluster of the first shape."""
    frame = snapshot(Room([TABLE, *shapes]), camera, rng=np.random.default_rng(0))
    result = Segmenter(params).segment(frame.cloud).in_frame(frame.pose, "world")
    labels = result.labels[(frame.truth == shapes[0].label) & (result.labels >= 0)]
    return result, result.clusters[np.bincount(labels).argmax()]


def bottom(cluster):
    return cluster.center[2] - cluster.size[2] / 2


def lean(cluster):
    x, y, _, _ = cluster.orientation
    return np.degrees(np.arccos(1 - 2 * (x * x + y * y)))


BAR = box((0.8, 0, TOP + 0.02), (0.2, 0.06, 0.04), 5, yaw=0.5)


def test_the_support_is_the_tables_plane_and_outline():
    support = seen(BAR)[0].support()
    assert support.plane == pytest.approx([0, 0, 1, -TOP], abs=0.003)
    assert support.outline[:, 2] == pytest.approx(TOP, abs=0.003)
    assert support.center == pytest.approx([0.8, 0, TOP], abs=0.015)
    assert support.size == pytest.approx([0.7, 0.6], abs=0.04)


def test_a_floor_is_no_support():
    assert seen(BAR, params=Params())[0].support() is None


def test_a_4_cm_bar_measures_4_cm_and_rests_on_the_table():
    _, bar = seen(BAR)
    assert 0.04 <= bar.size[2] < 0.047 and lean(bar) < 1  # It holds the noise on its top too.
    assert [bottom(bar), *bar.footprint[:, 2]] == pytest.approx(
        [TOP] * (len(bar.footprint) + 1), abs=0.002
    )
    _, floating = seen(BAR, params=ARM.updated({"boxes.reach_ground": False}))
    assert bottom(floating) > TOP + 0.005


@pytest.mark.parametrize(
    "shape",
    [
        ellipsoid((0.8, 0, TOP + 0.05), (0.1, 0.1, 0.1), 5),
        cylinder((0.8, 0, TOP), (0.8, 0, TOP + 0.2), 0.03, 5),
        box((0.8, 0, TOP + 0.05), (0.1, 0.1, 0.1), 5, yaw=0.7),
    ],
    ids=["ball", "bottle", "cube"],
)
@pytest.mark.parametrize("camera", [CAMERA, Camera(1.6, 78, x=0.65)], ids=["aslant", "from above"])
def test_what_stands_on_the_table_has_an_upright_box_down_to_it(shape, camera):
    _, cluster = seen(shape, camera=camera)
    assert lean(cluster) < 1 and bottom(cluster) == pytest.approx(TOP, abs=0.002)


@pytest.mark.parametrize(
    "under", [[], [box((0.8, 0, TOP + 0.04), (0.25, 0.25, 0.08), 6)]], ids=["held", "stacked"]
)
def test_what_does_not_rest_on_the_table_does_not_reach_it(under):
    _, cube = seen(box((0.8, 0, TOP + 0.11), (0.06, 0.06, 0.06), 5), *under)
    assert bottom(cube) == pytest.approx(TOP + 0.08, abs=0.012)


@pytest.mark.parametrize("yaw", [0, 0.8, 1.57, 2.4, 4.0])
def test_a_bar_that_leans_35_degrees_measures_within_a_centimetre(yaw):
    slope = np.radians(35)
    height = TOP + 0.1 * np.sin(slope) + 0.02 * np.cos(slope)
    _, bar = seen(box((0.8, 0, height), (0.2, 0.06, 0.04), 5, yaw, slope))
    assert bar.size == pytest.approx([0.2, 0.06, 0.04], abs=0.01)
    assert bar.center == pytest.approx([0.8, 0, height], abs=0.01)
    assert lean(bar) == pytest.approx(35, abs=4)
