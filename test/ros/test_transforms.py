"""TF over DDS."""

from ros.rig import COMMAND, ROOT, STAND_INS  # isort: skip (It skips the module without ROS.)

import numpy as np
import pytest
from ros.frames import groups, patches, points_of, stamped, two_patches, write_bag
from ros.links import TYPE, TFMessage, link, serialised, static_tf

SECOND = 10**9
BEYOND_THE_FIRST_PATCH = {"crop.enabled": True, "crop.box_min": [10.3, -9.0, -9.0]}


def test_a_static_transform_places_the_crop_box(node, camera):
    """The patches span x from 0 to 0.2 and from 0.4 to 0.6: 10 m further on in the room."""
    with static_tf(node.rig, link("room", "camera", 10.0)):
        node.use("paper", {"target_frame": "room", **BEYOND_THE_FIRST_PATCH})
        camera.insist(two_patches())
    assert groups(camera.ask(two_patches()))[:40].tolist() == [0] * 20 + [1] * 20


def test_a_moving_transform_is_taken_at_the_frames_stamp_and_a_stale_one_is_named(node, camera):
    rig, frame = node.rig, two_patches(frame_id="moving")
    box = {"crop.enabled": True, "crop.box_max": [5.3, 9.0, 9.0]}
    node.use("paper", {"target_frame": "odom", **box})
    stamps = iter(range(100 * SECOND + SECOND // 2, 101 * SECOND))

    def answer_midway():
        moving.publish(serialised(link("odom", "moving", 0.0, stamp=100 * SECOND)))
        moving.publish(serialised(link("odom", "moving", 10.0, stamp=101 * SECOND)))
        stamp = camera.send(frame, next(stamps))
        rig.within(0.2, lambda: node.answers(stamp))
        return [each for each in node.answers(stamp) if groups(each).max() == 1]

    with rig.publisher(TFMessage, "/tf") as moving:
        assert groups(rig.until(answer_midway)[0])[:40].tolist() == [1] * 20 + [0] * 20
        node.saying("TF from 'odom' to 'moving' ends", lambda: camera.send(frame))


def test_output_frame_moves_the_clouds_and_the_boxes(node, camera):
    frame, shift = two_patches(frame_id="on_a_mast"), [1.0, 2.0, 3.0]
    with static_tf(node.rig, link("chassis", "on_a_mast", *shift)):
        node.use("paper", {"output_frame": "chassis"})
        camera.insist(frame)
    answer = camera.ask(frame)
    assert answer.header.frame_id == "chassis"
    assert np.allclose(points_of(answer)["xyz"], patches(2).reshape(-1, 3) + shift, atol=1e-5)
    assert camera.ask(frame, "markers").markers[-1].header.frame_id == "chassis"


def test_a_namespaced_robot_hears_its_own_tf_before_that_of_others(rig):
    node = rig.start("-p", "output_frame:=odom", namespace="/robot/head").ready("labelled_points")
    others = link("odom", "chassis", 100.0), link("chassis", "camera", 7.0)
    with (
        static_tf(rig, link("chassis", "camera", 1.0), topic="/robot/tf_static"),
        static_tf(rig, *others),
        node.camera() as camera,
    ):
        rig.until(lambda: points_of(camera.ask(two_patches()))["xyz"][0, 0] < 102)
        assert points_of(camera.ask(two_patches()))["xyz"][0, 0] == pytest.approx(101.005)


def test_play_sends_a_bags_transforms_with_its_frames(node):
    frame = stamped(two_patches(frame_id="recorded"), 5 * SECOND)
    messages = [
        ("/tf_static", (TYPE, serialised(link("mast", "recorded", 4.0)))),
        ("/tf", (TYPE, serialised(link("map", "mast", 6.0, stamp=5 * SECOND)))),
        ("/front/cloud", frame),
    ]
    write_bag(node.rig.folder / "bag", messages)
    node.use("paper", {"target_frame": "map", **BEYOND_THE_FIRST_PATCH})
    play = node.rig.run(*COMMAND, "play", "bag", "--loop")
    answers = node.rig.until(lambda: node.answers(5 * SECOND))
    assert groups(answers[0])[:40].tolist() == [0] * 20 + [1] * 20
    play.terminate()
    node.rig.finish(play)


@pytest.mark.skipif(not STAND_INS, reason="tf2_msgs is installed")
def test_without_tf2_msgs_the_node_serves_and_says_why_it_has_no_transform(rig):
    node = rig.start(PYTHONPATH=str(ROOT)).ready("labelled_points")
    with node.camera() as camera:
        node.set({"target_frame": "base_link"})
        node.saying("install tf2_msgs", lambda: camera.send(two_patches()))
