import numpy as np
import pytest

from lin_dbscan_ros import Params
from lin_dbscan_ros.offline.reading.tables import TableOptions
from lin_dbscan_ros.offline.scoring.evaluation.truth import Truth, TruthOptions
from lin_dbscan_ros.offline.scoring.plateau import find_knee
from lin_dbscan_ros.offline.scoring.tuning.search import Sample, Search, split, spread, table_sample

# The best F that the paper prints for each set, of Lin-DBSCAN or of DBSCAN.
BEST_PUBLISHED = {
    "Aggregation": 0.8971,
    "mouse": 0.8894,
    "multiple-gaussian-2d.csv": 0.9603,
    "pathbased": 0.7409,
    "vary-density": 0.8510,
    "spiral": 1.0,
}


def samples(count, labelled=(), new_scene=False):
    truth = Truth(np.zeros(1, int), 0, 1)
    for index in range(count):
        yield Sample(str(index), np.zeros((1, 2)), truth if index in labelled else None, new_scene)


def names(part):
    return [int(sample.name) for sample in part]


@pytest.mark.parametrize("name", BEST_PUBLISHED)
def test_the_search_reaches_the_best_published_f(data, name):
    pytest.importorskip("scipy")
    sample = table_sample(data / f"paper/{name}.dat", TableOptions(), TruthOptions(), [])
    search = Search([sample], Params.load("paper"), "f")
    assert any(
        search.tried[each] >= BEST_PUBLISHED[name] for each in search.run(["gamma", "min_pts"])
    )
    assert search.tried[search.best] >= BEST_PUBLISHED[name]


def test_the_knee_is_the_corner_of_the_sorted_distances():
    knee = find_knee(np.concatenate([np.linspace(1, 2, 900), np.linspace(2, 50, 100)]), 2)
    assert (knee.eps, knee.gamma) == pytest.approx((2, 2 / 8**0.5))


def test_a_long_stream_is_sampled_from_end_to_end():
    taken = names(spread(samples(1000), 10))
    assert len(taken) == 10 and taken[0] == 0 and taken[-1] > 900
    assert np.diff(taken).min() > 50


def test_the_few_frames_that_have_truth_are_all_taken():
    assert names(spread(samples(1000, labelled=(301, 502, 903)), 10)) == [301, 502, 903]


def test_a_recording_holds_out_its_end_and_separate_scenes_every_third():
    assert list(map(names, split(list(samples(6))))) == [[0, 1, 2, 3], [4, 5]]
    assert list(map(names, split(list(samples(6, new_scene=True))))) == [[0, 2, 3, 5], [1, 4]]
    assert list(map(names, split(list(samples(2))))) == [[0], [1]]
