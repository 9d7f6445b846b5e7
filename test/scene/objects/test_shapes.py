import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.reading.sources import open_source
from lin_dbscan_ros.offline.scoring.metrics import matched_labels
from lin_dbscan_ros.offline.simulation import (
    Camera,
    Lidar,
    Room,
    Walker,
    box,
    cylinder,
    film,
    floor,
)

FIRST, OTHER = 3, 9
CAMERA = Camera(1.2, 5, columns=320, rows=240)
FINE, COARSE = Lidar(1.7, rows=64, columns=1500), Lidar(0.8)


def people(*places):
    return [
        Walker(FIRST + k, np.array([[x, y]]), np.pi, stature)
        for k, (x, y, stature) in enumerate(places)
    ]


def seen(shapes, walkers=(), sensor=CAMERA, **changes):
    frame = next(film(Room([floor(), *shapes], walkers), sensor))
    params = Params.load("lidar" if isinstance(sensor, Lidar) else "kinect")
    on, off = (
        Segmenter(params.updated({"shapes.heads": each, "shapes.road_users": each})).segment(
            frame.cloud
        )
        for each in (True, False)
    )
    assert np.array_equal(on.labels >= 0, off.labels >= 0)
    return frame.truth, on.labels, off.labels


def found(truth, labels):
    return {label for label in matched_labels(truth, labels) if label >= FIRST}


@pytest.mark.parametrize("sensor", [CAMERA, FINE], ids=["camera", "lidar"])
@pytest.mark.parametrize("statures", [(1.75, 1.75, 1.75), (1.85, 1.65, 1.75)])
def test_people_who_stand_shoulder_to_shoulder_are_parted(statures, sensor):
    group = people(*((4, 0.48 * (k - 1), stature) for k, stature in enumerate(statures)))
    truth, on, off = seen([], group, sensor)
    assert (found(truth, off), found(truth, on)) == (set(), {FIRST, FIRST + 1, FIRST + 2})


@pytest.mark.parametrize(
    ("shapes", "walkers"),
    [
        ([cylinder((3, 0.15, 1.4), (3, 0.55, 1.75), 0.04, FIRST)], people((3, 0, 1.8))),
        ([box((3, y, 0.8), (0.4, 0.8, 1.6 + y / 4), FIRST) for y in (-0.4, 0.4)], []),
        (
            [box((3, 0, 0.4), (0.5, 2.6, 0.8), FIRST)]
            + [cylinder((2.8, y, 0), (2.8, y, 1.5), 0.08, FIRST) for y in (-0.3, 0.3)],
            [],
        ),
    ],
    ids=["a raised hand", "two cupboards", "two lamps on a sideboard"],
)
def test_peaks_that_are_no_group_of_people_are_not_parted(shapes, walkers):
    _, on, off = seen(shapes, walkers)
    assert np.array_equal(on, off)


def test_five_real_people_are_five_clusters(data):
    (frame,) = open_source(data / "kinect" / "five_people.pcd")
    labels = Segmenter().segment(frame.cloud).labels.reshape(480, 640)
    # Model-labelled columns of the chests and of the hips.
    chests, hips = (labels[row, [80, 190, 335, 420, 540]].tolist() for row in (180, 270))
    assert len({*chests} - {-1}) == 5
    assert hips == chests


def test_a_person_in_front_of_a_hedge_leaves_its_cluster():
    hedge = box((15.95, 0, 0.9), (1, 12, 1.8), OTHER)
    truth, on, off = seen([hedge], people((15, 0, 1.75)), FINE)
    assert (found(truth, off), found(truth, on)) == ({OTHER}, {FIRST, OTHER})


def test_a_car_leaves_the_branches_over_it():
    car, crown = box((20, 0, 0.85), (1.8, 4.4, 1.3), FIRST), box((20, 0, 3.2), (1.8, 9, 1.8), OTHER)
    truth, on, off = seen([car, crown], [], FINE)
    assert (found(truth, off), found(truth, on)) == ({OTHER}, {FIRST, OTHER})


def test_a_seat_joins_its_car_but_a_bollard_and_a_person_beside_it_do_not():
    car = [
        box((6, 0, 0.5), (0.05, 4.4, 0.7), FIRST + 1),
        *(box((6.4, y, 0.8), (0.85, 0.1, 1.3), FIRST + 1) for y in (-2.15, 2.15)),
        box((7.2, 0, 1.1), (0.1, 0.5, 0.5), FIRST + 1),
    ]
    bollard = cylinder((5.4, 1, 0), (5.4, 1, 0.8), 0.06, OTHER)
    truth, on, off = seen([*car, bollard], people((7.3, -1.2, 1.65)), FINE)
    pieces = [len({*each[truth == FIRST + 1]} - {-1}) for each in (on, off)]
    assert pieces[0] == 1 < pieces[1]
    assert found(truth, on) == {FIRST, FIRST + 1, OTHER}


def test_the_columns_of_a_fence_that_is_seen_at_a_grazing_angle_are_no_people():
    _, on, _ = seen([box((9, 4, 0.9), (5, 0.1, 1.8), OTHER)], [], COARSE)
    assert on.max() == 0


def test_the_rings_of_a_coarse_lidar_do_not_fall_apart():
    truth, on, _ = seen([box((12.95, 0, 0.9), (1, 16, 1.8), OTHER)], people((12, 0, 1.8)), COARSE)
    assert found(truth, on) == {FIRST, OTHER}
    assert on.max() == 1
