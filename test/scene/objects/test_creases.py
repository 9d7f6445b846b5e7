import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.reading.sources import open_source
from lin_dbscan_ros.offline.scoring.metrics import ObjectCounts, count_objects
from lin_dbscan_ros.offline.simulation import Camera, Room, box, cylinder, ellipsoid, film, floor
from lin_dbscan_ros.scene.objects.creases.rejoin import same_vessel

FIRST = 3
BOOK = box((0.6, 0, 0.025), (0.2, 0.28, 0.05), FIRST, yaw=0.3)
CAN = cylinder((0.6, 0, 0.05), (0.6, 0, 0.17), 0.04, FIRST + 1)
TOUCHING = {
    "can on a book": [BOOK, CAN],
    "book on a book": [BOOK, box((0.61, 0, 0.065), (0.13, 0.18, 0.03), FIRST + 1)],
    "two balls": [ellipsoid((0.6, 0.1 * k, 0.05), (0.1, 0.1, 0.1), FIRST + k) for k in (0, 1)],
    "box before a box": [
        box((0.7, 0, 0.1), (0.06, 0.25, 0.2), FIRST),
        box((0.645, 0, 0.05), (0.05, 0.1, 0.1), FIRST + 1),
    ],
}
SCREEN = box((0.55, 0, 0.125), (0.04, 0.08, 0.25), FIRST)


