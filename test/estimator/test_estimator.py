"""`LinDBSCAN` inside scikit-learn."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from clustering.definition import reference

from lin_dbscan_ros import InputError, LinDBSCAN, lin_dbscan

POINTS = [[0.0, 0.0], [1.0, 1.0], [99.0, 99.0], [100.0, 100.0]]


def test_fit_sets_the_labels_and_survives_pickling():
    fitted = pickle.loads(pickle.dumps(LinDBSCAN(gamma=2.0).fit(POINTS)))
    assert (fitted.labels_.tolist(), fitted.n_clusters_, fitted.n_features_in_) == (
        [0, 0, 1, 1],
        2,
        2,
    )


def test_clone_keeps_the_parameters_and_drops_the_fit():
    base = pytest.importorskip("sklearn.base")
    original = LinDBSCAN(gamma=2, min_pts=3, missing="assign").fit(POINTS)
    copy = base.clone(original)
    assert copy.get_params() == original.get_params()
    assert not hasattr(copy, "labels_")


def test_it_ends_a_pipeline_that_sets_its_parameters():
    make_pipeline = pytest.importorskip("sklearn.pipeline").make_pipeline
    from sklearn.preprocessing import MinMaxScaler

    pipeline = make_pipeline(MinMaxScaler(), LinDBSCAN(gamma=0.05))
    assert pipeline.fit_predict(POINTS).tolist() == [0, 0, 1, 1]
    assert pipeline.set_params(lindbscan__gamma=0.9).fit(POINTS)[-1].labels_.tolist() == [0] * 4
    assert "LinDBSCAN(gamma=0.9" in repr(pipeline)


def test_a_misspelt_parameter_is_named_and_changes_nothing():
    estimator = LinDBSCAN()
    with pytest.raises(ValueError, match="'eps'"):
        estimator.set_params(gamma=3, eps=1)
    assert estimator.gamma == 0.05


def test_it_does_not_import_scikit_learn():
    program = "import sys; from lin_dbscan_ros import LinDBSCAN; sys.exit('sklearn' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", program], cwd=Path(__file__).parents[2]) == 0


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("gamma", [0.05, "auto"])
def test_it_passes_scikit_learns_own_checks(gamma):
    checks = pytest.importorskip("sklearn.utils.estimator_checks")
    checks.check_estimator(LinDBSCAN(gamma))
    checks.check_clustering("LinDBSCAN", LinDBSCAN("auto"))


def scattered(dimensions, count=400):
    rng = np.random.default_rng(dimensions)
    points = rng.uniform(-1, 1, (count, dimensions)) * [20, 9, *[0.4] * 20][:dimensions]
    return np.repeat(points, rng.integers(1, 4, count), axis=0).astype(np.float32)


@pytest.mark.parametrize("dimensions", [1, 2, 3, 6])
@pytest.mark.parametrize("options", [(1, 1), (2, 9), (1, 4, 1, "assign")])
def test_fit_and_predict_give_the_labels_of_lin_dbscan(dimensions, options):
    points = scattered(dimensions)
    points[::17, 0] = np.nan
    fitted = LinDBSCAN(1.0, *options).fit(points)
    assert fitted.labels_.tolist() == lin_dbscan(points, 1.0, *options).tolist()
    assert fitted.predict(points).tolist() == fitted.labels_.tolist()


def test_above_eight_columns_the_partition_is_still_the_definitions():
    flat = scattered(2)
    wide = np.column_stack([flat[:, 0], np.zeros((len(flat), 10), np.float32), flat[:, 1]])
    ours, expected = LinDBSCAN(1.0, 2, 5).fit_predict(wide), np.array(reference(flat, 1.0, 2, 5))
    assert np.array_equal(ours < 0, expected < 0)
    assert len(set(zip(ours, expected))) == len(set(ours)) == len(set(expected)) > 5


def test_a_whole_weight_counts_as_that_many_rows():
    points = scattered(2)
    weights = np.random.default_rng(0).integers(1, 4, len(points))
    labels = LinDBSCAN(1.0, 5, 20).fit_predict(points, sample_weight=weights)
    assert labels.repeat(weights).tolist() == reference(points.repeat(weights, axis=0), 1.0, 5, 20)


def test_fractions_add_up_and_a_row_of_no_weight_bridges_nothing():
    points, weights = [[0.5]] * 10 + [[1.4], [2.5], [7.5]], [0.1] * 10 + [0, 1, 0.9]
    assert LinDBSCAN(1.0).fit_predict(points, sample_weight=weights).tolist() == [0] * 11 + [1, -1]


@pytest.mark.parametrize("weights", [[1, 1], [1, 1, 1, -1], [1, 1, 1, np.nan], "heavy", 0])
def test_bad_weights_are_named(weights):
    with pytest.raises(InputError, match="sample_weight"):
        LinDBSCAN().fit(POINTS, sample_weight=weights)


def test_a_new_row_in_an_empty_cell_joins_a_touching_cluster_only_if_it_is_dense_alone():
    fitted, new = [[0.1], [0.2], [2.5], [2.6]], [[0.9], [1.2], [1.8], [3.9], [4.1], [np.inf]]
    assert LinDBSCAN(1.0).fit(fitted).predict(new).tolist() == [0, 0, 1, 1, -1, -1]
    assert LinDBSCAN(1.0, min_pts=2).fit(fitted).predict(new).tolist() == [0, -1, -1, -1, -1, -1]


@pytest.mark.parametrize("gamma", [1.0, "auto"])
def test_an_empty_frame_has_no_labels_and_predicts_noise(gamma):
    fitted = LinDBSCAN(gamma).fit(np.empty((0, 3)))
    assert (fitted.labels_.tolist(), fitted.predict([[1, 2, 3]]).tolist()) == ([], [-1])


@pytest.mark.parametrize("scale", [0.001, 1000])
def test_auto_finds_three_blobs_in_any_unit(scale):
    truth = np.repeat([0, 1, 2], 150)
    points = np.random.default_rng(0).random((450, 2)) + np.array([[0, 0], [4, 0], [2, 5]])[truth]
    fitted = LinDBSCAN("auto").fit(points * scale)
    assert fitted.labels_.tolist() == truth.tolist()
    assert fitted.gamma == "auto" and 0.1 < fitted.gamma_ / scale < 3


@pytest.mark.parametrize(
    ("name", "eps", "min_samples"),
    [("t4.8k", 10, 20), ("t5.8k", 5, 10), ("t7.10k", 10, 12), ("t8.8k", 10, 5)],
)
def test_dbscans_parameters_convert_to_much_the_same_clusters(data, name, eps, min_samples):
    dbscan = pytest.importorskip("sklearn.cluster").DBSCAN(eps, min_samples=min_samples)
    from sklearn.metrics import adjusted_rand_score

    points = np.loadtxt(data / "paper" / f"{name}.dat")[:, :2]
    ours = LinDBSCAN.from_dbscan(points, eps, min_samples).fit_predict(points)
    assert adjusted_rand_score(dbscan.fit_predict(points), ours) >= 0.85


def test_too_many_points_for_dbscan_get_the_estimate_of_theory():
    points = np.random.default_rng(0).random((100_001, 2))
    # Cells with 8 neighbours connect at 0.52 points a cell. DBSCAN's density is 20 / (100 pi).
    assert LinDBSCAN.from_dbscan(points, 10, 20).gamma == pytest.approx(2.87, rel=0.05)


@pytest.mark.parametrize("eps", [0, -1, np.nan, np.inf, "1", None])
def test_a_bad_eps_is_named(eps):
    with pytest.raises(InputError, match="eps"):
        LinDBSCAN.from_dbscan(POINTS, eps)
