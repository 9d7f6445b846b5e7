"""Time, units, namespaces and several sensors, as `segment` gives them."""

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
    save_pcd,
    segment,
    write_mcap,
)

from lin_dbscan_ros import Params
from lin_dbscan_ros.cli.main import main
from lin_dbscan_ros.offline.reading.sources import open_source
from lin_dbscan_ros.offline.replay import placed

BOTH = "--topic /front/points --topic /rear/points -p fixed_frame:=base -p tracks.enabled:=true"


@pytest.fixture
def lines(capsys):
    def run(*words, **options):
        assert segment(*words, "--json", **options) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


@pytest.fixture
def two_sensors(tmp_path):
    """Both see the same two cubes. The rear one is mounted 1 m further along x."""
    made, entries = Messages(), []
    for name, x in (("front", 0), ("rear", 1)):
        entries.append(("/tf_static", START_NS, made.tf("base", name, 0, (x, 0, 0))))
    for time in range(START_NS, START_NS + 3 * STEP_NS, STEP_NS):
        for name, x in (("front", 0), ("rear", 1)):
            cloud = made.cloud(blobs() - [x, 0, 0], time + x, name)
            entries.append((f"/{name}/points", time + x, cloud))
    return write_mcap(tmp_path / "two.mcap", entries)


@pytest.fixture
def two_robots(tmp_path):
    """The same frame names, with robot1 at x = 1 and robot2 at x = 2."""
    made, entries = Messages(), []
    for k in (1, 2):
        entries.append((f"/robot{k}/tf", START_NS, made.tf("odom", "camera", START_NS, (k, 0, 0))))
    entries += made.clouds([0], "/robot1/cam/points") + made.clouds([0], "/robot2/cam/points")
    return write_mcap(tmp_path / "two.mcap", entries)


def test_two_sensors_share_their_objects(two_sensors, lines):
    found = lines(two_sensors, *BOTH.split())
    assert [(line["sensor"], line["frame"]) for line in found] == [
        (name, k) for k in range(3) for name in ("front", "rear")
    ]
    assert {tuple(each["id"] for each in line["clusters"]) for line in found} == {(1, 2)}
    merged = found[-1]["merged"]
    assert merged["frame_id"] == "base"
    centres = [each["center"][0] for each in merged["clusters"]]
    assert centres == pytest.approx([0.025, 1.025], abs=0.005)


def test_every_output_tells_the_sensors_apart(two_sensors, tmp_path):
    paths = {name: tmp_path / name for name in ("labels", "csv", "pcd", "bag")}
    assert (
        segment(two_sensors, *BOTH.split(), "--end", 1, *(f"--{k}={v}" for k, v in paths.items()))
        == 0
    )
    with np.load(paths["labels"]) as saved:
        assert {k: saved[k].tolist() for k in saved} == {"front/0": BLOB_IDS, "rear/0": BLOB_IDS}
    rows = csv.DictReader(paths["csv"].read_text().splitlines())
    assert [row["sensor"] for row in rows] == ["front", "front", "rear", "rear"]
    assert {path.name for path in paths["pcd"].iterdir()} == {"front_000000.pcd", "rear_000000.pcd"}
    with pytest.importorskip("rosbags.rosbag2").Reader(paths["bag"]) as bag:
        counts = {name.removeprefix("/lin_dbscan/"): t.msgcount for name, t in bag.topics.items()}
    assert (counts["front/obstacles"], counts["rear/obstacles"], counts["detections"]) == (1, 1, 2)
    assert "obstacles" not in counts


def test_sensors_in_the_parameters_choose_their_topics_and_values(two_sensors, lines):
    values = ["sensors:=[a,rear]", "a.points:=/front/points", "rear.min_cluster_size:=150"]
    found = lines(two_sensors, "--end", 1, *(f"-p{value}" for value in values))
    assert [(line["sensor"], len(line["clusters"])) for line in found] == [("a", 2), ("rear", 1)]


@pytest.mark.parametrize("command", ["view", "evaluate", "tune --out x.yaml", "demo"])
def test_commands_for_one_sensor_refuse_two_topics(two_sensors, command, capsys):
    assert main([*command.split(), str(two_sensors), *BOTH.split()[:4]]) == 2
    assert "--topic is given 2 times" in capsys.readouterr().err


def test_output_frame_moves_figures_and_clouds(two_sensors, tmp_path, lines):
    options = ["--topic", "/rear/points", "--end", "1", "-p", "output_frame:=base", "--pcd"]
    (line,) = lines(two_sensors, *options, tmp_path / "a.pcd")
    assert line["frame_id"] == "base"
    assert line["clusters"][0]["center"][0] == pytest.approx(0.025, abs=0.005)
    (saved,) = open_source(tmp_path / "a.pcd")
    np.testing.assert_allclose(saved.cloud.xyz(), blobs(), atol=1e-6)


