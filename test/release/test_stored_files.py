"""Files that 8ed393c wrote open whole. 8ed393c/README.md says how each was made."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from release import made_up

from lin_dbscan_ros import Params
from lin_dbscan_ros.cli.main import main
from lin_dbscan_ros.ros.launching import plan

STORED = Path(__file__).with_name("8ed393c")
LABELLED_TOPIC = ("--topic", "/lin_dbscan/labelled_points")


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    """Work beside the scene in a copy, so that no fault can change the stored files."""
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    Path("scene").mkdir()
    for frame in range(made_up.FRAMES):
        np.save(f"scene/{frame}.npy", made_up.points(frame))


@pytest.fixture
def run(capsys):
    def run(*words):
        code, printed = main(words), capsys.readouterr()
        assert code == 0, printed.err
        return printed.out

    return run


def flattened(tree, prefix=""):
    """The leaves of nested dictionaries and lists, by dotted name."""
    if not isinstance(tree, dict | list | tuple):
        return {prefix[:-1]: tree}
    branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {
        name: leaf
        for key, branch in branches
        for name, leaf in flattened(branch, f"{prefix}{key}.").items()
    }


def assert_true_labels_are_the_scenes(run, frames, *words):
    """The scene's own ids score 1 only if every stored label was read."""
    report = json.loads(
        run("evaluate", *words, *made_up.PLAIN, "--min-object-points", "2", "--json")
    )
    assert report["frames"] == frames
    assert (report["scores"]["object_f1"], report["scores"]["ari"]) == pytest.approx((1, 1))


@pytest.mark.parametrize("file", sorted(path.name for path in STORED.glob("*.yaml")))
def test_a_parameter_file_gives_every_value_in_it(file, run):
    stored = flattened(yaml.safe_load(Path(file).read_text())["/**"]["ros__parameters"])
    assert stored
    assert flattened(Params.load(file).values()).items() >= stored.items()
    launched = plan({"params": file})
    assert flattened(launched.parameters).items() >= stored.items()
    assert not launched.warnings


def test_the_command_line_runs_on_a_tuned_file(run):
    lines = run("segment", "scene", "--params", "tuned.yaml", "--json").splitlines()
    assert [json.loads(line)["valid"] for line in lines] == [88, 88]


def test_labels_of_frames_serve_as_truth(run):
    assert_true_labels_are_the_scenes(run, 2, "scene", "--truth", "labels.npz")


def test_labels_of_a_table_serve_as_truth(run):
    assert_true_labels_are_the_scenes(run, 1, "scene/0.npy", "--truth", "labels.txt")


@pytest.mark.parametrize(
    ("words", "frames"),
    [
        (["labelled.pcd"], 1),
        (["labelled.ply"], 1),
        (["labelled.mcap", *LABELLED_TOPIC], 2),
        (["labelled_bag", *LABELLED_TOPIC], 2),
    ],
    ids=["pcd", "ply", "mcap", "sqlite"],
)
def test_a_labelled_cloud_or_bag_gives_every_point_and_label(words, frames, run):
    if frames > 1:
        pytest.importorskip("rosbags", reason="bags need the tools extra")
    assert_true_labels_are_the_scenes(run, frames, *words)
    run("segment", *words, *made_up.PLAIN, "--pcd", "again")
    clouds = sorted(Path("again").iterdir())
    assert len(clouds) == frames
    for frame, path in enumerate(clouds):
        header, _, body = path.read_bytes().partition(b"DATA binary\n")
        assert b"WIDTH 12\nHEIGHT 8\n" in header
        xyz = np.frombuffer(body, "<f4").reshape(*made_up.SHAPE, -1)[..., :3]
        np.testing.assert_array_equal(xyz, made_up.points(frame))


@pytest.mark.parametrize("bag", ["labelled.mcap", "labelled_bag"])
def test_a_bag_gives_its_stamps_its_frame_and_its_obstacles(bag, run):
    pytest.importorskip("rosbags", reason="bags need the tools extra")
    lines = run("segment", bag, "--topic", "/lin_dbscan/obstacles", *made_up.PLAIN, "--json")
    first, second = map(json.loads, lines.splitlines())
    assert (first["frame_id"], first["valid"]) == ("camera", 23)
    assert second["stamp_ns"] - first["stamp_ns"] == 100_000_000


def test_labels_and_figures_are_still_written_as_they_were(run):
    outputs = "--labels now.npz --jsonl now.jsonl --csv now.csv"
    run("segment", "scene", "--fps", "10", *made_up.PLAIN, *outputs.split())
    with np.load("labels.npz") as before, np.load("now.npz") as now:
        for frame in ("0", "1"):
            assert now[frame].dtype == before[frame].dtype
            assert now[frame].tolist() == before[frame].tolist() == made_up.ids().tolist()

    before, now = (
        flattened([json.loads(line) for line in Path(name).read_text().splitlines()])
        for name in ("clusters.jsonl", "now.jsonl")
    )
    assert now.keys() >= before.keys()
    for name in (name for name in before if "orientation" not in name):  # A box has several.
        assert now[name] == pytest.approx(before[name], abs=1e-3), name

    before, now = (
        list(csv.reader(Path(name).read_text().splitlines()))
        for name in ("clusters.csv", "now.csv")
    )
    assert now[0][: len(before[0])] == before[0]
    assert [row[:5] for row in now] == [row[:5] for row in before]
