"""What `segment` writes, read back by other people's readers."""

import csv
import json

import numpy as np
import pytest
from offline.recordings import (
    BLOB_IDS,
    START_NS,
    STEP_NS,
    Messages,
    blobs,
    open3d,
    save_pcd,
    segment,
    write_mcap,
)

from lin_dbscan_ros.offline.reading.sources import open_source


@pytest.fixture
def bag(tmp_path):
    return write_mcap(tmp_path / "run.mcap", Messages().clouds(range(3)))


@pytest.fixture
def grid(tmp_path):
    """An organised cloud."""
    np.save(tmp_path / "grid.npy", blobs().reshape(15, 20, 3))
    return tmp_path / "grid.npy"


def test_json_has_a_line_for_each_frame_with_its_clusters(bag, tmp_path, capsys):
    assert segment(bag, "--json", "--jsonl", tmp_path / "out.jsonl") == 0
    printed = capsys.readouterr().out
    assert printed == (tmp_path / "out.jsonl").read_text()
    lines = [json.loads(line) for line in printed.splitlines()]
    assert [line["frame"] for line in lines] == [0, 1, 2]
    line = lines[1]
    assert (line["stamp"], line["stamp_ns"]) == (1700000000.1, START_NS + STEP_NS)
    assert (line["points"], line["valid"]) == (300, 299)
    assert [(each["id"], each["points"]) for each in line["clusters"]] == [(1, 100), (2, 199)]
    np.testing.assert_allclose(line["clusters"][1]["center"], [1.025, 0.025, 1.075], atol=0.003)
    np.testing.assert_allclose(line["clusters"][1]["size"], [0.04] * 3, atol=0.003)


def test_json_stays_json_when_a_box_is_beyond_float32(tmp_path, capsys):
    np.save(tmp_path / "far.npy", np.float32([[3e38, 3e38, 3e38], [0, 0, 1]]))
    assert segment(tmp_path / "far.npy", "--json") == 0
    assert json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["points"] == 2


def test_labels_are_ids_in_point_order_named_by_frame(bag, tmp_path):
    assert segment(bag, "--labels", tmp_path / "out.npz", "--every", 2) == 0
    with np.load(tmp_path / "out.npz") as saved:
        assert {name: saved[name].tolist() for name in saved} == {"0": BLOB_IDS, "2": BLOB_IDS}


def test_csv_has_a_row_for_each_cluster(bag, tmp_path):
    assert segment(bag, "--csv", tmp_path / "out.csv", "--start", 2) == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [(row["frame"], row["stamp"], row["id"], row["points"]) for row in rows] == [
        ("2", "1700000000.2", "1", "100"),
        ("2", "1700000000.2", "2", "199"),
    ]
    assert float(rows[0]["centroid_z"]) == pytest.approx(blobs(2)[:100, 2].mean(), abs=1e-5)


def test_file_name_in_a_csv_is_never_a_formula(tmp_path):
    assert segment(save_pcd(tmp_path / '=1+1,"é".pcd', blobs()), "--csv", tmp_path / "out.csv") == 0
    rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines()))
    assert rows[1][0] == './=1+1,"é".pcd'


def test_pypcd4_reads_the_points_shape_and_labels(grid, tmp_path):
    pypcd4 = pytest.importorskip("pypcd4")
    assert segment(grid, "--pcd", tmp_path / "out.pcd") == 0
    saved = pypcd4.PointCloud.from_path(tmp_path / "out.pcd")
    assert (saved.metadata.height, saved.metadata.width) == (15, 20)
    assert saved.pc_data["label"].tolist() == BLOB_IDS
    np.testing.assert_array_equal(saved.numpy(("x", "y", "z")), blobs())


@pytest.mark.parametrize("kind", ["pcd", "ply"])
def test_open3d_reads_the_points_with_a_colour_for_each_cluster(grid, tmp_path, kind):
    path = tmp_path / f"out.{kind}"
    assert segment(grid, f"--{kind}", path) == 0
    saved = open3d().io.read_point_cloud(str(path))
    np.testing.assert_array_equal(np.asarray(saved.points), blobs())
    colours = [tuple(colour) for colour in np.asarray(saved.colors)]
    assert len(set(colours)) == len(set(zip(colours, BLOB_IDS))) == 3


@pytest.mark.parametrize("kind", ["pcd", "ply"])
def test_saved_clouds_read_back_with_their_ids_as_truth(bag, tmp_path, kind):
    assert segment(bag, f"--{kind}", tmp_path / "out") == 0
    frames = list(open_source(tmp_path / "out"))
    assert [frame.name for frame in frames] == [f"00000{index}.{kind}" for index in range(3)]
    assert frames[2].truth.tolist() == BLOB_IDS
    np.testing.assert_array_equal(frames[2].cloud.xyz(), blobs(2))


@pytest.mark.parametrize(("north", "noted"), [(0, False), (5.4e6, True)])
def test_rounding_of_map_coordinates_to_float32_is_noted(tmp_path, capsys, north, noted):
    np.save(tmp_path / "map.npy", blobs() + np.array([0.1, north, 0]))
    assert segment(tmp_path / "map.npy", "--pcd", tmp_path / "out.pcd") == 0
    assert ("moves these points" in capsys.readouterr().err) == noted


@pytest.mark.parametrize("kind", ["pcd", "ply", "bag", "labels", "csv"])
def test_empty_cloud_is_saved_as_any_other(tmp_path, kind):
    if kind == "bag":
        pytest.importorskip("rosbags")
    empty = save_pcd(tmp_path / "empty.pcd", np.empty((0, 3)))
    assert segment(empty, f"--{kind}", tmp_path / "out") == 0
    assert (tmp_path / "out").exists()