@pytest.mark.parametrize(
    ("robot", "more", "x"), [(1, [], 1), (2, [], 2), (1, ["--namespace=robot2"], 2)]
)
def test_each_robot_has_its_own_tf(two_robots, lines, robot, more, x):
    (line,) = lines(two_robots, f"--topic=/robot{robot}/cam/points", "-poutput_frame:=odom", *more)
    assert line["clusters"][0]["center"][0] == pytest.approx(x + 0.025, abs=0.005)


def test_topics_of_two_robots_are_not_one_robots_sensors(two_robots, capsys):
    assert segment(two_robots, "--topic=/robot1/cam/points", "--topic=/robot2/cam/points") == 2
    assert "one robot's topics at a time" in capsys.readouterr().err


@pytest.mark.parametrize("key", ["/robot{}/**", "/robot{}/lin_dbscan", "robot{}/*"])
@pytest.mark.parametrize("sections", [(1,), (1, 2)])
def test_each_robot_has_its_own_section_of_a_file(two_robots, tmp_path, lines, key, sections):
    sizes = {1: 150, 2: 1}
    text = (
        "/**: {ros__parameters: {min_cluster_size: 1, ground.enabled: false, sensor.model: none}}\n"
    )
    for k in sections:
        text += f"{key.format(k)}: {{ros__parameters: {{min_cluster_size: {sizes[k]}}}}}\n"
    (file := tmp_path / "fleet.yaml").write_text(text)
    for robot, clusters in ((1, 1), (2, 2)):
        (line,) = lines(two_robots, f"--topic=/robot{robot}/cam/points", params=file)
        assert len(line["clusters"]) == clusters


def test_sections_of_several_robots_are_never_mixed(tmp_path, capsys):
    text = "/a/**: {ros__parameters: {gamma: 1}}\n/b/**: {ros__parameters: {min_pts: 2}}"
    (file := tmp_path / "fleet.yaml").write_text(text)
    cloud = save_pcd(tmp_path / "a.pcd", blobs())
    assert segment(cloud, params=file) == segment(cloud, "--namespace=c", params=file) == 2
    errors = capsys.readouterr().err
    assert "--namespace /a or --namespace /b" in errors and "nothing for /c/lin_dbscan" in errors
    with pytest.raises(ValueError, match=r"sections for /a/\*\*, /b/"):
        Params.load(file)


@pytest.mark.parametrize("stamp", [0, 5 * 10**9])
def test_stamps_that_stand_still_give_way_to_the_bags_times(tmp_path, stamp):
    made, entries = Messages(), []
    for k in range(3):
        entries.append(("/tf", START_NS + k * STEP_NS, made.tf("odom", "camera", stamp, (k, 0, 0))))
        entries.append(("/points", START_NS + k * STEP_NS + 1, made.cloud(blobs(), stamp)))
    source = open_source(write_mcap(tmp_path / "a.mcap", entries))
    clouds = [frame.cloud for frame in placed(source, Params(fixed_frame="odom"))]
    assert np.diff([cloud.stamp_ns for cloud in clouds]).tolist() == [STEP_NS] * 2
    assert [cloud.to_fixed[0, 3] for cloud in clouds] == [0, 1, 2]
    assert "the times of recording are used" in source.notes[0]


def test_a_bags_tf_gives_the_base_with_no_parameter(tmp_path):
    made = Messages()
    entries = [("/tf_static", 1, made.tf("base_link", "camera", 0, (0, 0, 0.5))), *made.clouds([0])]
    (frame,) = placed(open_source(write_mcap(tmp_path / "a.mcap", entries)), Params())
    assert (frame.cloud.base_frame, frame.cloud.to_base[2, 3]) == ("base_link", 0.5)


def test_scales_in_the_parameters_hold_offline(tmp_path, lines):
    (line,) = lines(save_pcd(tmp_path / "a.pcd", blobs() * 1000), "-pcloud_scale:=1000")
    assert [each["points"] for each in line["clusters"]] == [100, 199]
    np.save(image := tmp_path / "a.npy", np.full((20, 20), 6000, np.uint16))
    options = image, "--intrinsics", 500, 500, 10, 10, "-pdepth_scale:=4000"
    assert lines(*options)[0]["clusters"][0]["center"][2] == pytest.approx(1.5)
    assert lines(*options, "--depth-scale", 2000)[0]["clusters"][0]["center"][2] == pytest.approx(3)


def test_float_depth_in_whole_millimetres_is_recognised(tmp_path, lines):
    np.save(tmp_path / "a.npy", np.float32(1510 + np.indices((20, 20))[0]))
    (line,) = lines(tmp_path / "a.npy", "--intrinsics", 500, 500, 10, 10)
    assert line["clusters"][0]["centroid"][2] == pytest.approx(1.5195, abs=1e-3)
