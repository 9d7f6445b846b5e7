"""TF over DDS. These need tf2_msgs, which only a ROS install has."""

import pytest

pytest.importorskip("tf2_msgs.msg")


from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from ros.frames import groups, stamped, two_patches, write_bag
from ros.rig import COMMAND
from tf2_msgs.msg import TFMessage

SECOND = 10**9


def shifted(parent, child, x, stamp=0):
    link = stamped(TransformStamped(child_frame_id=child), stamp)
    link.header.frame_id, link.transform.translation.x = parent, x
    return TFMessage(transforms=[link])


def test_a_static_transform_sent_before_the_node_listened_places_the_crop_box(node, camera):
    """The patches span x from 0 to 0.2 and from 0.4 to 0.6: 10 m further on in base_link."""
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    with node.rig.publisher(TFMessage, "/tf_static", latched) as static:
        static.publish(shifted("base_link", "camera", 10.0))
        box = {"crop.enabled": True, "crop.box_min": [10.3, -9.0, -9.0]}
        node.use("paper", {"target_frame": "base_link", **box})
        camera.insist(two_patches())
    assert groups(camera.ask(two_patches()))[:40].tolist() == [0] * 20 + [1] * 20


def test_a_moving_transform_is_taken_at_the_frames_stamp_and_a_stale_one_is_named(node, camera):
    rig, frame = node.rig, two_patches(frame_id="moving")
    box = {"crop.enabled": True, "crop.box_max": [5.3, 9.0, 9.0]}
    node.use("paper", {"target_frame": "odom", **box})

    def answer_midway():
        moving.publish(shifted("odom", "moving", 0.0, 100 * SECOND))
        moving.publish(shifted("odom", "moving", 10.0, 101 * SECOND))
        stamp = camera.send(frame, 100 * SECOND + SECOND // 2)
        rig.within(0.2, lambda: False)
        return [each for each in node.answers(stamp) if groups(each).max() == 1]

    with rig.publisher(TFMessage, "/tf") as moving:
        assert groups(rig.until(answer_midway)[0])[:40].tolist() == [1] * 20 + [0] * 20
        node.saying("TF from 'odom' to 'moving' ends", lambda: camera.send(frame, 200 * SECOND))


def test_play_sends_a_bags_transforms_with_its_frames(node):
    frame = stamped(two_patches(frame_id="recorded"), 5 * SECOND)
    messages = [
        ("/tf_static", shifted("mast", "recorded", 4.0)),
        ("/tf", shifted("map", "mast", 6.0, 5 * SECOND)),
        ("/front/cloud", frame),
    ]
    write_bag(node.rig.folder / "bag", messages)
    box = {"crop.enabled": True, "crop.box_min": [10.3, -9.0, -9.0]}
    node.use("paper", {"target_frame": "map", **box})
    node.rig.run(*COMMAND, "play", "bag", "--loop")
    answers = node.rig.until(lambda: node.answers(5 * SECOND))
    assert groups(answers[0])[:40].tolist() == [0] * 20 + [1] * 20
