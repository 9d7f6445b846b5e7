"""The lifecycle node: it only starts, stops and asks its sensors."""

from collections.abc import Sequence
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.context import Context
from rclpy.lifecycle import TransitionCallbackReturn
from rclpy.timer import Timer

from lin_dbscan_ros.messages.outputs import OUTPUTS
from lin_dbscan_ros.params.files import NODE_NAME
from lin_dbscan_ros.ros.diagnostics import Diagnostics
from lin_dbscan_ros.ros.lifecycle import HEARTBEAT_SECONDS, Bond, refuse_invalid_transitions
from lin_dbscan_ros.ros.middleware import SHARED_MEMORY, implementation, own_setting
from lin_dbscan_ros.ros.outputs import Outputs
from lin_dbscan_ros.ros.parameters import NodeWithParams
from lin_dbscan_ros.ros.sensor import Robot, Sensor
from lin_dbscan_ros.ros.tf import Transforms
from lin_dbscan_ros.scene.halves.world import WorldHalf

WATCH_SECONDS = 0.5
REPORT_SECONDS = 1.0


class SegmenterNode(NodeWithParams):
    """Turns each frame into labelled objects. One thread runs all its callbacks."""

    def __init__(self, context: Context, args: Sequence[str] = ()) -> None:
        self._running: list[Timer] = []
        self._sensors: list[Sensor] = []
        self.triggers = 0  # Calls of `~/trigger` that wait for a frame.
        super().__init__(NODE_NAME, context)
        self.check_files(args)
        names = self.params.sensors
        merged = Outputs(self, [each for each in OUTPUTS if names and each.shared])
        self._robot = Robot(self, Transforms(self), WorldHalf(), merged, Diagnostics(self))
        self._sensors = [Sensor(name, self.params, self._robot) for name in names or [""]]
        self._bond = None if self.params.autostart else Bond(self)
        refuse_invalid_transitions(self)
        if "fastrtps" in implementation() and own_setting() is None:  # Not even ours.
            self.get_logger().warning(
                f"{SHARED_MEMORY} has no room for the Fast DDS profile, so large frames may be "
                "lost: in Docker, use --ipc=host or --shm-size=512m"
            )

    @property
    def active(self) -> bool:
        """Whether it takes frames."""
        return bool(self._running)

    def start(self) -> None:
        """Offer the services and, by default, activate. Call it once the kernels are compiled."""
        self.serve_parameters()
        self._serve_trigger()
        if self.params.autostart:
            self.trigger_configure()
            self.trigger_activate()
        else:
            self.get_logger().info("ready: waiting to be configured and activated")

    def on_params(self) -> None:
        """Let the next frame see the new set."""
        for sensor in self._sensors:
            sensor.use(self.params)

    def on_activate(self, state: object) -> TransitionCallbackReturn:
        """Subscribe, and start the timers."""
        self._robot.transforms.open()
        topics = [topic for sensor in self._sensors for topic in sensor.activate()]
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # Simulated time may stand still.
        tasks = [(WATCH_SECONDS, self._watch), (REPORT_SECONDS, self._report)]
        tasks += [(HEARTBEAT_SECONDS, self._bond.beat)] if self._bond else []
        self._running = [self.create_timer(*task, clock=steady) for task in tasks]
        self.get_logger().info(f"ready: listening on {' and '.join(topics)}")
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: object) -> TransitionCallbackReturn:
        """Leave no subscription and no timer, so that nothing is sent and nothing runs."""
        if self.active:
            while self._running:
                self.destroy_timer(self._running.pop())
            for sensor in self._sensors:
                sensor.deactivate()
            self._robot.transforms.close()
            if self._bond:
                self._bond.beat(active=False)
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_deactivate

    def destroy_node(self) -> None:
        """Finish sending, and end the bond, before the publishers go."""
        self.on_deactivate(None)
        for sensor in self._sensors:
            sensor.close()
        super().destroy_node()

    def _watch(self) -> None:
        self._robot.transforms.take_waiting()
        for sensor in self._sensors:
            sensor.watch()

    def _report(self) -> None:
        self._robot.diagnostics.publish([sensor.report() for sensor in self._sensors])

    def _serve_trigger(self) -> None:
        try:
            from std_srvs.srv import Trigger
        except ImportError:
            self.get_logger().info("~/trigger is off: std_srvs is not installed")
        else:  # In a group of its own, so that frames are served while a call waits.
            group = ReentrantCallbackGroup()
            self.create_service(Trigger, "~/trigger", self._on_trigger, callback_group=group)

    async def _on_trigger(self, _: object, response: Any) -> Any:
        """Answer when each sensor's next frame has been published, or has failed."""
        problems = [] if self.active else ["the node is not active"]
        requests = {sensor.name: sensor.request() for sensor in self._sensors if self.active}
        self.triggers += 1
        for name, request in requests.items():
            if problem := await request:
                problems.append(f"{name}: {problem}" if name else problem)
        self.triggers -= 1
        response.success, response.message = not problems, "; ".join(problems)
        return response
