"""One input of the node: it takes frames, segments them, and publishes the results."""

import time
import traceback
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from rclpy.node import Node
from rclpy.task import Future

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.outputs import OUTPUTS
from lin_dbscan_ros.messages.stamps import StampRepair
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.ros.diagnostics import Diagnostics, Report
from lin_dbscan_ros.ros.health import Health
from lin_dbscan_ros.ros.inputs import Inputs, Reader
from lin_dbscan_ros.ros.outputs import Outputs, PlanningScene
from lin_dbscan_ros.ros.rate_limit import RateLimit
from lin_dbscan_ros.ros.tf import Transforms
from lin_dbscan_ros.ros.topics import input_topics
from lin_dbscan_ros.ros.worker import Job, Steps, Worker
from lin_dbscan_ros.scene.halves.world import WorldHalf
from lin_dbscan_ros.scene.segmentation import Segmentation
from lin_dbscan_ros.scene.segmenter import Segmenter


class Robot(NamedTuple):
    """What all the sensors of a node share."""

    node: Node
    transforms: Transforms
    world: WorldHalf
    outputs: Outputs  # Those that merge several sensors.
    diagnostics: Diagnostics


class Sensor:
    """A camera or a lidar. The only sensor of a node has no name."""

    def __init__(self, name: str, params: Params, robot: Robot) -> None:
        self.name, self._robot = name, robot
        self._topics = input_topics(name, params.topics_of(name))
        self._segmenter = Segmenter(params.of_sensor(name), world=robot.world, name=name)
        own = [each for each in OUTPUTS if not (name and each.shared)]
        self._outputs = Outputs(robot.node, own, name)
        self._planning_scene = PlanningScene(robot.node, name)
        self._requests: list[tuple[float, Future]] = []  # With their deadlines.
        self._worker = Worker(robot.node, self._serve_next)
        self._next: tuple[Reader, int] | None = None  # The newest frame that came while busy.

    def use(self, params: Params) -> None:
        """Let the next frame see a new set."""
        self._segmenter.params = params.of_sensor(self.name)

    def activate(self) -> list[str]:
        """Subscribe, and return the topics."""
        self._health, self._limit, self._stamps = Health(), RateLimit(), StampRepair()
        self._inputs = Inputs(self._robot.node, self._topics, self._serve, self.name)
        return self._inputs.topics()

    def deactivate(self) -> None:
        """Unsubscribe, and forget the earlier frames."""
        self._inputs.close()
        self._next = None
        self._worker.finish()
        self._flush()
        self._planning_scene.clear()
        self._segmenter.reset()
        self._answer(lambda: "the node was deactivated")

    def close(self) -> None:
        """End its thread. Deactivate it first."""
        self._worker.close()

    def request(self) -> Future:
        """Ask for the next frame. The result comes when its outputs are out: "", or the problem."""
        self._worker.finish()  # A frame that came before the call is no answer to it.
        future = Future(executor=self._robot.node.executor)
        self._requests.append((time.monotonic() + self._segmenter.params.timeout, future))
        return future

    def watch(self) -> None:
        """Follow the publishers, and act on timeouts. Call it a few times a second."""
        self._inputs.follow()
        if self._requests and self._requests[0][0] < time.monotonic():
            self._worker.finish()
            self._answer(self._inputs.explain_silence)
        if self.name and self._health.is_silent(self._segmenter.params.timeout):
            self._robot.world.reset(self.name)

    def report(self) -> Report:
        """The state, for the diagnostics. Call it once a second."""
        self._inputs.choose()
        timeout = self._segmenter.params.timeout
        findings = self._health.findings(self._inputs.explain_silence, timeout)
        return Report(self.name, findings, self._health.figures())

    def _serve(self, read: Reader, dropped: int) -> None:
        params = self._segmenter.params
        if self._worker.busy:
            self._next = read, dropped + (self._next[1] + 1 if self._next else 0)
        elif not self._requests and (params.on_demand or not self._limit.allows(params.max_rate)):
            self._health.skipped(dropped)
        else:
            self._worker.run(self._account(self._process(read, params), dropped))

    def _serve_next(self) -> None:
        frame, self._next = self._next, None
        if frame:
            self._serve(*frame)

    def _account(self, process: Generator[Job, None, dict[str, float]], dropped: int) -> Steps:
        """Run a frame's steps, and report how it ended."""
        detail = ""
        try:
            seconds = yield from process
        except InputError as error:
            problem = self._health.refused(str(error), dropped)
        except Exception as error:  # One frame's failure must not leave a robot without the next.
            self._segmenter.reset()
            problem = self._health.refused(f"a frame failed: {error!r}", dropped)
            detail = traceback.format_exc()
        else:
            problem = self._health.answered(seconds, dropped)
        if problem:
            self._robot.diagnostics.log(self.name, problem, detail)
        self._answer(lambda: problem.text if problem else "")

    def _process(self, read: Reader, params: Params) -> Generator[Job, None, dict[str, float]]:
        """Segment and publish a frame. Return the seconds that each stage took."""
        began = time.perf_counter()
        cloud = read(params)
        stamp, now = cloud.stamp_ns, self._robot.node.get_clock().now().nanoseconds
        cloud = self._stamps.place(cloud, now, partial(self._robot.transforms.place, params=params))
        reading = time.perf_counter() - began
        yield (job := self._worker.start(self._segmenter.begin(cloud), params.own_thread))
        result = self._segmenter.finish(job.result())
        segmented = time.perf_counter()
        self._health.look_at(result, self._stamps.fault)
        as_sent = _stamped(result, stamp)
        job = self._worker.start(partial(self._outputs.publish, lambda: as_sent), params.own_thread)
        try:
            self._planning_scene.publish(as_sent)
            self._robot.outputs.publish(lambda: _stamped(self._robot.world.merged(result), stamp))
        finally:  # Even after an error, the next frame must not begin before that job ends.
            yield job
        job.result()
        return {"read": reading, **result.seconds, "publish": time.perf_counter() - segmented}

    def _flush(self) -> None:
        self._outputs.flush()
        self._robot.outputs.flush()

    def _answer(self, problem: Callable[[], str]) -> None:
        requests, self._requests = self._requests, []
        if requests:
            self._flush()
        for _, future in requests:
            future.set_result(problem())


def _stamped(result: Segmentation, stamp_ns: int | None) -> Segmentation:
    """The result with the input's own stamp: a consumer must see that a driver is stuck."""
    if result.cloud.stamp_ns != stamp_ns:
        result = replace(result, cloud=replace(result.cloud, stamp_ns=stamp_ns))
    return result
