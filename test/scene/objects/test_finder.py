import tarfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from lin_dbscan_ros import Cloud, Params, Segmenter
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.offline.reading.sources import SourceOptions, open_source
from lin_dbscan_ros.offline.simulation import Camera, Room, box, cylinder, film, floor
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.finder import find_objects
from lin_dbscan_ros.scene.objects.kinds import Kind

THING = 3
THINGS = {
    "wall at 0.5 m": [box((0.55, 0, 1), (0.1, 18, 2), THING)],
    "legs": [cylinder((0.8, y, 0), (0.8, y, 1.7), 0.06, THING) for y in (-0.12, 0.12)],
    "30 cm box": [box((1.15, 0, 0.15), (0.3, 0.3, 0.3), THING)],
    "15 cm cube": [box((1.1, 0, 0.075), (0.15, 0.15, 0.15), THING)],
    "2 cm pole": [cylinder((1, 0.03, 0), (1, 0.03, 1), 0.01, THING)],
    "tines": [box((2.55, y, 0.07), (1.1, 0.1, 0.035), THING) for y in (-0.3, 0.3)],
}
UP = np.array([0.0, -1.0, 0.0])


@cache
def shot(thing):
    frame = next(film(Room([floor(), *THINGS[thing]]), Camera(0.4, 15)))
    return frame.cloud.xyz().reshape(480, 640, 3), frame.truth.reshape(480, 640) == THING


def voxels(leaf):
    def thin(xyz, truth):
        seen = np.isfinite(xyz).all(axis=-1)
        keys = np.floor(xyz[seen] / leaf).astype(int) @ [1, 2**20, 2**40]
        _, first, voxel, counts = np.unique(keys, True, True, True)
        means = [np.bincount(voxel, axis) / counts for axis in xyz[seen].T]
        return np.stack(means, axis=1), truth[seen][first]

    return thin