def test_one_cloud_file_is_refused_for_several_frames(bag, tmp_path, capsys):
    assert segment(bag, "--pcd", tmp_path / "out.pcd") == 2
    assert "can hold one frame" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["out", "out.mcap"])
def test_bag_has_the_nodes_topics_with_the_inputs_stamps_and_times(bag, tmp_path, name):
    from rosbags.highlevel import AnyReader

    assert segment(bag, "--bag", tmp_path / name) == 0
    topics = {}
    with AnyReader([tmp_path / name]) as reader:
        for connection, time, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            topics.setdefault(connection.topic, []).append((time, message))
    names = {"labelled_points", "markers", "obstacles", "detections"}
    assert topics.keys() >= {f"/lin_dbscan/{name}" for name in names}
    for messages in topics.values():
        assert len(messages) == 3
        time, message = messages[1]
        header = (message.markers[-1] if hasattr(message, "markers") else message).header
        assert (header.stamp.sec, header.stamp.nanosec) == (1700000000, STEP_NS)
        assert (header.frame_id.removesuffix("_level"), time) == ("camera", START_NS + STEP_NS + 7)
    cloud = topics["/lin_dbscan/labelled_points"][0][1]
    (offset,) = (field.offset for field in cloud.fields if field.name == "label")
    assert cloud.data.view("<u4").reshape(300, -1)[:, offset // 4].tolist() == BLOB_IDS


def test_bag_has_no_all_clear_for_a_blinded_frame(tmp_path):
    highlevel = pytest.importorskip("rosbags.highlevel")
    covered = save_pcd(tmp_path / "covered.pcd", np.full((300, 3), np.nan))
    assert segment(covered, "--bag", tmp_path / "out") == 0
    with highlevel.AnyReader([tmp_path / "out"]) as reader:
        assert set(reader.topics) == {
            f"/lin_dbscan/{name}" for name in ("labelled_points", "markers", "object_points")
        }


def test_kinds_are_in_every_format(grid, tmp_path, capsys):
    options = "--json", "--csv", tmp_path / "a.csv", "--pcd", tmp_path / "a.pcd"
    assert segment(grid, *options) == 0
    assert {each["kind"] for each in json.loads(capsys.readouterr().out)["clusters"]} == {"object"}
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [(row["kind"], row["doubted"]) for row in rows] == [("object", "0")] * 2
    saved = pytest.importorskip("pypcd4").PointCloud.from_path(tmp_path / "a.pcd")
    assert saved.pc_data["kind"].tolist() == [5] * 299 + [0]


@pytest.mark.parametrize("kind", ["pcd", "ply"])
def test_each_object_can_have_a_file_in_the_cameras_colours(tmp_path, kind):
    rgb = np.arange(300, dtype=np.uint32) * 50_000
    points = np.c_[blobs(), (rgb | 0x7F000000).view(np.float32)]
    message = Messages().cloud(points, 1, names=[*"xyz", "rgb"])
    bag = write_mcap(tmp_path / "a.mcap", [("/points", 1, message)])
    assert segment(bag, f"--{kind}", tmp_path / "out", "--camera-colours", "--per-object") == 0
    first, second = open_source(tmp_path / "out")
    assert (first.name, second.name) == (f"000000_1.{kind}", f"000000_2.{kind}")
    np.testing.assert_array_equal(second.cloud.xyz(), blobs()[100:299])
    assert second.cloud.rgb.ravel().tolist() == rgb[100:299].tolist()
    assert segment(bag, f"--{kind}", tmp_path / f"a.{kind}", "--per-object") == 2


def test_a_doubt_is_printed_once_and_counted_and_is_in_each_line_of_json(tmp_path, capsys):
    for k in range(4):
        save_pcd(tmp_path / f"mm/{k}.pcd", blobs(k, 3000) * 1000)
    assert segment(tmp_path / "mm", "--jsonl", tmp_path / "a.jsonl", params="kinect") == 0
    out, err = capsys.readouterr()
    lines = [json.loads(line) for line in (tmp_path / "a.jsonl").read_text().splitlines()]
    assert all(line["doubt"] and "ground_reason" in line for line in lines)
    assert (out.count(", doubted\n"), out.count(f"  doubted: {lines[0]['doubt']}")) == (4, 1)
    assert "doubted in 4 of 4 frames" in err and "cloud_scale:=1000" in err


@pytest.mark.parametrize("ros1", [False, True])
def test_a_bag_keeps_the_tf_even_of_a_frame_that_was_lost(tmp_path, ros1):
    made = Messages(ros1)
    entries = [
        ("/r/tf_static", 1, made.tf("base", "camera", 0, (0, 0, 2))),
        ("/r/tf_static", 2, made.tf("base", "wheel", 0, (0, 1, 0))),
        *made.clouds([0], "/r/points"),
        ("/r/tf", START_NS + STEP_NS, made.tf("odom", "base", START_NS + STEP_NS, (3, 0, 0))),
        *made.clouds([1], "/r/points"),
    ]
    bag = write_mcap(tmp_path / "a.mcap", entries, ros1=ros1)
    assert segment(bag, "-p", "fixed_frame:=odom", "--bag", tmp_path / "out") == 3
    with pytest.importorskip("rosbags.rosbag2").Reader(tmp_path / "out") as saved:
        links = {
            (connection.topic, link.child_frame_id, link.transform.translation.x)
            for connection, _, data in saved.messages()
            if connection.topic.startswith("/tf")
            for link in Messages().store.deserialize_cdr(data, connection.msgtype).transforms
        }
        (static,) = saved.topics["/tf_static"].connections
        assert static.ext.offered_qos_profiles[0].durability.name == "TRANSIENT_LOCAL"
    assert links == {("/tf_static", "camera", 0), ("/tf_static", "wheel", 0), ("/tf", "base", 3)}
