import math

import numpy as np
import pytest

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.scoring.metrics import INDICES, ObjectCounts, count_objects, indices


def runs(*pieces):
    """Truth and labels from (true label, found label, how many points)."""
    truth, labels, counts = zip(*pieces)
    return np.repeat(truth, counts), np.repeat(labels, counts)


def test_indices_of_a_case_worked_on_paper():
    # Of 10 pairs, 4 share a class, 4 share a cluster, and 2 share both.
    scores = indices(["a", "a", "a", "b", "b"], [0, 0, -1, -1, -1])
    expected = {"precision": 0.5, "recall": 0.5, "f": 0.5, "rand": 0.6, "jaccard": 1 / 3}
    assert {name: scores[name] for name in expected} == pytest.approx(expected)
    assert scores["ari"] == pytest.approx((2 - 1.6) / (4 - 1.6))


@pytest.mark.parametrize(
    ("points", "classes", "clusters"),
    [(50, 3, 7), (1000, 1, 5), (1000, 5, 1), (20, 1, 1), (500, 400, 300), (307_200, 2, 3)],
)
def test_indices_equal_those_of_scikit_learn(points, classes, clusters):
    metrics = pytest.importorskip("sklearn.metrics", reason="scikit-learn is the reference")
    rng = np.random.default_rng(points)
    truth = np.sort(rng.integers(classes, size=points))
    guess = rng.integers(clusters, size=points)
    labels = np.where(rng.random(points) < 0.7, truth % clusters, guess) - 1
    (_, fp), (fn, tp) = metrics.cluster.pair_confusion_matrix(truth, labels)
    assert indices(truth, labels) == pytest.approx(
        {
            "precision": tp / (tp + fp),
            "recall": tp / (tp + fn),
            "f": 2 * tp / (2 * tp + fp + fn),
            "jaccard": tp / (tp + fp + fn),
            "rand": metrics.rand_score(truth, labels),
            "fm": metrics.fowlkes_mallows_score(truth, labels),
            "nmi": metrics.normalized_mutual_info_score(truth, labels, average_method="geometric"),
            "ari": metrics.adjusted_rand_score(truth, labels),
        }
    )


def test_the_same_partition_under_other_names_scores_exactly_one():
    truth = np.random.default_rng(0).integers(40, size=5000)
    assert indices(truth, truth * 7 % 41) == dict.fromkeys(INDICES, 1.0)


def test_no_points_have_no_scores():
    assert all(math.isnan(score) for score in indices([], []).values())
    assert math.isnan(count_objects([], [], first_object=1).f1)


def test_truth_of_another_length_is_refused():
    with pytest.raises(InputError, match="3 true labels for 2 points"):
        indices([1, 2, 3], [1, 2])


def test_a_match_needs_an_iou_above_one_half():
    half = runs((20, 0, 200), (20, -1, 200))
    more = runs((20, 0, 201), (20, -1, 200))
    assert count_objects(*half, first_object=20) == ObjectCounts(true=1, found=1)
    assert count_objects(*more, first_object=20) == ObjectCounts(true=1, found=1, matched=1)


def test_background_and_small_things_are_no_objects_but_a_clustered_table_is_a_false_one():
    scene = runs((1, 0, 5000), (20, 1, 199), (30, 2, 200), (0, -1, 900))
    counts = count_objects(*scene, first_object=20)
    assert counts == ObjectCounts(true=1, found=2, matched=1)
    assert (counts.precision, counts.recall, counts.f1) == (0.5, 1.0, 2 / 3)


def test_split_and_merged_objects_are_counted():
    split = [(20, 0, 300), (20, 1, 250)]
    merged = [(30, 2, 300), (40, 2, 300)]
    on_the_table = [(50, 3, 300), (1, 3, 4000)]
    only_chipped = [(60, 4, 950), (60, 5, 50)]
    counts = count_objects(*runs(*split, *merged, *on_the_table, *only_chipped), first_object=20)
    assert (counts.over_segmentation, counts.under_segmentation) == (1 / 5, 3 / 5)


def test_counts_of_frames_add_up():
    assert ObjectCounts(1, 2, 1, 0, 1) + ObjectCounts(3, 2, 2, 1, 0) == ObjectCounts(4, 4, 3, 1, 1)
