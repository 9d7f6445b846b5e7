"""Programs written against the library of 8ed393c keep working."""

import inspect
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import yaml
from release import made_up

import lin_dbscan_ros
from lin_dbscan_ros import Cloud, InputError, LinDBSCAN, Params, Segmentation, Segmenter, lin_dbscan
from lin_dbscan_ros.offline.simulation import simulate

PARAMETERS = yaml.safe_load(Path(__file__).with_name("parameters.yaml").read_text())
NAMES = {"Cloud", "InputError", "LinDBSCAN", "Params", "Segmentation", "Segmenter", "lin_dbscan"}
OPTIONS = "min_pts=1, min_cluster_size=1, threads=1, missing='noise'"
# `...` is a default whose value may change.
SIGNATURES = {
    "lin_dbscan": f"points, gamma, {OPTIONS}",
    "LinDBSCAN": f"gamma=0.05, {OPTIONS}",
    "LinDBSCAN.fit": "self, X, y=None",
    "LinDBSCAN.fit_predict": "self, X, y=None",
    "LinDBSCAN.get_params": "self, deep=True",
    "LinDBSCAN.set_params": "self, **params",
    "Cloud": "x, y, z, stamp_ns=None, frame_id='', to_target=None, to_fixed=None",
    "Cloud.from_xyz": "xyz, stamp_ns=None, frame_id=''",
    "Cloud.xyz": "self",
    "Params": (
        "gamma=..., min_pts=..., min_cluster_size=..., up='auto', target_frame='', fixed_frame='', "
        "crop=..., ground=..., sensor=..., creases=..., tracks=..., legs=..., markers=..."
    ),
    "Params.load": "source='kinect'",
    "Params.updated": "self, values",
    "Params.values": "self",
    "Segmenter": "params=None",
    "Segmenter.segment": "self, xyz, stamp=None",
    "Segmenter.reset": "self",
    "Segmentation": "cloud, params, xyz, valid, kept, labels, clusters, ground, people, seconds",
    "Segmentation.ids": "self",
    "Segmentation.obstacles": "self",
}
SIMULATE = (
    "seed=0, frames=1, *, height=0.8, pitch_degrees=10.0, roll_degrees=0.0, resolution=(640, 480), "
    "furniture=6, people=2, standing=0, rate=30.0, noise=True, flying_pixels=0.0"
)
FIGURES = {
    **dict.fromkeys(["id", "points", "nearest"], ()),
    **dict.fromkeys(["centroid", "center", "size", "velocity"], (3,)),
    "orientation": (4,),
}


def assert_takes_every_call_of(released, function):
    """Released arguments keep their names, places and defaults. New ones are optional."""
    before = inspect.signature(eval(f"lambda {released}: None")).parameters
    now = inspect.signature(function).parameters
    for place, (name, old) in enumerate(before.items()):
        new = now[name]
        if old.kind is old.POSITIONAL_OR_KEYWORD:
            assert (list(now).index(name), new.kind) == (place, old.kind), name
        if old.default is not old.empty:
            assert new.default is not new.empty, name
            assert old.default is ... or new.default == old.default, name
    for name in now.keys() - before.keys():
        new = now[name]
        assert new.default is not new.empty or new.kind in (new.VAR_POSITIONAL, new.VAR_KEYWORD)


def plain_segmenter():
    return Segmenter(Params.load("paper").updated({"gamma": 0.05, "min_cluster_size": 2}))


def test_the_top_level_names_remain():
    assert set(lin_dbscan_ros.__all__) >= NAMES
    assert isinstance(lin_dbscan_ros.__version__, str)
    assert issubclass(InputError, ValueError)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_released_call_still_binds(name):
    assert_takes_every_call_of(SIGNATURES[name], reduce(getattr, name.split("."), lin_dbscan_ros))


