"""Scenes in which a node could say that all is clear, or fall silent for nothing."""

from ros.rig import ERROR, OK, WARN, STAMPS, figures, skip_seconds  # isort: skip

from dataclasses import replace

import numpy as np
import pytest
from ros.frames import cloud
from ros.links import link, static_tf

from lin_dbscan_ros.offline import simulation as sim
from lin_dbscan_ros.offline.simulation.frames import voxel_filtered

KINECT = sim.Camera(0.5, 10, columns=160, rows=120, noise=replace(sim.Noise(), min_range=0.4))
BOX = sim.box((1.15, 0, 0.25), (0.3, 0.3, 0.5), 3)
OPTICAL = (-0.5416752, 0.5416752, -0.4545195, 0.4545195)  # Looking along x, and 10° down.


def wall(x):
    return sim.box((x + 0.05, 0, 1.5), (0.1, 18, 3), sim.WALLS)


def shot(*shapes):
    return sim.snapshot(sim.Room([sim.floor(), *shapes]), KINECT, rng=np.random.default_rng(0))


def image(frame):
    return frame.cloud.xyz().reshape(120, 160, 3)


def obstacles(camera, xyz, frame_id, stamp=None):
    """How many obstacle points a frame gets, or None for silence.

    A frame's obstacles are sent before its labelled cloud, and over the same transport.
    """
    node = camera.node
    stamp = next(STAMPS) if stamp is None else stamp
    camera.ask(cloud(xyz, frame_id=frame_id), stamp=stamp)
    node.rig.take_waiting()
    return next((answer.width for answer in node.answers(stamp, "obstacles")), None)


@pytest.fixture(autouse=True)
def defaults(node, camera):
    node.use("kinect")
    skip_seconds(3)


@pytest.mark.parametrize("name", ["100 m out", "19.2 m out", "millimetres"])
def test_a_frame_that_the_crop_takes_away_is_silence_and_an_error(node, camera, name):
    frame = shot(BOX)
    in_map = image(frame) @ frame.pose[:3, :3].T + frame.pose[:3, 3]
    xyz = 1000 * image(frame) if name[0] == "m" else np.add(in_map, (float(name.split()[0]), 0, 0))
    assert obstacles(camera, xyz, name) is None
    status = node.saying("in metres", lambda: obstacles(camera, xyz, name))
    assert status.level == ERROR


def test_cloud_scale_makes_millimetres_metres(node, camera):
    xyz = image(shot(BOX))
    in_metres = obstacles(camera, xyz, "metres")
    node.set({"cloud_scale": 1000})
    assert obstacles(camera, 1000 * xyz, "millimetres") == pytest.approx(in_metres, abs=2)
    assert in_metres > 20


def test_stray_points_are_silence_from_the_start_and_after_a_pause(node, camera):
    seen = shot(wall(4)).cloud.xyz()
    seen = seen[np.isfinite(seen).all(axis=1)]
    strays = np.random.default_rng(0).choice(seen, 40)
    assert obstacles(camera, strays, "covered") is None
    assert obstacles(camera, seen, "covered")
    assert obstacles(camera, strays, "covered") is None
    node.set({"timeout": 0.1})
    node.saying("do not arrive")
    skip_seconds(5)
    assert obstacles(camera, strays, "covered") is None


@pytest.mark.parametrize("edge", [0.0, -0.12])
def test_a_board_inside_the_least_range_is_no_all_clear(camera, edge):
    board = sim.box((0.265, (edge + 0.3) / 2, 0.75), (0.03, 0.3 - edge, 1.5), 3)
    assert obstacles(camera, image(shot()), "half_blind") == 0
    assert obstacles(camera, image(shot(board)), "half_blind") is None


def test_two_cameras_on_one_topic_are_silence_and_an_error(node, camera):
    front, rear = image(shot(BOX)), image(shot())
    with node.camera(outputs=["labelled_points"]) as second:

        def take_turns():
            return [obstacles(camera, front, "front"), obstacles(second, rear, "rear")]

        assert node.saying("take turns", take_turns).level == ERROR
        assert take_turns() == [None, None]
    assert node.rig.until(lambda: obstacles(camera, front, "front"))


def test_a_voxel_cloud_that_shrinks_near_a_wall_keeps_its_wall(camera):
    far, near = (voxel_filtered(shot(wall(x)), 0.05).cloud.xyz() for x in (7, 0.6))
    assert len(near) < 0.05 * len(far)
    assert obstacles(camera, far, "voxels")
    assert obstacles(camera, near, "voxels") > 0.5 * len(near)


def test_a_guessed_mounting_is_logged_and_is_no_fault_and_tf_to_the_base_ends_it(node, camera):
    xyz = image(shot(BOX))

    def send():
        return obstacles(camera, xyz, "mounted")

    status = node.status(lambda status: status.level == OK, send)
    assert figures(status)["mounting"] == "guessed"
    assert any("WARN" in line and "is guessed" in line for line in node.log().splitlines())
    with static_tf(node.rig, link("base_footprint", "mounted", z=0.5, turn=OPTICAL)):
        status = node.status(lambda status: status.message == "serving frames", send)
    assert figures(status)["mounting"] == "not guessed"


@pytest.mark.parametrize(("stamp", "fault"), [(0, "zero"), (7 * 10**9, "stuck")])
def test_stamps_that_do_not_advance_are_a_warning(node, camera, stamp, fault):
    xyz = image(shot(BOX))
    status = node.status(
        lambda status: f"stamps are {fault}" in status.message and status.level != ERROR,
        lambda: obstacles(camera, xyz, fault, stamp),
    )
    assert status.level == WARN
