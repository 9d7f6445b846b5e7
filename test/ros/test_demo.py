"""`lin-dbscan demo`, as a user runs it."""

# The first import skips the module where there is no ROS.
from ros.rig import COMMAND, COMPILING, ROOT, STAND_INS  # isort: skip

import re

import numpy as np
import pytest
from ros.frames import patches

Image = pytest.importorskip("PIL.Image")


def demo(rig, *arguments, **variables):
    process = rig.run(*COMMAND, "demo", *arguments, **variables)
    assert rig.finish(process, COMPILING) == 0, process.log()
    return process.log()


def test_with_no_files_it_shows_the_simulated_room_and_replaces_no_picture(rig):
    (rig.folder / "lin-dbscan-demo.png").write_text("mine")
    said = demo(rig, "--frames", 4)
    assert re.search(r"frames sent +4 .*\nframes returned +[1-4]\n", said)
    assert 3 < int(re.search(r"clusters +(\d+)", said)[1]) < 60
    assert re.search(r"latency +[\d.]+ ms median", said)
    assert (rig.folder / "lin-dbscan-demo.png").read_text() == "mine"
    colours = Image.open(rig.folder / "lin-dbscan-demo-2.png").getcolors(10**6)
    assert sum(count for count, rgb in colours if max(rgb) - min(rgb) > 60) > 50_000


@pytest.mark.parametrize("with_tf", [True, False])
def test_a_robots_three_sensors_are_answered_and_drawn_in_one_picture(rig, with_tf):
    if not with_tf and not STAND_INS:
        pytest.skip("tf2_msgs is installed")
    path = {} if with_tf else {"PYTHONPATH": str(ROOT)}
    said = demo(rig, "--robot", "--frames", 3, "--rate", 5, "--save", "a.png", **path)
    assert ("has no TF" in said) != with_tf
    assert re.search(r"frames sent +9 .*\nframes returned +[3-9]\n", said)
    assert 7 <= int(re.search(r"clusters +(\d+)", said)[1]) < 40  # Six things, a person, and walls.
    picture = np.array(Image.open(rig.folder / "a.png"))
    rows, columns = np.nonzero((picture == (255, 215, 0)).all(axis=2))
    assert np.ptp(rows) > 2 * np.ptp(columns)  # The three sensors, one behind another.


def test_each_of_several_files_gets_its_own_answer(rig):
    for name, count in (("two.npy", 2), ("five.npy", 5)):
        np.save(rig.folder / name, patches(count))
    said = demo(rig, "two.npy", "five.npy", "--params", "paper", "--frames", 6, "--save", "a.png")
    assert re.findall(r"clusters +(\d+) in (\S+)", said) == [("2", "two.npy"), ("5", "five.npy")]
    assert Image.open(rig.folder / "a.png").size == (1280, 2 * 480)
