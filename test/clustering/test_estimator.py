"""`LinDBSCAN` inside scikit-learn."""

import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from lin_dbscan_ros import LinDBSCAN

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
