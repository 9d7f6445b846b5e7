"""Sending from a thread while a topic is slow."""

from ros.rig import open_rig  # isort: skip (It skips the module where there is no ROS.)

import threading
import time

from rclpy.serialization import serialize_message
from std_msgs.msg import UInt8

from lin_dbscan_ros.ros import outputs


def test_once_a_topic_is_slow_the_caller_does_not_wait_and_the_newest_are_kept(
    tmp_path, monkeypatch
):
    """A real frozen subscriber is in test_faults.py. Here, the test decides when a send ends."""
    started, free, publish = threading.Event(), threading.Event(), outputs.publish_bytes

    def held_up(publisher, message):
        if message[4]:
            started.set()
            assert free.wait(60)
        time.sleep(2 * outputs.SLOW_SECONDS)
        publish(publisher, message)

    monkeypatch.setattr(outputs, "publish_bytes", held_up)
    with open_rig(tmp_path) as rig, rig.publisher(UInt8, "/slow") as publisher:
        sender, heard = outputs.Sender(publisher), rig.listen(UInt8, "/slow")
        rig.until(sender.heard)
        for number in range(7):
            sender.send(serialize_message(UInt8(data=number)))
            assert number != 1 or started.wait(60)
        free.set()
        sender.flush()
        rig.until(lambda: len(heard) == 4)
    assert [message.data for message in heard] == [0, 1, 5, 6]
