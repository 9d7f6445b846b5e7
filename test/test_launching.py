"""What the launch file starts for each argument. test_launch_file.py runs it for real."""

import re
import sys
from pathlib import Path

import pytest

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.params.files import presets
from lin_dbscan_ros.ros.launching import ARGUMENTS, plan
from lin_dbscan_ros.ros.topics import TOPICS


def params_file(tmp_path, text):
    (tmp_path / "robot.yaml").write_text(text)
    return {"params": str(tmp_path / "robot.yaml")}


@pytest.fixture
def ros2bag(tmp_path, monkeypatch):
    (tmp_path / "ros2bag.py").touch()
    monkeypatch.syspath_prepend(tmp_path)


def test_with_no_arguments_only_the_node_starts_with_the_default_preset():
    wanted = plan({})
    assert Params().updated(wanted.parameters) == Params.load("kinect")
    assert (wanted.remappings, wanted.respawn, wanted.warnings) == ({}, False, [])
    assert wanted.rviz is wanted.player is None


@pytest.mark.parametrize("name", presets())
def test_params_takes_a_preset_by_name(name):
    assert Params().updated(plan({"params": name}).parameters) == Params.load(name)


def test_a_file_keyed_by_node_name_holds_under_a_namespace(tmp_path):
    given = params_file(tmp_path, "lin_dbscan: {ros__parameters: {gamma: 0.2}}")
    assert plan(given, "/front").parameters == {"gamma": 0.2}


def test_a_file_for_two_cameras_gives_each_its_own_section(tmp_path):
    text = """
    /**: {ros__parameters: {use_sim_time: true}}
    /front/lin_dbscan: {ros__parameters: {gamma: 0.1}}
    rear: {lin_dbscan: {ros__parameters: {gamma: 0.2}}}
    """
    given = params_file(tmp_path, text)
    assert plan(given, "/front").parameters == {"use_sim_time": True, "gamma": 0.1}
    assert plan(given, "/rear").parameters == {"use_sim_time": True, "gamma": 0.2}


def test_other_nodes_sections_are_left_alone(tmp_path):
    text = "amcl: {ros__parameters: {gamma: 9}}\nlin_dbscan: {ros__parameters: {min_pts: 3}}"
    assert plan(params_file(tmp_path, text)).parameters == {"min_pts": 3}


def test_a_misspelt_parameter_is_warned_of_with_the_nearest_name(tmp_path):
    wanted = plan(params_file(tmp_path, "/**: {ros__parameters: {gama: 0.2}}"))
    assert wanted.parameters == {}
    assert "did you mean 'gamma'" in wanted.warnings[0]


def test_arguments_win_over_the_file_and_get_the_declared_type():
    given = {"params": "tabletop", "gamma": "1", "min_pts": "4", "target_frame": "base_link"}
    values = [plan(given).parameters[name] for name in ("gamma", "min_pts", "target_frame")]
    assert values == [1.0, 4, "base_link"]
    assert list(map(type, values)) == [float, int, str]
    assert plan({"gamma": "1e-2"}).parameters["gamma"] == 0.01


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"params": "kinnect"}, "neither a file nor a preset"),
        ({"gamma": "-1"}, "gamma must be from"),
        ({"gamma": "0,05"}, "gamma must be a finite number"),
        ({"min_pts": "1.5"}, "min_pts must be a whole number"),
        ({"rviz": "maybe"}, "rviz must be true or false"),
        ({"bag": "no/such.mcap"}, "such.mcap does not exist"),
    ],
)
def test_a_bad_argument_is_refused_before_anything_starts(given, cause):
    with pytest.raises(InputError, match=cause):
        plan(given)


