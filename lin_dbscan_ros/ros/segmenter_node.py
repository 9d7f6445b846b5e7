"""The node: it only joins its inputs, the Segmenter and its outputs."""

import time
import traceback
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.context import Context

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.params.files import NODE_NAME
from lin_dbscan_ros.ros.diagnostics import Diagnostics
from lin_dbscan_ros.ros.health import Health
from lin_dbscan_ros.ros.inputs import Inputs
from lin_dbscan_ros.ros.middleware import SHARED_MEMORY, own_setting
from lin_dbscan_ros.ros.outputs import Outputs
from lin_dbscan_ros.ros.parameters import NodeWithParams
from lin_dbscan_ros.ros.tf import Transforms
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.segmenter import Segmenter


class SegmenterNode(NodeWithParams):
    """Turns each frame into labelled objects. One thread runs all its callbacks."""

    def __init__(self, context: Context) -> None:
        super().__init__(NODE_NAME, context)
        self._segmenter = Segmenter(self.params)
        self._health = Health()
        self._diagnostics = Diagnostics(self)
        self._transforms = Transforms(self)
        self._transforms.listen(self.params)
        self._outputs = Outputs(self)
        if own_setting() is None:  # Not even ours.
            self.get_logger().warning(
                f"{SHARED_MEMORY} has no room for the Fast DDS profile, so large frames may be "
                "lost: in Docker, use --ipc=host or --shm-size=512m"
            )

    def start(self) -> None:
        """Subscribe and serve parameters. Call it once the kernels are compiled."""
        self._inputs = Inputs(self, self._serve)
        self._health.begin()
        self.serve_parameters()
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # Simulated time may stand still.
        self.create_timer(0.5, self._inputs.follow, clock=steady)
        self.create_timer(1.0, self._report, clock=steady)
        self.get_logger().info(f"ready: listening on {' and '.join(self._inputs.topics())}")

    def on_params(self) -> None:
        """Let the next frame see the new set."""
        self._segmenter.params = self.params
        self._transforms.listen(self.params)

    def _serve(self, read: Callable[[], Cloud], dropped: int) -> None:
        began = time.perf_counter()
        try:
            cloud = self._transforms.place(read(), self.params)
            reading = time.perf_counter() - began
            result = self._segmenter.segment(cloud)
            segmented = time.perf_counter()
            blind = self._health.look_at(result)
            self._outputs.publish(result)
        except InputError as error:
            self._refuse(str(error), dropped)
        except Exception as error:  # One frame's failure must not leave a robot without the next.
            self._segmenter.reset()
            self._refuse(f"a frame failed: {error!r}", dropped, traceback.format_exc())
        else:
            seconds = {
                "read": reading,
                **result.seconds,
                "publish": time.perf_counter() - segmented,
            }
            self._health.answered(seconds, dropped)
            if blind:
                self._diagnostics.log(blind)

    def _refuse(self, reason: str, dropped: int, detail: str = "") -> None:
        self._diagnostics.log(self._health.refused(reason, dropped), detail)

    def _report(self) -> None:
        self._inputs.choose()
        findings = self._health.findings(self._inputs.explain_silence)
        self._diagnostics.publish(findings, self._health.figures())
