"""`lin-dbscan segment` as a user meets it: exit codes, messages, signals and a full disk."""

import json
import os
import resource
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from offline.reading.formats.samples import DEPTH, image
from offline.recordings import ROOT, Messages, blobs, save_pcd, segment, start_command, write_mcap

from lin_dbscan_ros.cli.main import COMMANDS, main
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.bags import decoding
from lin_dbscan_ros.scene.segmenter import Segmenter

OUTPUTS = {"labels": "npz", "jsonl": "jsonl", "csv": "csv", "pcd": "pcd", "ply": "ply"}


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_pcd(tmp_path / "in.pcd", blobs())


def test_one_frame_is_a_table_of_its_clusters_largest_first(capsys):
    assert segment("in.pcd") == 0
    out, err = capsys.readouterr()
    head, _, *rows = out.splitlines()
    assert head.startswith("in.pcd: 300 points, 299 valid") and head.endswith("2 clusters")
    assert ([row.split()[:2] for row in rows], err) == ([["2", "199"], ["1", "100"]], "")


def test_override_beats_the_parameter_file(tmp_path, capsys):
    (tmp_path / "my.yaml").write_text("/**:\n  ros__parameters:\n    min_cluster_size: 1000000\n")
    counts = []
    for extra in ([], ["-p", "min_cluster_size:=1"]):
        assert main(["segment", "in.pcd", "--json", "--params", "my.yaml", *extra]) == 0
        counts.append(len(json.loads(capsys.readouterr().out)["clusters"]))
    assert counts == [0, 2]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("absent.pcd", "absent.pcd: No such file"),
        ("in.pcd -p gama:=1", "gamma"),
        ("in.pcd --params absent.yaml", "absent.yaml"),
        ("in.pcd --every 0", "--every must be"),
        ("in.pcd --start -1", "--start must be"),
        ("in.pcd --start 2 --end 2", "--end (2) must be above"),
        ("in.pcd --depth-scale nan", "--depth-scale must be"),
        ("in.pcd --intrinsics 0 1 1 1", "--intrinsics must be"),
        ("in.pcd --jobs 0", "--jobs must be"),
        ("in.pcd --pcd in.pcd --force", "in.pcd is an input"),
        (". --pcd . --force", "holds an input"),
        ("in.pcd --csv out --jsonl ./out", "another output"),
        ("in.pcd --csv in.pcd/out", "in.pcd/out cannot be written"),
        ("in.pcd --csv=", "a path is empty"),
        ("in.pcd in.pcd --csv out.csv", "out/{name}.csv"),
        ("in.pcd -p target_frame:=base", "no transform"),
    ],
)
def test_bad_input_is_one_line_exit_code_2_and_no_output(capsys, words, cause):
    assert segment(*words.split()) == 2
    out, err = capsys.readouterr()
    assert cause in err and err.count("\n") == 1
    assert (out, os.listdir()) == ("", ["in.pcd"])


@pytest.mark.parametrize("kind", OUTPUTS)
def test_existing_output_is_replaced_only_with_force(tmp_path, capsys, kind):
    (path := tmp_path / f"out.{OUTPUTS[kind]}").write_bytes(b"old")
    assert (segment("in.pcd", f"--{kind}", path), path.read_bytes()) == (2, b"old")
    assert "--force" in capsys.readouterr().err
    assert segment("in.pcd", f"--{kind}", path, "--force") == 0 and path.read_bytes() != b"old"


def test_parameter_file_is_an_input_too(tmp_path, capsys):
    (tmp_path / "my.yaml").write_text("/**:\n  ros__parameters:\n    gamma: 0.1\n")
    assert main(["segment", "in.pcd", "--params", "my.yaml", "--csv", "my.yaml", "--force"]) == 2
    assert "my.yaml is an input" in capsys.readouterr().err


def test_bag_cut_short_gives_its_whole_frames_a_warning_and_exit_code_3(tmp_path, capsys):
    bag = write_mcap(tmp_path / "run.mcap", Messages().clouds(range(5)), use_chunking=False)
    os.truncate(bag, bag.read_bytes().index(blobs(3).tobytes()) + 100)
    assert segment(bag, "--labels", "out.npz") == 3
    assert "run.mcap: it is cut short" in capsys.readouterr().err
    with np.load("out.npz") as saved:
        assert list(saved) == ["0", "1", "2"]


