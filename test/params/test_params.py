import numpy as np
import pytest

from lin_dbscan_ros import InputError, Params
from lin_dbscan_ros.params import DECLARATIONS
from lin_dbscan_ros.params.files import format_file, parse_override, presets, read_file


def load(tmp_path, content):
    path = tmp_path / "robot.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Params.load(path)


def test_the_defaults_are_the_kinect_preset():
    assert Params.load("kinect") == Params()


def test_the_five_presets_ship():
    assert set(presets()) == {"kinect", "legs", "lidar", "paper", "tabletop"}


@pytest.mark.parametrize("name", presets())
def test_a_preset_gives_each_value_in_its_declared_type_as_ros_demands(name):
    for key, value in read_file(presets()[name]).items():
        default = DECLARATIONS[key].default
        assert type(value) is (list if isinstance(default, tuple) else type(default)), key


def test_the_paper_preset_has_no_stage_but_the_algorithm():
    values = Params.load("paper").values()
    assert not [name for name, value in values.items() if name.endswith(".enabled") and value]
    assert (values["sensor.model"], values["min_cluster_size"]) == ("none", 1)


def test_every_number_has_a_range_that_holds_its_default():
    for declaration in DECLARATIONS.values():
        if not isinstance(declaration.default, bool | str) and declaration.name != "sensors":
            assert declaration.low <= np.min(declaration.default), declaration.name
            assert declaration.high >= np.max(declaration.default), declaration.name


def test_whole_numbers_and_floats_stand_in_for_each_other():
    params = Params().updated({"gamma": 1, "min_pts": 3.0})
    assert (repr(params.gamma), repr(params.min_pts)) == ("1.0", "3")


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"gamma": 0}, "gamma must be from 1e-05 to 100000 m, not 0"),
        ({"gamma": float("nan")}, "gamma must be a finite number"),
        ({"gamma": "0,05"}, "gamma must be a finite number, not '0,05'"),
        ({"gamma": True}, "gamma must be a finite number"),
        ({"min_pts": 1.5}, "min_pts must be a whole number"),
        ({"min_pts": 10**400}, "min_pts must be from 1"),
        ({"ground.enabled": "yes please"}, "ground.enabled must be true or false"),
        ({"sensor.model": "sonar"}, "one of camera, lidar, none"),
        ({"crop.box_min": [1, 2]}, "a list of 3 numbers"),
        ({"crop.min_range": 30}, r"crop.min_range \(30\) must be below crop.max_range \(20\)"),
        ({"gama": 0.1}, "did you mean 'gamma'"),
        ({"max_range": 3}, "did you mean 'crop.max_range'"),
    ],
)
def test_a_bad_value_is_refused_with_the_reason(values, reason):
    with pytest.raises(InputError, match=reason):
        Params().updated(values)


def test_limits_that_are_in_order_only_together_can_be_set_together():
    assert Params().updated({"crop.min_range": 30, "crop.max_range": 40}).crop.min_range == 30


@pytest.mark.parametrize(
    "content",
    [
        "/**:\n  ros__parameters:\n    gamma: 1e-2\n    crop: {max_range: 4}\n",
        "lin_dbscan:\n  ros__parameters:\n    gamma: .01\n    crop.max_range: 4.0\n",
        "robot:\n  lin_dbscan:\n    ros__parameters: {gamma: 0.01, crop.max_range: 4}\n"
        "amcl:\n  ros__parameters: {alpha1: 0.2}\n",
        "/lin_dbscan:\n  ros__parameters: {gamma: 0.01, crop.max_range: 4, use_sim_time: true}\n",
        "gamma: 0.01\ncrop.max_range: 4\n",
        b"\xef\xbb\xbfgamma: 0.01\r\ncrop.max_range: 4 # \xb0\r\n",
        "gamma: 0.01\r\ncrop.max_range: 4\r\n".encode("utf-16"),
    ],
    ids=["wildcard", "node name", "among others", "dumped", "bare", "Windows", "UTF-16"],
)
def test_a_file_is_read_however_it_was_keyed_or_saved(tmp_path, content):
    assert load(tmp_path, content) == Params().updated({"gamma": 0.01, "crop.max_range": 4})


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "it holds no parameters"),
        ("gamma: 0.1\ngamma: 0.2\n", "line 2: gamma is set twice"),
        ("crop.max_range: 1\ncrop: {max_range: 2}\n", "crop.max_range is set twice"),
        ("gamma: [0.1\n", "not valid YAML"),
        ("min_pts: 1:30\n", "min_pts must be a finite number"),
        ("/**:\n  ros__parameters:\n    min_pts: 2\n  gamma: 0.1\n", "check its indent"),
        ("a: &a [*a]\n", "nested list"),
        ("a: &a {b: *a}\n", "nested too deeply"),
        ("#" * 2_000_000, "too large for a parameter file"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_file_is_refused_by_name_with_the_cause(tmp_path, content, reason):
    with pytest.raises(InputError, match=f"robot.yaml: .*{reason}"):
        load(tmp_path, content)


def test_an_unknown_preset_gets_the_list_of_presets():
    with pytest.raises(InputError, match=r"kinekt is neither a file nor a preset \(kinect, legs"):
        Params.load("kinekt")


def test_a_written_file_reads_back_the_same(tmp_path):
    params = Params.load("lidar").updated({"target_frame": "off", "crop.body_max": [1, 1e-5, 3]})
    assert load(tmp_path, format_file(params.values())) == params


def test_an_override_is_read_as_yaml():
    assert parse_override("gamma:=1e-2") == ("gamma", 0.01)
    assert parse_override("crop.box_min:=[0, -1, 2.5]") == ("crop.box_min", [0, -1, 2.5])
    with pytest.raises(InputError, match="name:=value"):
        parse_override("gamma=0.1")


def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path):
    rng = np.random.default_rng(0)
    clean = np.frombuffer(presets()["paper"].read_bytes(), np.uint8)
    refusals = []
    for _ in range(300):
        damaged = clean.copy()
        damaged[rng.integers(len(clean), size=2)] = rng.choice(list(b"\0\xff\n\t :-[{*&!?|'0"), 2)
        try:
            load(tmp_path, damaged.tobytes())
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all("robot.yaml" in text and "\n" not in text for text in refusals)


@pytest.mark.parametrize(
    ("node", "gamma", "min_pts"), [("/front/lin_dbscan", 0.1, 2), ("/rear/lin_dbscan", 0.2, 3)]
)
def test_a_nodes_full_name_chooses_among_sections(tmp_path, node, gamma, min_pts):
    file = tmp_path / "robot.yaml"
    file.write_text(
        "/**: {ros__parameters: {min_pts: 2, use_sim_time: true}}\n"
        "/rear/*: {ros__parameters: {min_pts: 3}}\n"
        "front: {lin_dbscan: {ros__parameters: {gamma: 0.1}}}\n"
        "/rear/lin_dbscan: {ros__parameters: {gamma: 0.2}}\n"
    )
    assert read_file(file, node) == {"gamma": gamma, "min_pts": min_pts, "use_sim_time": True}
