"""Command lines and launch arguments that worked with 8ed393c keep working."""

import re
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path

import pytest

from lin_dbscan_ros import Params, __version__
from lin_dbscan_ros.cli.main import main
from lin_dbscan_ros.ros.launching import ARGUMENTS, plan

ROOT = Path(__file__).resolve().parents[2]
STORED = Path(__file__).with_name("8ed393c")

PARAMS = "--params legs | -p gamma:=0.03 -p min_pts:=2"
READING = (
    "--topic /points | --intrinsics 525 525 319.5 239.5 | --depth-scale 5000 | --fps 7.5"
    " | --start 1 | --end 9 | --every 2"
)
FLEET = "--jobs 2 | --scheduler tcp://127.0.0.1:8786 | --resume done"
TABLE = (
    "--gamma 0.5 | --min-pts 2 | --columns x,y | --delimiter ; | --decimal . | --decimal ,"
    " | --skip-lines 1 | --precision float32 | --precision float64"
)
TRUTH = "--truth ids.npz | --first-object 20 | --min-object-points 50 | --truth-column class"
# Each subcommand with its inputs, and the flags that may follow.
FLAGS = {
    "demo": "--frames 5",
    "demo a b": f"{PARAMS} | {READING} | --frames 5 | --rate 2.5 | --save a.png | --force",
    "play a b": (
        f"{READING} | --rate 2.5 | --loop | --as cloud | --as depth | --as compressed"
        " | --to /points | --frame-id camera | --best-effort | --wait 1.5"
    ),
    "segment a b": (
        f"{PARAMS} | {READING} | {FLEET} | --json | --labels a.npz | --jsonl a.jsonl | --csv a.csv"
        " | --pcd a.pcd | --ply a.ply | --bag a.mcap | --force"
    ),
    "cluster a": (
        f"{TABLE} | --min-cluster-size 3 | --missing noise | --missing assign | --plot a.png"
        " | --force"
    ),
    "evaluate a b": (
        f"{PARAMS} | {READING} | {TABLE} | {TRUTH} | {FLEET} | --fail-under object_f1=0.9"
        " | --fail-over missed=0 | --json | --report a.html | --force"
    ),
    "tune a b": (
        f"{PARAMS} | {READING} | {TABLE} | {TRUTH} | --score f | --vary gamma,min_pts | --no-truth"
        " | --max-frames 4 | -o a.yaml | --output a.yaml | --plot a.png | --json | --force"
    ),
    "view a b": (
        f"{PARAMS} | {READING} | --save a.gif | --view front | --view top | --view both"
        " | --size 640 480 | --force"
    ),
    "doctor": "--topic /points | --seconds 1.5",
}
BENCHMARKS = (
    "clusterer clusterer_cliffs clusterer_paper clusterer_scaling ground node_latency node_rate "
    "node_soak node_start node_udp offline paper people pictures pipeline tabletop tracker_cost "
    "tracks"
)
LAUNCH_ARGUMENTS = {
    "points": "/camera/points",
    "depth": "/camera/depth",
    "camera_info": "/camera/info",
    "params": "lidar",
    "gamma": "0.25",
    "min_pts": "3",
    "target_frame": "base_link",
    "namespace": "front",
    "use_sim_time": "true",
    "respawn": "true",
    "rviz": "true",
    "rviz_frame": "odom",
    "bag": str(STORED / "labelled.mcap"),
}


class Parsed(BaseException):
    """Ends a command once its arguments have been accepted."""


def output_of(*command):
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("command", FLAGS)
def test_a_subcommand_accepts_each_released_flag(command, monkeypatch):
    parse = ArgumentParser.parse_args

    def parse_and_stop(*arguments):
        raise Parsed(parse(*arguments))

    monkeypatch.setattr(ArgumentParser, "parse_args", parse_and_stop)
    for flag in ["", *FLAGS[command].split("|")]:
        with pytest.raises(Parsed):
            main([*command.split(), *flag.split()])


def test_the_command_runs_by_name_and_as_a_module():
    assert output_of("lin-dbscan", "--version").strip() == __version__
    assert "segment" in output_of(sys.executable, "-m", "lin_dbscan_ros", "--help")


def test_both_commands_are_installed():
    declared = re.findall(r'"(\S+) = \S+:\w+"', (ROOT / "setup.py").read_text())
    assert set(declared) >= {"lin-dbscan", "lin_dbscan_node"}


def test_the_benchmarks_run_as_a_module_and_keep_their_names():
    words = re.findall(r"[\w-]+", output_of(sys.executable, "-m", "benchmarks", "--help"))
    assert set(words) >= {"--quick", *BENCHMARKS.split()}


def test_the_launch_file_declares_its_arguments_and_needs_none():
    assert (ROOT / "launch" / "lin_dbscan.launch.py").is_file()
    assert ARGUMENTS.keys() >= LAUNCH_ARGUMENTS.keys()
    wanted = plan({})
    assert Params().updated(wanted.parameters) == Params.load("kinect")
    assert not (wanted.remappings or wanted.respawn or wanted.rviz or wanted.player)


def test_each_launch_argument_has_its_effect():
    wanted = plan(LAUNCH_ARGUMENTS, "/front")
    set_here = {"gamma": 0.25, "min_pts": 3, "target_frame": "base_link", "use_sim_time": True}
    assert wanted.parameters.items() >= {**set_here, "sensor.model": "lidar"}.items()
    assert wanted.remappings == {
        "points": "/camera/points",
        "depth/image": "/camera/depth",
        "depth/camera_info": "/camera/info",
    }
    assert wanted.respawn
    assert "odom" in wanted.rviz
    assert LAUNCH_ARGUMENTS["bag"] in wanted.player
