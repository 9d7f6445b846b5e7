"""A sensor with a thread of its own."""

from ros.rig import OK, figures  # isort: skip (It skips without ROS.)

from threading import Event, current_thread, main_thread

import numpy as np
from ros.frames import cloud, groups, patches, stamp_of

from lin_dbscan_ros.ros.worker import Worker

SLOW = np.random.default_rng(0).uniform(-9, 9, (10_000, 3))  # Each point is a cluster.


def test_a_job_that_is_held_up_stops_no_other_sensor_and_its_frame_ends_on_the_nodes_thread(rig):
    gate, ended = Event(), []

    def steps(worker, work):
        yield (job := worker.start(work, in_thread=True))
        ended.append((job.result(), current_thread()))

    slow, quick = Worker(rig.node, lambda: ended.append("idle")), Worker(rig.node, list)
    slow.run(steps(slow, lambda: gate.wait(60) and "slow"))
    quick.run(steps(quick, lambda: "quick"))
    assert rig.until(lambda: ended) == [("quick", main_thread())] and slow.busy
    gate.set()
    rig.until(lambda: not slow.busy)
    assert ended[1:] == [("slow", main_thread()), "idle"]
    slow.close(), quick.close()


def test_a_burst_is_answered_in_order_up_to_its_last_frame_and_the_rest_count_as_dropped(rig):
    node = rig.start("-p", "own_thread:=true").ready("labelled_points")

    def counted():
        told = figures(node.status())
        return int(told["frames answered"]) + int(told["frames dropped"])

    with node.camera() as camera:
        camera.ask(cloud(patches(1)))
        before = counted()
        stamps = [camera.send(cloud(SLOW)) for _ in range(2)]
        assert groups(camera.ask(cloud(patches(3)))).max() == 3
        answered = [stamp_of(each) for each in node.heard["labelled_points"]]
        assert answered == sorted(set(answered)) and set(answered[:-1]) <= set(stamps)
        rig.until(lambda: counted() == before + 3)


def test_it_can_be_switched_deactivated_and_stopped_in_the_middle_of_a_frame(rig):
    node = rig.start().ready("labelled_points")
    for own_thread in (True, False, True):
        with node.camera() as camera:
            camera.send(cloud(SLOW))
            assert node.set({"own_thread": own_thread})[0].successful
            assert groups(camera.ask(cloud(patches(3)))).max() == 3
            node.status(lambda status: status.level == OK, lambda: camera.ask(cloud(patches(1))))
            camera.send(cloud(SLOW))
            assert node.change_state("deactivate") and node.change_state("activate")
    with node.camera() as camera:
        camera.send(cloud(SLOW))
        assert node.stop() == 0
    assert "Traceback" not in node.log()