def shot(shapes, columns=640):
    camera = Camera(0.6, 42, columns=columns, rows=columns * 3 // 4)
    return next(film(Room([floor(), *shapes]), camera))


def labels_of(cloud, **changes):
    changes = {f"creases.{name}": value for name, value in changes.items()}
    return Segmenter(Params.load("tabletop").updated(changes)).segment(cloud).labels


def counts(frame, labels):
    found = count_objects(frame.truth, labels, first_object=FIRST)
    return found.true, found.found, found.matched


@pytest.fixture(scope="module")
def stack():
    return shot([BOOK, CAN])


@pytest.mark.parametrize("columns", [320, 640, 1280])
@pytest.mark.parametrize("scene", TOUCHING)
def test_touching_objects_come_apart_and_no_point_is_lost(scene, columns):
    frame = shot(TOUCHING[scene], columns)
    fused, parted = labels_of(frame.cloud, enabled=False), labels_of(frame.cloud)
    assert counts(frame, fused)[:2] == (2, 1)
    assert counts(frame, parted) == (2, 2, 2)
    assert np.array_equal(parted >= 0, fused >= 0)


@pytest.mark.parametrize("shape", [BOOK, CAN, ellipsoid((0.6, 0, 0.1), (0.2, 0.3, 0.2), FIRST)])
def test_a_convex_object_is_not_cut(shape):
    cloud = shot([shape]).cloud
    assert np.array_equal(labels_of(cloud), labels_of(cloud, enabled=False))


def test_the_cut_follows_the_crease(stack):
    labels = labels_of(stack.cloud)
    for label in (FIRST, FIRST + 1):
        own = labels[(stack.truth == label) & (labels >= 0)]
        assert np.bincount(own).max() > 0.96 * len(own)


def test_a_fold_of_less_than_the_angle_is_no_crease():
    frame = shot([box((0.6, 0, 0.03), (0.3, 0.3, 0.06), FIRST), CAN])
    assert counts(frame, labels_of(frame.cloud, angle=150))[1] == 1


def test_a_cap_stays_on_its_carton_unless_it_counts_as_an_object():
    cap = cylinder((0.6, 0, 0.05), (0.6, 0, 0.075), 0.014, FIRST)
    frame = shot([BOOK, cap])
    assert counts(frame, labels_of(frame.cloud))[1] == 1
    assert counts(frame, labels_of(frame.cloud, min_size=0.01))[1] == 2


def test_the_ends_of_a_box_behind_another_are_one_object_on_request():
    frame = shot([SCREEN, box((0.7, 0, 0.04), (0.08, 0.35, 0.08), FIRST + 1)])
    assert counts(frame, labels_of(frame.cloud, rejoin=True)) == (2, 2, 2)
    assert counts(frame, labels_of(frame.cloud))[1] == 3


def test_boxes_out_of_line_behind_another_are_two_objects():
    left = box((0.7, 0.11, 0.04), (0.08, 0.15, 0.08), FIRST + 1)
    right = box((0.72, -0.11, 0.05), (0.08, 0.15, 0.1), FIRST + 2)
    frame = shot([SCREEN, left, right])
    assert counts(frame, labels_of(frame.cloud, rejoin=True)) == (3, 3, 3)


def test_boxes_in_line_with_the_table_showing_between_them_are_two_objects():
    frame = shot([box((0.7, 0.15 * k, 0.04), (0.08, 0.1, 0.08), FIRST + k) for k in (0, 1)])
    assert counts(frame, labels_of(frame.cloud, rejoin=True)) == (2, 2, 2)


def test_boxes_in_line_behind_something_wide_are_two_objects():
    screen = box((0.55, 0, 0.125), (0.04, 0.3, 0.25), FIRST)
    frame = shot(
        [screen, *(box((0.7, y, 0.04), (0.08, 0.3, 0.08), 5 + (y > 0)) for y in (-0.2, 0.2))]
    )
    assert counts(frame, labels_of(frame.cloud, rejoin=True)) == (3, 3, 3)


@pytest.mark.parametrize(("radius", "joined"), [(0.05, True), (1.0, False)])
def test_only_a_small_circle_is_a_vessel(radius, joined):
    angle, height = np.mgrid[0:2:40j, 0:0.1:10j].reshape(2, -1)
    points = np.array([radius * np.cos(angle), radius * np.sin(angle), height])
    assert ((0, 1) in same_vessel(points, np.int32(angle > 1), np.eye(3))) == joined


def test_a_part_with_fewer_than_min_cluster_size_points_stays_joined(stack):
    params = Params.load("tabletop").updated(
        {"min_cluster_size": int(sum(stack.truth == FIRST + 1))}
    )
    assert len(Segmenter(params).segment(stack.cloud).clusters) == 1


def test_stacked_cans_are_no_vessel():
    lower = cylinder((0.6, 0, 0), (0.6, 0, 0.1), 0.05, FIRST)
    frame = shot([lower, cylinder((0.6, 0, 0.1), (0.6, 0, 0.2), 0.036, FIRST + 1)])
    assert counts(frame, labels_of(frame.cloud, rejoin=True)) == (2, 2, 2)


def test_the_inside_and_outside_of_a_real_mug_are_one_object_on_request(data):
    (frame,) = open_source(data / "kinect" / "table_scene_mug_stereo_textured.pcd")
    labels = labels_of(frame.cloud, rejoin=True).reshape(480, 640)
    inside, outside = labels[240, 385], labels[330, 370]  # Model-labelled.
    assert inside == outside >= 0


def test_a_cloud_with_its_holes_left_out_or_with_x_forward_comes_apart_too(stack):
    points = stack.cloud.xyz()
    valid = np.isfinite(points).all(axis=1)
    packed = np.full(len(points), -1)
    packed[valid] = labels_of(points[valid])
    assert counts(stack, packed) == (2, 2, 2)
    assert counts(stack, labels_of(points[:, [2, 0, 1]] * [1, -1, -1])) == (2, 2, 2)


def test_a_cloud_that_is_no_image_is_clustered_without_the_stage(stack):
    image = stack.cloud.xyz().reshape(480, 640, 3)
    shuffled = np.random.default_rng(0).permutation(image.reshape(-1, 3))
    for points in (shuffled, image[::5].reshape(-1, 3)):
        labels = labels_of(points)
        assert labels.max() >= 0
        assert np.array_equal(labels, labels_of(points, enabled=False))


def test_the_parting_does_not_depend_on_gamma(stack):
    params = Params.load("tabletop").updated({"gamma": 0.05})
    assert counts(stack, Segmenter(params).segment(stack.cloud).labels) == (2, 2, 2)


def test_object_f1_on_the_real_table_scenes_is_at_least_0_93(data):
    pieces = wholes = ObjectCounts()
    for frame in open_source(data / "tabletop"):
        pieces += count_objects(frame.truth, labels_of(frame.cloud), first_object=20)
        rejoined = labels_of(frame.cloud, rejoin=True)
        wholes += count_objects(frame.truth // 10, rejoined, first_object=2)
    assert (pieces.true, wholes.true) == (83, 71)
    assert min(pieces.f1, wholes.f1) >= 0.93
