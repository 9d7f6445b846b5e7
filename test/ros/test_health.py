"""The figures and verdicts, on a clock that the test turns. No ROS is needed."""

import pytest

from lin_dbscan_ros.ros.health import ERROR, STARTING, WARN, Finding, Health


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()


def serve(health, clock, frames, seconds, dropped=0):
    """Answer frames at 10 Hz."""
    for _ in range(frames):
        clock.now += 0.1
        health.answered({"cluster": seconds}, dropped)


def test_silence_is_an_error_only_after_the_camera_has_had_time(clock):
    health = Health(clock)
    assert health.findings(lambda: "why") == [STARTING]
    clock.now = 3.5
    assert health.findings(lambda: "why") == [Finding(ERROR, "why")]


def test_the_input_rate_counts_the_frames_that_were_dropped(clock):
    health = Health(clock)
    serve(health, clock, 50, 0.004, dropped=2)
    told = health.figures()
    assert (told["input rate (Hz)"], told["output rate (Hz)"]) == ("30.0", "10.0")
    assert (told["frames dropped"], told["latency (ms)"]) == ("100", "4.00")


@pytest.mark.parametrize(("seconds", "cause"), [(0.09, "cannot keep up"), (0.004, "on the way")])
def test_dropped_frames_are_put_down_to_the_node_only_if_it_is_busy(clock, seconds, cause):
    health = Health(clock)
    serve(health, clock, 20, seconds, dropped=1)
    ((level, text),) = health.findings(str)
    assert level == WARN
    assert text.startswith("50% of the frames are dropped")
    assert cause in text


def test_one_bad_frame_is_an_error_once_then_a_warning_and_then_forgotten(clock):
    health = Health(clock)
    health.refused("no z", 0)
    serve(health, clock, 1, 0.004)
    assert health.findings(str) == [Finding(ERROR, "no z")]
    assert health.findings(str) == [Finding(WARN, "no z")]
    serve(health, clock, 31, 0.004)
    assert health.findings(str) == []