@pytest.mark.parametrize("fault", [InputError("too many cells"), MemoryError()])
def test_frame_that_the_pipeline_refuses_is_lost_alone(tmp_path, capsys, monkeypatch, fault):
    save_pcd(tmp_path / "big.pcd", blobs(points=301))
    real = Segmenter.segment

    def limited(self, cloud):
        if len(cloud) > 300:
            raise fault
        return real(self, cloud)

    monkeypatch.setattr(Segmenter, "segment", limited)
    assert segment(".") == 3
    out, err = capsys.readouterr()
    assert out.startswith("in.pcd") and "warning: big.pcd" in err
    assert segment("big.pcd") == 2


@pytest.mark.parametrize(
    "option", [*(f"--{kind}=out" for kind in OUTPUTS), "--bag=out", "--bag=o.mcap"]
)
def test_full_disk_names_the_output_and_leaves_none(tmp_path, capsys, option):
    bag = write_mcap(tmp_path / "run.mcap", Messages().clouds(range(40)))
    assert segment(bag, option) == 0  # Kernels are compiled and saved while there is room.
    os.mkdir("full")
    os.chdir("full")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, limits[1]))
    try:
        code = segment(bag, option)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (code, os.listdir()) == (2, [])
    assert f"{option.partition('=')[2]} cannot be written" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("stop", "code"),
    [(signal.SIGINT, 130), (signal.SIGTERM, -15), (signal.SIGKILL, -9), (None, 141)],
    ids=["ctrl-c", "sigterm", "sigkill", "reader leaves"],
)
def test_run_that_is_stopped_leaves_no_output(tmp_path, stop, code):
    write_mcap(tmp_path / "run.mcap", Messages().clouds(range(400)))  # More than a pipe holds.
    before = set(os.listdir())
    words = [
        "run.mcap",
        "--json",
        "--labels",
        "a.npz",
        "--csv",
        "a.csv",
        "--pcd",
        "clouds",
        "--bag",
        "bag",
    ]
    with start_command("segment", "--params", "paper", *words) as process:
        assert process.stdout.readline()
        process.send_signal(stop) if stop else process.stdout.close()
        _, err = process.communicate(timeout=120)
    assert process.returncode == code and "Traceback" not in err
    if stop == signal.SIGKILL:  # Hidden scraps are left, which the next run clears.
        assert segment(*words, "--end", 1) == 0
        before |= {"a.npz", "a.csv", "clouds", "bag"}
    assert set(os.listdir()) == before


def test_memory_is_flat_at_ten_times_the_length_with_every_output(tmp_path):
    peaks = []
    for frames in (1, 3, 30):  # The first run loads what all need.
        bag = write_mcap(tmp_path / "run.mcap", Messages().clouds(range(frames), points=20_000))
        tracemalloc.start()
        code = segment(bag, "--force", *(f"--{kind}={kind}" for kind in [*OUTPUTS, "bag"]))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert code == 0
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize(
    ("module", "words", "package"),
    [
        ("mcap.reader", "run.mcap", "mcap"),
        ("rosbags.typesys", "run.mcap", "rosbags"),
        ("rosbags.rosbag2", "in.pcd --bag out", "rosbags"),
        ("PIL.Image", "a.tif --intrinsics 1 1 0 0", "pillow"),
        ("distributed", "in.pcd --scheduler 127.0.0.1:0", "'dask[distributed]'"),
    ],
)
def test_missing_library_is_named(tmp_path, capsys, monkeypatch, module, words, package):
    write_mcap(tmp_path / "run.mcap", Messages().clouds([0]))
    (tmp_path / "a.tif").write_bytes(image(DEPTH, "TIFF"))
    decoding.typestore.cache_clear()
    decoding._common_store.cache_clear()
    monkeypatch.setitem(sys.modules, module, None)
    assert segment(*words.split()) == 2
    assert capsys.readouterr().err.endswith(f"pip install {package}\n")


def test_help_imports_neither_numba_nor_open3d():
    script = f"""
import contextlib, sys
from lin_dbscan_ros.cli.main import main
for words in [[], *([name] for name in {list(COMMANDS)})]:
    with contextlib.suppress(SystemExit):
        main([*words, "--help"])
    assert not {{"numba", "open3d"}} & sys.modules.keys(), words
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("usage:") == len(COMMANDS) + 1
