"""Inputs of kinds that users of other tools have reported, each with its known answer."""

import json
import tarfile

import numpy as np
import pytest
from offline.recordings import Messages, segment


@pytest.fixture(scope="module")
def folders(data, tmp_path_factory):
    Messages()
    with tarfile.open(data / "reports/folders.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder := tmp_path_factory.mktemp("reports"))
    return folder


@pytest.fixture
def run(data, folders, capsys):
    def lines(name, *words, params="kinect"):
        path = (data / "reports" if "." in name else folders) / name
        assert segment(path, "--json", *words, params=params) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return lines


@pytest.mark.parametrize(
    ("name", "preset", "points"),
    [
        ("five_columns.bin", "lidar", 20_296),
        ("livox_custom", "lidar", 20_297),
        ("stale_width.pcd", "kinect", 52_755),
        ("decimal_comma.ply", "kinect", 52_755),
        ("frame.xyz", "kinect", 52_755),
    ],
)
def test_the_ground_and_three_boxes_are_found(run, name, preset, points):
    (line,) = run(name, params=preset)
    assert (line["points"], line["ground"], len(line["clusters"])) == (points, "found", 3)


def test_the_recorded_depth_unit_puts_the_nearest_box_in_its_place(run):
    (line,) = run("depth_units.bag")
    assert min(each["nearest"] for each in line["clusters"]) == pytest.approx(1.57, abs=0.02)


def test_a_stale_projection_moves_no_box(run):
    (line,) = run("stale_projection")
    across = sorted(each["center"][0] for each in line["clusters"])
    assert across == pytest.approx([-0.55, 0.05, 0.65], abs=0.03)


@pytest.mark.parametrize("name", ["zero_stamps", "named_by_sim_time"])
def test_the_box_has_its_true_speed(run, name):
    (box,) = run(name)[-1]["clusters"]
    assert np.linalg.norm(box["velocity"]) == pytest.approx(0.5, abs=0.05)


def test_another_robots_tf_moves_no_box(run):
    boxes = run("two_robots", "-p", "fixed_frame:=odom")[-1]["clusters"]
    assert boxes and max(np.linalg.norm(box["velocity"]) for box in boxes) < 0.05


def test_jpeg_depth_is_refused_by_name(folders, capsys):
    assert segment(folders / "jpeg_depth") == 2
    error = capsys.readouterr().err
    assert "JPEG" in error and "compressedDepth" in error