def test_a_missing_numba_is_named_before_anything_starts(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(InputError, match="numba is not installed"):
        plan({})


def test_a_bad_value_in_the_file_is_refused_with_the_files_name(tmp_path):
    with pytest.raises(InputError, match=r"robot\.yaml: gamma must be"):
        plan(params_file(tmp_path, "/**: {ros__parameters: {gamma: 0}}"))


@pytest.mark.parametrize(
    ("given", "remappings"),
    [
        ({"points": "/cam/points"}, {"points": "/cam/points"}),
        ({"depth": "/d/raw"}, {"depth/image": "/d/raw", "depth/camera_info": "/d/camera_info"}),
        ({"depth": "/d", "camera_info": "/i"}, {"depth/image": "/d", "depth/camera_info": "/i"}),
        (
            {"depth": "d/raw/compressedDepth"},
            {
                "depth/image/compressedDepth": "d/raw/compressedDepth",
                "depth/camera_info": "d/camera_info",
            },
        ),
    ],
)
def test_inputs_are_remapped_and_camera_info_is_found_beside_its_image(given, remappings):
    assert plan(given).remappings == remappings
    assert remappings.keys() <= {topic.name for topic in TOPICS}


@pytest.mark.parametrize("word", ["true", "True", "1"])
def test_switches_take_what_launch_takes_for_true(word):
    wanted = plan({"respawn": word, "rviz": word, "use_sim_time": word})
    assert wanted.respawn and wanted.rviz and wanted.parameters["use_sim_time"] is True


@pytest.mark.parametrize(
    ("given", "frame"),
    [
        ({}, "camera_link"),
        ({"target_frame": "base_link"}, "base_link"),
        ({"output_frame": "odom"}, "odom"),
        ({"target_frame": "base_link", "rviz_frame": "map"}, "map"),
    ],
)
def test_rviz_looks_from_the_frame_asked_for(given, frame):
    wanted = plan({"rviz": "true", **given})
    assert wanted.rviz[-2:] == ["-f", frame]
    assert bool(wanted.rviz_prefix) == (not given)


def test_ros2_bag_plays_a_ros2_bag_and_the_node_follows_its_clock(tmp_path, ros2bag):
    (tmp_path / "metadata.yaml").touch()
    wanted = plan({"bag": str(tmp_path)})
    assert wanted.player == ["ros2", "bag", "play", str(tmp_path), "--loop", "--clock"]
    assert wanted.parameters["use_sim_time"] is True
    assert not plan({"bag": str(tmp_path), "use_sim_time": "false"}).parameters["use_sim_time"]


def write_mcap(path, profile):
    with path.open("wb") as file:
        writer = pytest.importorskip("mcap.writer").Writer(file)
        writer.start(profile=profile)
        writer.finish()


@pytest.mark.parametrize(
    ("profile", "cut", "distribution", "plugin", "by_ros2"),
    [
        ("ros2", 0, "jazzy", False, True),
        ("ros1", 0, "jazzy", False, False),
        ("ros2", 9, "jazzy", False, False),
        ("ros2", 0, "humble", False, False),
        ("ros2", 0, "humble", True, True),
    ],
)
@pytest.mark.parametrize("name", ["run/run_0.mcap", "run"])
def test_ros2_bag_gets_only_an_mcap_that_it_can_open(
    tmp_path, ros2bag, monkeypatch, name, profile, cut, distribution, plugin, by_ros2
):
    mcap = tmp_path / "run" / "run_0.mcap"
    mcap.parent.mkdir()
    mcap.with_name("metadata.yaml").touch()
    write_mcap(mcap, profile)
    mcap.write_bytes(mcap.read_bytes()[: -cut or None])
    (tmp_path / "share" / ("rosbag2_storage_mcap" if plugin else "rosbag2")).mkdir(parents=True)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    monkeypatch.setenv("ROS_DISTRO", distribution)
    wanted = plan({"bag": str(tmp_path / name)})
    assert (wanted.player[0] == "ros2") == by_ros2 == ("use_sim_time" in wanted.parameters)
    assert (wanted.second_player or wanted.player)[2:4] == ["lin_dbscan_ros", "play"]


def test_namespaced_tf_remaps_as_nav2_does():
    assert plan({"namespaced_tf": "true"}).remappings == {"/tf": "tf", "/tf_static": "tf_static"}


def test_a_file_for_several_sensors_reaches_the_node(tmp_path):
    text = "/**: {ros__parameters: {sensors: [front], front: {gamma: 1, preset: lidar}}}"
    parameters = plan(params_file(tmp_path, text)).parameters
    assert parameters == {"sensors": ["front"], "front.gamma": 1.0, "front.preset": "lidar"}


def test_our_player_takes_other_files_and_sends_them_into_the_namespace(tmp_path, ros2bag):
    (tmp_path / "room.pcd").touch()
    wanted = plan({"bag": str(tmp_path / "room.pcd")}, "/front")
    assert wanted.player[:4] == [sys.executable, "-m", "lin_dbscan_ros", "play"]
    assert wanted.player[5:] == ["--loop", "--as", "cloud", "--to", "/front/points"]
    assert "use_sim_time" not in wanted.parameters


def test_our_player_picks_the_named_topic_from_a_ros1_bag(tmp_path):
    (tmp_path / "run.bag").touch()
    player = plan({"bag": str(tmp_path / "run.bag"), "depth": "/d/raw"}).player
    assert player[5:] == ["--topic", "/d/raw", "--loop", "--as", "depth", "--to", "/d/raw"]


def test_our_player_sends_each_sensors_topic(tmp_path):
    (tmp_path / "run.bag").touch()
    given = params_file(tmp_path, "{sensors: [front, top], front.depth: /d/raw}")
    player = plan({"bag": str(tmp_path / "run.bag"), **given}, "/robot").player
    assert player[5:] == ["--topic", "/d/raw", "--topic", "/robot/top/points", "--loop"]


def test_our_player_gets_the_depth_scale_when_it_makes_the_clouds(tmp_path):
    given = {"bag": str(tmp_path), **params_file(tmp_path, "depth_scale: 5000")}
    assert "--depth-scale 5000.0" in " ".join(plan(given).player)
    assert "--depth-scale" not in plan({**given, "depth": "/d"}).player


def test_the_manual_lists_every_argument_and_uses_no_other():
    root = Path(__file__).parents[1]
    table = (root / "docs" / "install.md").read_text("utf-8").split("## Launch arguments")[1]
    first_cells = re.findall(r"^\| (`.*?) \|", table.split("\n## ")[0], re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(first_cells))) == ARGUMENTS.keys()
    manual = "".join(
        page.read_text("utf-8") for page in (root / "README.md", *root.glob("docs/*.md"))
    )
    lines = re.findall(r"(?:lin_dbscan\.launch\.py |<br>`)([^`\n]*)", manual.replace("\\\n", ""))
    assert set(re.findall(r"(\S+):=", " ".join(lines))) <= ARGUMENTS.keys()
