import base64
import json
from html.parser import HTMLParser

import numpy as np
import pytest
from offline.plates import plates, save

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.cli.main import main
from lin_dbscan_ros.offline.reading.sources import open_source
from lin_dbscan_ros.offline.simulation import Camera, Room, box, film, floor

# With gamma 0.05, three plates are found apart. In the second frame two of them touch, and
# their cluster matches neither: an IoU of exactly one half.
APART, TOUCHING = plates(0, 0.5, 1), plates(0, 0.2, 1)
ROOM = (
    Room([floor(), box((1.5, 0, 0.15), (0.02, 0.6, 0.3), 3)]),
    Camera(0.6, 25, columns=160, rows=120),
)


@pytest.fixture
def evaluate(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def evaluate(*words, params="paper"):
        code = main(["evaluate", *map(str, words), "--params", params, "--json"])
        out, err = capsys.readouterr()
        return code, json.loads(out or "null"), err

    return evaluate


@pytest.fixture
def run(tmp_path):
    return save(tmp_path / "run", [APART, TOUCHING])


@pytest.fixture
def bare(tmp_path):
    return save(tmp_path / "bare", [APART, TOUCHING], truth=False)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + "\n"


def without_latency(result):
    every = [result["scores"], *(each["scores"] for each in result["inputs"])]
    return [{name: each[name] for name in each if "latency" not in name} for each in every]


def test_object_counts_are_summed_over_frames_and_indices_averaged(evaluate, run):
    code, result, _ = evaluate(run)
    assert (code, result["objects"]) == (0, {"true": 6, "found": 5, "matched": 4})
    pairs = 400 * 399 / 2
    expected = {
        "object_f1": 8 / 11,
        "object_precision": 4 / 5,
        "object_recall": 4 / 6,
        "over_segmentation": 0,
        "under_segmentation": 2 / 6,
        "precision": (1 + 3 * pairs / (3 * pairs + 400 * 400)) / 2,
        "recall": 1,
        "clusters": 2.5,
    }
    assert {name: result["scores"][name] for name in expected} == pytest.approx(expected)


def test_scores_are_printed_one_to_a_line(run, capsys):
    assert main(["evaluate", run, "--params", "paper"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "2 frames; objects: 6 true, 5 found, 4 matched"
    assert lines[1].split()[:2] == ["object_f1", "0.7273"]


def test_without_truth_it_reports_clusters_noise_id_stability_and_latency(evaluate, tmp_path):
    # Untracked ids follow the order of the points, so two of three change in the last frame.
    clouds = [plates(0, 0.5, 1, 2)[:1300]] * 2 + [plates(0.5, 0, 1, 2)[:1300]]
    folder = save(tmp_path / "moving", clouds, truth=False)
    _, result, _ = evaluate(folder, "-p", "min_cluster_size:=101")
    scores = result["scores"]
    assert result["objects"] is None and "object_f1" not in scores
    assert (scores["clusters"], scores["noise_share"]) == (3, 1 / 13)
    assert scores["id_stability"] == 4 / 6
    assert 0 < scores["latency_ms"] <= scores["latency_p99_ms"]
    tracked = evaluate(folder, "-p", "min_cluster_size:=101", "-p", "tracks.enabled:=true")
    assert tracked[1]["scores"]["id_stability"] == 1


@pytest.mark.parametrize(
    ("gate", "code", "message"),
    [
        (["--fail-under", "object_precision=0.8"], 0, "gate passed"),
        (["--fail-under", "Object-F1=0.73"], 1, "object_f1 is 0.727273, under 0.73"),
        (["--fail-under", "recall=1", "--fail-over", "clusters=2"], 1, "clusters is 2.5, over 2"),
        (["--fail-under", "object_precision=0", "-p", "min_pts:=999"], 1, "has no value"),
        (["--fail-under", "objekt_f1=0.5"], 2, "did you mean 'object_f1'"),
        (["--fail-under", "ari=nan"], 2, "needs NAME=VALUE"),
        (["--fail-over", "noise_share=5"], 2, "no percentage"),
    ],
)
def test_gates_set_the_exit_code(evaluate, run, gate, code, message):
    outcome = evaluate(run, *gate)
    assert outcome[0] == code and message in outcome[2]


def test_a_gate_that_needs_truth_does_not_pass_without_it(evaluate, bare):
    code, _, err = evaluate(bare, "--fail-under", "object_f1=0")
    assert code == 2 and "needs true labels" in err


def test_a_lost_frame_is_told_by_the_exit_code(evaluate, run, tmp_path):
    (tmp_path / "run" / "1.npy").write_bytes(b"damaged")
    code, result, err = evaluate(run, "--fail-under", "object_f1=1")
    assert (code, result["frames"]) == (3, 1) and "1.npy" in err


def test_labels_saved_by_segment_serve_as_a_baseline(evaluate, bare, capsys):
    assert main(["segment", bare, "--params", "paper", "--labels", "base.npz"]) == 0
    capsys.readouterr()
    assert evaluate(bare, "--truth", "base.npz")[1]["scores"]["object_f1"] == 1
    assert evaluate(bare, "--truth", "base.npz", "--gamma", "2")[1]["objects"] == {
        "true": 5,
        "found": 2,
        "matched": 1,
    }


@pytest.fixture
def room(tmp_path):
    """Two frames of a floor and a 30 cm box, and their true labels in `truth`."""
    frames = film(*ROOM, 2, noise=False)
    for folder in ("room", "truth"):
        (tmp_path / folder).mkdir()
    for index, frame in enumerate(frames):
        np.save(tmp_path / f"room/{index}.npy", frame.cloud.xyz().reshape(120, 160, 3))
        np.save(tmp_path / f"truth/{index}.npy", frame.truth)
    return "room"


def test_the_documented_gate_catches_a_slab_that_swallows_obstacles(
    evaluate, room, request, capsys
):
    page = (request.config.rootpath / "docs/scoring.md").read_text().replace("\\\n", "")
    gate = next(line for line in page.splitlines() if "--truth approved.npz" in line).split()[5:]
    assert main(["segment", room, "--labels", "approved.npz"]) == 0
    capsys.readouterr()
    code, result, _ = evaluate(room, *gate, params="kinect")
    assert (code, result["scores"]["obstacles_lost"]) == (0, 0)
    code, _, err = evaluate(room, *gate, "-p", "ground.thickness:=0.1", params="kinect")
    assert code == 1 and "gate failed: obstacles_lost" in err


def test_floor_recall_and_obstacles_lost_above_five_centimetres(evaluate, room):
    words = room, "--truth", "truth", "--floor-labels", "1"
    _, result, _ = evaluate(*words, params="kinect")
    assert (result["scores"]["floor_recall"], result["scores"]["obstacles_lost"]) == (1, 0)
    assert result["objects"]["true"] == 2  # The floor is none.
    thick = evaluate(*words, "-p", "ground.thickness:=0.11", params="kinect")[1]["scores"]
    frame = next(film(*ROOM, noise=False))
    ground = Segmenter(Params().updated({"ground.thickness": 0.11})).segment(frame.cloud).ground
    lost = (ground.mask & (frame.above_floor > 0.05))[frame.truth == 3].mean()
    assert lost > 0.1 and thick["obstacles_lost"] == pytest.approx(lost, abs=0.01)
    assert evaluate(*words)[1]["scores"]["floor_recall"] == 0
    assert "whole numbers" in evaluate(room, "--floor-labels", "floor")[2]


def test_doubted_frames_and_unsure_ground_are_counted_and_explained(evaluate, room, tmp_path):
    np.save("room/2.npy", np.full((120, 160, 3), np.nan))
    np.save("room/3.npy", np.full((120, 160, 3), np.nan))
    _, result, err = evaluate(room, params="kinect")
    assert result["scores"]["doubted_share"] == 0.5 and "doubt in 2 of 4 frames. In 2.npy: " in err
    wall = save(tmp_path / "wall", [APART], truth=False)
    _, result, err = evaluate(wall, params="kinect")
    assert result["scores"]["unsure_share"] == 1 and "unsure in 1 of 1 frames" in err


def test_id_switches_count_true_objects_that_get_another_id(evaluate, tmp_path):
    # Untracked ids follow the order of the points, in which two plates change places and back.
    swapped = plates(0.5, 0, 1, labels=[2, 1, 3])
    folder = save(tmp_path / "moving", [APART, swapped, APART])
    assert evaluate(folder)[1]["scores"]["id_switches"] == 4
    assert evaluate(folder, "-p", "tracks.enabled:=true")[1]["scores"]["id_switches"] == 0


def test_two_sets_of_parameters_are_compared_frame_by_frame(evaluate, tmp_path):
    pytest.importorskip("matplotlib")
    # Gamma 0.2 joins only the plates that are 11 cm apart: two of nine.
    folder = save(tmp_path / "run", [plates(0, 1, 2), plates(0, 0.3, 2), plates(0, 1, 2)])
    _, result, _ = evaluate(folder, "--gamma", "0.2", "--compare", "paper", "--report", "r.html")
    assert result["scores"]["changed_share"] == 2 / 9
    assert result["compared"]["params"] == {"gamma": 0.05}
    assert (result["scores"]["clusters"], result["compared"]["scores"]["clusters"]) == (8 / 3, 3)
    differing = Page(tmp_path / "r.html").text.split("differ most")[1].split("Worst frames")[0]
    assert "1.npy" in differing and "0.npy" not in differing
    assert evaluate(folder, "--compare", "paper", "--fail-over", "changed_share=0")[0] == 0
    assert "needs --compare" in evaluate(folder, "--fail-over", "changed_share=0")[2]


def test_a_folder_of_label_files_is_matched_by_name_and_may_have_gaps(evaluate, bare, tmp_path):
    (tmp_path / "truth").mkdir()
    np.savetxt("truth/1.txt", TOUCHING["label"], "%d")
    _, result, err = evaluate(bare, "--truth", "truth")
    assert result["objects"] == {"true": 3, "found": 2, "matched": 1}
    assert "only 1 of 2 frames" in err


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [({"0": [1, 2]}, "2 true labels for 1,200 points"), ({"7": [1]}, "labels no frame")],
)
def test_truth_that_does_not_fit_is_refused(evaluate, run, arrays, cause):
    np.savez("truth.npz", **arrays)
    code, result, err = evaluate(run, "--truth", "truth.npz")
    assert (code, result) == (2, None) and "truth.npz" in err and cause in err


@pytest.mark.parametrize(
    ("labels", "words", "objects"),
    [
        ([1, 20, 30], [], 2),
        ([1, 20, 30], ["--first-object", "1"], 3),
        ([1, 12, 30], [], 3),
        ([0, 1, 2], [], 2),
        ([1, 2, 3], ["--min-object-points", "401"], 0),
    ],
)
def test_background_labels_are_no_objects(evaluate, labels, words, objects):
    np.save("frame.npy", plates(0, 0.5, 1, labels=labels))
    assert evaluate("frame.npy", *words)[1]["objects"]["true"] == objects


def test_many_inputs_score_alike_in_workers_and_a_bad_one_spoils_no_other(evaluate, run, bare):
    code, serial, _ = evaluate(run, "absent.pcd", bare)
    assert (code, serial["frames"], serial["objects"]["matched"]) == (2, 4, 4)
    assert len(serial["errors"]) == 1 and "absent.pcd" in serial["errors"][0]
    words = run, "absent.pcd", bare, "--jobs", "2", "--resume", "records"
    parallel = evaluate(*words)[1]
    assert without_latency(parallel) == without_latency(serial)
    _, again, err = evaluate(*words)
    assert again == parallel and "scored before: 2" in err
    assert "scored before" not in evaluate(run, "--resume", "records", "--first-object", "2")[2]


def test_a_dask_cluster_gives_the_serial_scores(evaluate, run, bare):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        _, result, _ = evaluate("run", "bare", "--scheduler", cluster.scheduler_address)
    assert without_latency(result) == without_latency(evaluate("run", "bare")[1])


def test_the_report_is_one_page_with_the_worst_frame_first_and_names_as_text(evaluate, tmp_path):
    pytest.importorskip("matplotlib")
    name = '<img src=x onerror="alert(1)">&amp;'
    save(tmp_path / name, [APART, TOUCHING])
    words = name, "--report", "r.html", "-p", "min_pts:=2", "--fail-under", "object_f1=0.9"
    assert evaluate(*words)[0] == 1
    page = Page(tmp_path / "r.html")
    assert f"Evaluation of {name}" in page.text
    assert all(text in page.text for text in ("0.7273", "gate failed", "min_pts: 2"))
    assert page.text.index("1.npy") < page.text.index("0.npy")
    links = [link for _, each in page.tags for link in (each.get("src"), each.get("href")) if link]
    assert all(link.startswith("data:") for link in links) and "script" not in dict(page.tags)
    images = [base64.b64decode(each["src"].split(",")[1]) for t, each in page.tags if t == "img"]
    assert [image[:4] for image in images] == [b"\x89PNG"] * 3
    code, result, err = evaluate(*words)
    assert (code, result) == (2, None) and "--force" in err


def test_a_table_is_scored_and_reported_with_noise_as_no_object(evaluate, tmp_path):
    pytest.importorskip("matplotlib")
    pytest.importorskip("scipy")
    (tmp_path / "t.csv").write_text("x,y,class\n0,0,a\n1,1,a\n5,5,b\n5,6,b\n9,0,Noise\n")
    _, result, _ = evaluate("t.csv", "--gamma", "1", "--report", "r.html")
    assert result["objects"] == {"true": 2, "found": 3, "matched": 2}
    assert result["scores"]["f"] == 1
    assert result["params"] == {"gamma": 1, "min_pts": 1, "min_cluster_size": 1}
    assert "img" in dict(Page(tmp_path / "r.html").tags)


def test_the_papers_mouse_scores_as_published(evaluate, data):
    scores = evaluate(data / "paper/mouse.dat", "--gamma", "0.021")[1]["scores"]
    published = [0.9434, 0.8413, 0.8894, 0.9131, 0.8009, 0.8909, 0.7879]
    names = ["precision", "recall", "f", "rand", "jaccard", "fm", "nmi"]
    assert [scores[name] for name in names] == pytest.approx(published, abs=2e-4)


def test_a_real_scene_has_the_counts_of_a_plain_comparison_of_masks(evaluate, data):
    path = data / "tabletop/test62.pcd"
    (frame,) = open_source(path)
    labels = Segmenter(Params.load("tabletop")).segment(frame.cloud).labels
    true = [frame.truth == label for label in np.unique(frame.truth) if label >= 20]
    found = [labels == label for label in range(labels.max() + 1)]
    true, found = ([mask for mask in masks if mask.sum() >= 200] for masks in (true, found))
    matched = sum((a & b).sum() / (a | b).sum() > 0.5 for a in true for b in found)
    counts = evaluate(path, params="tabletop")[1]["objects"]
    assert counts == {"true": len(true), "found": len(found), "matched": matched}