def test_the_clusterer_gives_the_labels_in_the_manual():
    points = [[0.5, 0.5], [1.5, 1.5], [3.5, 3.5], [np.nan, 3.2]]
    labels = lin_dbscan(points, gamma=1.0)
    assert (labels.tolist(), labels.dtype) == ([0, 0, 1, -1], np.int32)
    fitted = LinDBSCAN(gamma=1.0).set_params(missing="assign").fit(points)
    assert fitted.labels_.tolist() == fitted.fit_predict(points).tolist() == [0, 0, 1, 1]
    assert (fitted.n_clusters_, fitted.n_features_in_) == (2, 2)
    with pytest.raises(InputError, match="gamma"):
        lin_dbscan(points, gamma=0)


@pytest.mark.parametrize("form", [np.asarray, lambda xyz: xyz.reshape(-1, 3), Cloud.from_xyz])
def test_a_result_has_its_arrays_over_points(form):
    result, ids = plain_segmenter().segment(form(made_up.points(0)), stamp=1.0), made_up.ids()
    assert isinstance(result, Segmentation)
    assert (result.ids().tolist(), result.ids().dtype) == (ids.tolist(), np.uint32)
    assert result.labels.tolist() == (ids - 1).tolist()
    readings = np.isfinite(made_up.points(0)[..., 0]).ravel().tolist()
    assert result.valid.tolist() == result.kept.tolist() == readings
    # The plates each cover 3×4 cells, and the stray point is missing from a corner of the second.
    assert np.bincount(ids[result.obstacles()]).tolist() == [0, 12, 11]
    assert min(result.seconds.values()) >= 0
    ground = result.ground
    assert (ground.state, ground.mask.shape, ground.mask.any()) == ("off", ids.shape, False)


def test_clusters_have_their_figures_one_by_one_and_as_arrays():
    clusters = plain_segmenter().segment(made_up.points(0)).clusters
    assert len(clusters) == 2
    assert [(cluster.id, cluster.points) for cluster in clusters] == [(1, 40), (2, 47)]
    for name, shape in FIGURES.items():
        assert getattr(clusters, name).shape == (2, *shape)
        np.testing.assert_allclose(getattr(clusters[1], name), getattr(clusters, name)[1])
    np.testing.assert_allclose(clusters[0].centroid, [-0.065, -0.005, 1.02], atol=1e-5)
    assert clusters[0].footprint.shape[1] == 3


def test_a_segmenter_takes_new_parameters_and_a_reset():
    segmenter = plain_segmenter()
    segmenter.params = segmenter.params.updated({"min_cluster_size": 41})
    segmenter.reset()
    assert segmenter.segment(made_up.points(0)).clusters.points.tolist() == [47]
    with pytest.raises(InputError):
        segmenter.segment(np.zeros((4, 2)))


def test_the_simulator_feeds_a_segmenter_that_finds_the_ground_and_people():
    assert_takes_every_call_of(SIMULATE, simulate)
    segmenter = Segmenter(Params.load("legs").updated({"crop.max_range": 6}))
    for frame in simulate(seed=2, frames=8, resolution=(320, 240), rate=5, height=0.4):
        result = segmenter.segment(frame.cloud)
    assert (frame.cloud.shape, len(frame.cloud)) == ((240, 320), 76800)
    ground, people = result.ground, result.people
    assert (ground.state, ground.mask.any(), type(ground.reason)) == ("found", True, str)
    assert ground.height == pytest.approx(0.4, abs=0.03)
    assert ground.up @ [0, -1, 0] > 0.95
    assert (count := len(people)) == len(people.id) > 0
    assert people.position.shape == people.velocity.shape == (count, 3)
    assert people.orientation.shape == (count, 4)


@pytest.mark.parametrize("preset", ["kinect", "tabletop", "legs", "lidar", "paper"])
def test_a_preset_has_every_released_parameter_in_its_type(preset):
    values = Params.load(preset).values()
    types = {name: type(values[name]).__name__ for name in PARAMETERS}
    assert types == {name: released["type"] for name, released in PARAMETERS.items()}


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_parameter_takes_its_released_limits_and_choices(name):
    widest = Params.load("paper").updated(made_up.WIDEST_CROP)
    for value in PARAMETERS[name]["takes"]:
        kept = reduce(getattr, name.split("."), widest.updated({name: value}))
        assert kept == (tuple(value) if isinstance(value, list) else value)
