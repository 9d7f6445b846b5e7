"""Stepping through an input."""

import numpy as np

from lin_dbscan_ros import Params
from lin_dbscan_ros.offline.drawing.playback import KEPT, Playback
from lin_dbscan_ros.offline.reading.frames import InputFrame, Source
from lin_dbscan_ros.scene.cloud import Cloud

APART = np.array([[0.01, 0.01, 1.01], [0.11, 0.01, 1.01]])  # Two cells apart at 0.05, one at 0.06.


def playback(count, gamma=0.05):
    def read(_):
        for k in range(count):
            yield InputFrame(k, str(k), Cloud.from_xyz(APART, k + 1), new_scene=k % 2 == 0)

    return Playback(Source("made", [], count, read), Params.load("paper").updated({"gamma": gamma}))


def test_steps_stop_at_both_ends():
    player = playback(3)
    steps = [player.back, *[player.forward] * 3, player.back, player.forward, player.restart]
    went = [(step(), player.frame.index) for step in steps]
    assert went == [(False, 0), (True, 1), (True, 2), (False, 2), (True, 1), (True, 2), (True, 0)]


def test_it_goes_back_further_than_the_frames_that_it_keeps():
    player = playback(KEPT + 5)
    while player.forward():
        pass
    went = []
    while player.back():
        went.append((player.frame.index, player.scene))
    assert went == [(k, k // 2 + 1) for k in reversed(range(KEPT + 4))]


def test_a_new_gamma_holds_for_this_frame_and_for_those_seen_before():
    player = playback(2)
    player.forward()
    assert len(player.result.clusters) == 2
    player.change_gamma(1)
    assert (player.params.gamma, len(player.result.clusters)) == (0.062, 1)
    player.back()
    assert len(player.result.clusters) == 1


def test_gamma_stops_at_the_end_of_its_range_and_comes_back_to_where_it_began():
    player = playback(1, gamma=0.0123)
    steps = sum(player.change_gamma(-1) for _ in range(200))
    assert 0 < steps < 200
    player.change_gamma(steps)
    assert player.params.gamma == 0.0123