def every(step, organised=True):
    def thin(xyz, truth):
        xyz, truth = (
            xyz[step // 2 :: step, step // 2 :: step],
            truth[step // 2 :: step, step // 2 :: step],
        )
        seen = np.isfinite(xyz).all(axis=-1)
        return (xyz, truth.ravel()) if organised else (xyz[seen], truth[seen])

    return thin


def image(depth, focal=525):
    rows, columns = np.indices(depth.shape) - np.reshape(depth.shape, (2, 1, 1)) / 2
    return np.float32(np.stack([columns / focal * depth, rows / focal * depth, depth], axis=-1))


def objects_of(xyz, changes=(), **masks):
    frame = Frame.of(Cloud.from_xyz(xyz), Params().updated(dict(changes)))
    ground = Ground(np.zeros(len(frame.kept), bool), "off", "", UP)
    return find_objects(
        frame, replace(ground, **{k: v.ravel() for k, v in masks.items()}), Scratch()
    )


@pytest.mark.parametrize(
    ("thing", "thin"),
    [
        ("wall at 0.5 m", voxels(0.05)),
        ("wall at 0.5 m", voxels(0.1)),
        ("legs", voxels(0.05)),
        ("30 cm box", voxels(0.05)),
        ("15 cm cube", voxels(0.02)),
        ("2 cm pole", every(4)),
        ("tines", every(4)),
        ("tines", every(4, organised=False)),
        ("15 cm cube", every(10)),
        ("15 cm cube", every(10, organised=False)),
        ("legs", every(60)),
        ("legs", every(60, organised=False)),
    ],
)
def test_the_defaults_keep_an_obstacle_at_any_resolution(thing, thin):
    xyz, truth = thin(*shot(thing))
    assert np.mean(Segmenter().segment(xyz).labels[truth] >= 0) > 0.6


@pytest.mark.parametrize("name", ["thinned_5cm.ply", "can_160x120.ply"])
def test_a_thinned_box_and_a_can_at_low_resolution_are_one_object(data, name):
    (frame,) = open_source(data / "reports" / name)
    clusters = Segmenter().segment(frame.cloud).clusters
    assert [cluster.nearest < 1.2 for cluster in clusters].count(True) == 1


@pytest.mark.parametrize("organised", [True, False])
@pytest.mark.parametrize("width", [8, 64, 160])
def test_a_slanted_wall_is_one_piece_at_low_resolution(width, organised):
    across = (np.arange(width) - width / 2) / width
    xyz = image(np.tile(3 / (1 - across), (width, 1)), focal=width)  # At 45°, from 2 to 6 m.
    assert (objects_of(xyz if organised else xyz.reshape(-1, 3)).labels == 0).all()


@pytest.mark.parametrize("organised", [True, False])
@pytest.mark.parametrize(("behind", "clusters"), [(0.12, 1), (0.5, 2)])
def test_a_row_of_pixels_just_behind_an_outline_is_that_objects_top(behind, clusters, organised):
    depth = np.full((60, 60), np.nan)
    depth[20:50, 10:50], depth[19, 11:49] = 2.0, 2.0 + behind
    xyz = image(depth, focal=262)
    assert len(objects_of(xyz if organised else xyz[np.isfinite(depth)]).kinds) == clusters


def test_one_zone_of_a_multizone_sensor_is_an_object_apart_from_the_wall():
    depth = np.full((8, 8), 2.0)
    depth[4, 4] = 0.8
    assert np.array_equal(objects_of(image(depth, focal=10)).labels, depth.ravel() < 1)


@pytest.mark.parametrize("focal", [262, 525, 1050])
@pytest.mark.parametrize("range_m", [2.0, 3.0])
@pytest.mark.parametrize(("side", "stays"), [(0.018, False), (0.04, True)])
def test_the_smallest_object_is_the_same_in_metres(focal, range_m, side, stays):
    depth, pixels = np.full((60, 60), np.nan), round(side / range_m * focal)
    depth[20 : 20 + pixels, 20 : 20 + pixels] = range_m
    objects = objects_of(image(depth, focal))
    assert (len(objects.kinds), objects.solid.any()) == (stays, stays)


@pytest.mark.parametrize("thin", [every(1), every(1, False), every(4), voxels(0.05), voxels(0.02)])
def test_isolated_speckle_is_not_solid(thin):
    depth, rng = np.full((480, 640), 4.0), np.random.default_rng(0)
    for row, column in np.mgrid[40:480:100, 40:640:100].reshape(2, -1).T:
        depth[row : row + 5, column : column + 5] = rng.uniform(0.5, 2) + rng.normal(
            0, 0.01, (5, 5)
        )
    xyz, speckle = thin(image(depth), depth < 3)
    assert np.array_equal(objects_of(xyz).solid, ~speckle)


def test_a_wire_is_solid_though_it_has_too_few_points_for_a_cluster():
    depth = np.full((100, 100), np.nan)
    depth[10:90, 50] = 1.0  # 2 mm by 15 cm.
    depth[10:90:8, 5] = 0.9  # As long, but only dots.
    objects = objects_of(image(depth))
    assert objects.labels.max() == -1
    assert np.array_equal(objects.solid, depth.ravel() == 1)


@pytest.mark.parametrize("model", ["camera", "lidar", "none"])
@pytest.mark.parametrize("raised", ["min_cluster_size", "min_pts"])
def test_what_gets_no_cluster_is_solid_all_the_same(raised, model):
    objects = objects_of(image(np.ones((40, 40))), {raised: 100_000, "sensor.model": model})
    assert objects.labels.max() == -1
    assert objects.solid.all()


def test_what_lies_below_the_ground_joins_no_object_and_reflections_get_no_label():
    rows = np.indices((60, 40))[0]
    objects = objects_of(image(np.ones((60, 40))), below=rows < 40, reflections=rows < 20)
    assert np.array_equal(objects.labels, rows.ravel() // 20 - 1)
    assert objects.kinds.tolist() == [Kind.BELOW, Kind.OBJECT]
    assert np.array_equal(objects.solid, rows.ravel() >= 40)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("preset", ["kinect", "lidar"])
def test_labels_runs_and_solid_agree_on_any_cloud(preset):
    rng, scene = np.random.default_rng(0), shot("legs")[0]
    params = Params.load(preset).updated({"crop.enabled": False})
    for _ in range(40):
        step, rows, columns = rng.choice([1, 4, 40]), *rng.choice([1, 2, 9, 120], 2)
        xyz = scene[::-step, ::step][:rows, :columns] * np.float32(rng.choice([1e-3, 1, 1, 1e3]))
        junk = rng.random(xyz.shape) < rng.choice([0, 0.01, 0.9])
        xyz[junk] = rng.choice([0, np.nan, np.inf, 1e-30, -3e38, 1e19, -1], junk.sum())
        frame = Frame.of(Cloud.from_xyz(xyz if rng.random() < 0.5 else xyz.reshape(-1, 3)), params)
        ground = Ground(np.zeros(len(frame.kept), bool), "found", "", UP, 0.4)
        labels, runs, kinds, solid = find_objects(frame, ground, Scratch())
        assert np.bincount(labels + 1)[1:].tolist() == runs.points.tolist()
        assert len(kinds) == len(runs.points)
        assert np.all(np.diff(np.unique(labels, return_index=True)[1][int(labels.min() < 0) :]) > 0)
        assert np.all((labels >= 0) <= solid)
        assert np.all(solid <= frame.valid)


@pytest.mark.parametrize(("topic", "preset"), [("/camera", "kinect"), ("/lidar", "lidar")])
def test_a_cloud_with_its_origin_on_the_floor_gives_its_three_boxes(data, tmp_path, topic, preset):
    with tarfile.open(data / "reports/folders.tar.xz") as archive:
        for member in archive:
            if member.isfile() and "cloud_in_base_link" in member.name:
                (tmp_path / Path(member.name).name).write_bytes(archive.extractfile(member).read())
    frame = next(iter(open_source(tmp_path, SourceOptions(topic=topic))))
    clusters = Segmenter(Params.load(preset)).segment(frame.cloud).clusters
    assert clusters.kind.tolist() == [Kind.OBJECT] * 3
