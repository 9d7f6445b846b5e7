"""`lin-dbscan view`, as a user runs it."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from lin_dbscan_ros import Params
from lin_dbscan_ros.cli.main import main
from lin_dbscan_ros.offline.drawing import window
from lin_dbscan_ros.offline.drawing.rerun_file import save_recording
from lin_dbscan_ros.offline.reading.sources import open_source
from lin_dbscan_ros.offline.replay import replay

Image = pytest.importorskip("PIL.Image")
BLOCK = np.mgrid[0:0.3:0.02, 0:0.3:0.02, 2:2.1:0.02].reshape(3, -1).T


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Three frames in `in`, with no display and no Open3D."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "open3d", None)
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    os.mkdir("in")
    for k in range(3):
        np.save(f"in/{k}.npy", np.vstack([BLOCK, BLOCK + np.array([0.5 + 0.1 * k, 0, 0])]))
    return tmp_path


def view(words):
    return main(["view", "--params", "paper", *words.split()])


def test_a_png_shows_the_first_frame_chosen_from_the_front_and_from_above(folder, capsys):
    assert view("in --start 1 --save first.png") == 0
    assert "a PNG shows one frame" in capsys.readouterr().err
    assert view("in/1.npy --save only.png") == 0
    assert capsys.readouterr() == ("", "")
    assert Image.open("only.png").size == (1280, 480)
    assert (folder / "first.png").read_bytes() == (folder / "only.png").read_bytes()


@pytest.mark.parametrize(
    ("pace", "milliseconds"), [("--fps 10", 100), ("--fps 900", 20), ("", 500)]
)
def test_a_gif_loops_through_every_frame_at_the_recorded_pace(folder, pace, milliseconds):
    assert view(f"in {pace} --view front --size 200 100 --save film.GIF") == 0
    film, shots = Image.open("film.GIF"), set()
    assert (film.size, film.n_frames, film.info["loop"]) == ((200, 100), 3, 0)
    for k in range(3):
        film.seek(k)
        assert film.info["duration"] == milliseconds
        shots.add(film.convert("RGB").tobytes())
    assert len(shots) == 3


def test_a_gifs_frame_looks_like_the_png(folder):
    assert view("in/0.npy --save a.gif") == view("in/0.npy --save a.png") == 0
    gif, png = (np.array(Image.open(name).convert("RGB"), int) for name in ("a.gif", "a.png"))
    assert np.abs(gif - png).mean() < 3


def test_a_rerun_recording_holds_each_frames_points_boxes_and_tracks(folder):
    chunks = pytest.importorskip("rerun.chunk")
    assert view("in --fps 10 -p tracks.enabled:=true --save run.rrd") == 0
    rows = {}
    for chunk in chunks.RrdReader("run.rrd").stream():
        batch = chunk.to_record_batch()
        batch = batch.select([name for name in batch.schema.names if name != "log_time"])
        rows.setdefault(chunk.entity_path, []).extend(batch.to_pylist())
    boxes, points = rows["/world/cloud/boxes/object"], rows["/world/cloud/points/object"]
    assert [row["frame"] for row in boxes] == [0, 1, 2]
    assert (boxes[2]["stamp"] - boxes[0]["stamp"]).total_seconds() == 0.2
    assert boxes[2]["Boxes3D:labels"] == ["object 1", "object 2"]
    assert boxes[2]["Boxes3D:centers"][1] == pytest.approx([0.84, 0.14, 2.05], abs=1e-3)
    assert np.allclose(points[1]["Points3D:positions"], np.load("in/1.npy"))
    assert [len(trail) for trail in rows["/world/tracks"][2]["LineStrips3D:strips"]] == [3, 3]


def test_a_recording_that_cannot_be_written_gives_an_error_and_does_not_hang(folder):
    pytest.importorskip("rerun")
    with pytest.raises(FileNotFoundError):
        save_recording(replay(open_source("in"), Params()), "in", folder / "absent/run.rrd")


def test_without_rerun_it_says_how_to_get_it_and_leaves_no_file(folder, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "rerun", None)
    assert view("in --save run.rrd") == 2
    assert "pip install rerun-sdk" in capsys.readouterr().err and os.listdir() == ["in"]


def test_an_unreadable_frame_is_left_out_of_the_film_and_the_exit_code_tells(folder, capsys):
    (folder / "in/1.npy").write_bytes(b"junk")
    assert view("in --save film.gif") == 3
    assert "1.npy" in capsys.readouterr().err
    assert Image.open("film.gif").n_frames == 2


def test_a_file_is_replaced_only_with_force(folder):
    (folder / "a.png").write_text("mine")
    assert view("in --save a.png") == 2
    assert (folder / "a.png").read_text() == "mine"
    assert view("in --save a.png --force") == 0
    assert Image.open("a.png").format == "PNG"


def test_a_depth_image_is_read_and_never_overwritten(folder, capsys):
    Image.fromarray(np.full((24, 32), 1500, np.uint16)).save("depth.png")
    assert view("depth.png --intrinsics 30 30 16 12 --save out.png") == 0
    assert view("depth.png --intrinsics 30 30 16 12 --save depth.png --force") == 2
    assert "is an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("in --save a.jpg", "must end in .png or .gif"),
        ("in --save a.png --size 0 100", "--size must be from"),
        ("in --save a.gif --start 9", "no frame there"),
        ("gone.pcd --save a.png", "gone.pcd"),
        ("in", "DISPLAY is not set. With --save"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(folder, capsys, words, cause):
    assert view(words) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line
    assert os.listdir() == ["in"]


def test_without_open3d_the_window_says_how_to_get_it(folder, capsys, monkeypatch):
    monkeypatch.setattr(window, "check_x_display", lambda: None)
    assert view("in") == 2
    assert "pip install open3d. With --save" in capsys.readouterr().err


def test_a_system_library_that_open3d_lacks_is_named(folder, capsys, monkeypatch):
    (folder / "open3d.py").write_text("raise ImportError('libusb-1.0.so.0: cannot open')")
    monkeypatch.delitem(sys.modules, "open3d")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(window, "check_x_display", lambda: None)
    assert view("in") == 2
    assert "apt install libusb-1.0-0" in capsys.readouterr().err


# Each key is pressed once the window has reported what the one before did.
PRESS_KEYS = """
import subprocess, sys
view = [sys.executable, "-m", "lin_dbscan_ros", "view", "--params", "paper", "in"]
with subprocess.Popen(["timeout", "200", *view], stderr=subprocess.PIPE, text=True) as window:
    lines = (line for line in window.stderr if "clusters" in line or "lin-dbscan:" in line)
    for key in ("Right", "Up", "Left", "q"):
        print(next(lines).partition(", ground")[0].strip(), flush=True)
        subprocess.run(["xdotool", "mousemove", "300", "300", "key", key], check=True)
sys.exit(window.returncode)
"""


def test_keys_in_the_real_window_step_frames_change_gamma_and_quit(folder, request):
    if not (shutil.which("xvfb-run") and shutil.which("xdotool")):
        pytest.skip("the window needs xvfb-run and xdotool")
    paths = [str(request.config.rootpath), *filter(None, [os.getenv("PYTHONPATH")])]
    done = subprocess.run(
        ["xvfb-run", "-a", sys.executable, "-c", PRESS_KEYS],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
        capture_output=True,
        text=True,
        check=False,
    )
    if "needs open3d" in done.stdout or "no OpenGL" in done.stdout:
        pytest.skip(done.stdout)
    assert done.stdout.splitlines() == [
        "0.npy: gamma 0.05, clusters 2",
        "1.npy: gamma 0.05, clusters 2",
        "1.npy: gamma 0.062, clusters 2",
        "0.npy: gamma 0.062, clusters 2",
        "-p gamma:=0.062",
    ]
    assert done.returncode == 0
