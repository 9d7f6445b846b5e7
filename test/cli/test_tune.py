import json
from pathlib import Path

import numpy as np
import pytest
from offline.plates import plates, save

from lin_dbscan_ros import Params
from lin_dbscan_ros.cli.main import main

pytest.importorskip("matplotlib")
pytest.importorskip("scipy")

# Points are 1 cm apart, and plates 5 cm: gamma 0.05 joins them, and 0.01 to 0.025 must part them.
CLOSE = [plates(shift, shift + 0.24, shift + 0.48) for shift in (0, 0.013, 0.027)]


@pytest.fixture
def tune(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def tune(*words):
        code = main(["tune", *map(str, words), "--params", "paper", "--json"])
        out, err = capsys.readouterr()
        return code, json.loads(out or "null"), err

    return tune


def test_with_truth_it_writes_parameters_that_score_as_it_says(tune, tmp_path, capsys):
    folder = save(tmp_path / "run", CLOSE)
    code, result, _ = tune(folder, "-p", "crop.max_range:=7")
    assert code == 0
    assert result["fitted"] == {"frames": ["0.npy", "1.npy"], "before": 0, "after": 1}
    assert result["held_out"] == {"frames": ["2.npy"], "before": 0, "after": 1}
    expected = Params.load("paper").updated({"crop.max_range": 7} | result["changed"])
    assert Params.load("tuned.yaml") == expected and list(result["changed"]) == ["gamma"]
    assert "narrowest gap" in Path("tuned.yaml").read_text()
    assert Path("tuned.png").read_bytes().startswith(b"\x89PNG")
    assert main(["evaluate", folder, "--params", "tuned.yaml", "--fail-under", "object_f1=1"]) == 0


def test_what_scores_worse_on_the_held_out_frames_is_not_proposed(tune, tmp_path):
    one_object = plates(0, 0.24, 0.48, labels=[1, 1, 1])
    _, result, _ = tune(save(tmp_path / "run", [*CLOSE[:2], one_object]), "--vary", "gamma")
    assert (result["held_out"]["before"], result["held_out"]["after"]) == (1, 0)
    assert "The held-out score fell" in Path("tuned.yaml").read_text()
    assert Params.load("tuned.yaml") == Params.load("paper") and "gamma" in result["rejected"]


def test_without_truth_a_gamma_that_leaves_more_noise_is_not_proposed(tune, tmp_path):
    fringe = plates(0)[:20]  # A row 4 cm from a plate: too few points to be a cluster of its own.
    fringe["x"] = -0.035
    folder = save(tmp_path / "run", [np.append(CLOSE[0], fringe)], truth=False)
    _, result, _ = tune(folder, "-p", "min_cluster_size:=50")
    assert result["all_frames"]["noise_share"] == {"before": 0, "after": 20 / 1220}
    assert result["changed"] == {} and result["rejected"]["gamma"] <= 0.025


def test_what_the_command_line_sets_is_not_searched(tune, tmp_path):
    _, result, _ = tune(save(tmp_path / "run", CLOSE[:1]), "--gamma", "0.2", "--score", "ari")
    assert (result["params"]["gamma"], result["score"], result["held_out"]) == (0.2, "ari", None)


def test_without_truth_it_picks_the_plateau_that_parts_the_objects(tune, tmp_path):
    _, result, _ = tune(save(tmp_path / "run", CLOSE, truth=False))
    assert result["knee"] == pytest.approx(0.01, rel=0.01)
    assert 0.01 <= Params.load("tuned.yaml").gamma <= 0.025
    assert Path("tuned.png").exists()


def test_truth_can_be_ignored(tune, tmp_path):
    assert "plateau" in tune(save(tmp_path / "run", CLOSE[:1]), "--no-truth")[1]


def test_the_node_loads_the_file_as_it_is(tune, tmp_path):
    rclpy = pytest.importorskip("rclpy")
    from ros.rig import open_rig

    _, result, _ = tune(save(tmp_path / "run", CLOSE[:1]), "--vary", "gamma")
    with open_rig(tmp_path) as rig:  # A process keeps the profile of its first node.
        node = rclpy.create_node(
            "lin_dbscan",
            context=rig.node.context,
            cli_args=["--ros-args", "--params-file", "tuned.yaml"],
            automatically_declare_parameters_from_overrides=True,
        )
        names = [name for name, value in result["params"].items() if value != []]  # ROS has none.
        loaded = {name: node.get_parameter(name).value for name in names}
        node.destroy_node()
    assert Params().updated(loaded) == Params.load("tuned.yaml")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--score", "noise_share"], "cannot be maximised"),
        (["--score", "ari"], "need true labels"),
        (["--vary", "gama"], "did you mean 'gamma'"),
        (["--vary", "tracks.enabled"], "a number above 0"),
        (["--gamma", "0.1"], "leave it unset"),
        (["--max-frames", "0"], "1 or more"),
        (["-o", "run/0.npy", "--force"], "ends in .yaml"),
        (["-o", "old.yaml"], "--force"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tune, tmp_path, words, cause):
    Path("old.yaml").write_text("kept")
    code, _, err = tune(save(tmp_path / "run", CLOSE[:1], truth=False), *words)
    assert code == 2 and cause in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["old.yaml", "run"]
    assert Path("old.yaml").read_text() == "kept"


def test_a_table_in_any_units_is_tuned(tune):
    cloud = CLOSE[0][::3]
    np.savetxt("t.dat", np.column_stack([cloud["x"] * 5000, cloud["y"] * 5000, cloud["label"]]))
    _, result, _ = tune("t.dat", "--truth-column", "3", "--vary", "gamma")
    assert (result["score"], result["fitted"]["after"]) == ("f", 1)
