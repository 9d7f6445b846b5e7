"""The real node in a process of its own, and the test's end of a ROS domain that only they share.

Nothing here waits for a time: it waits for a condition, with a deadline that a busy machine keeps.
"""

import fcntl
import os
import signal
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest

pytest.importorskip("rclpy")

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters, SetParameters, SetParametersAtomically
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import QoSProfile, qos_profile_sensor_data
from ros.frames import stamp_of, stamped, two_patches

from lin_dbscan_ros.params import Params
from lin_dbscan_ros.params.files import find_file
from lin_dbscan_ros.ros import topics
from lin_dbscan_ros.ros.endpoints import message_class
from lin_dbscan_ros.ros.launching import ros_value
from lin_dbscan_ros.ros.middleware import PROFILE_VARIABLES, SHARED_MEMORY
from lin_dbscan_ros.ros.session import plain_node, spin
from lin_dbscan_ros.ros.tools.child import NODE, child, free_domain, keep_to_localhost

ROOT = Path(__file__).resolve().parents[2]
COMMAND = (sys.executable, "-m", "lin_dbscan_ros")
PATIENCE = 90  # Seconds.
COMPILING = 900
OK, WARN, ERROR = b"\0", b"\1", b"\2"
STAND_INS = "" if find_spec("tf2_msgs") else str(Path(__file__).with_name("stand_ins"))
STAMPS = count(10**18, 33_333_333)


@contextmanager
def open_rig(folder):
    """A `Rig`, whose processes and files in /dev/shm all end with the block."""
    with ExitStack() as stack:
        with patch.dict(os.environ):  # Joining sets variables that no other test should see.
            keep_to_localhost()
            for variable in (*PROFILE_VARIABLES, "FASTDDS_BUILTIN_TRANSPORTS"):
                os.environ.pop(variable, None)
            environment, domain = dict(os.environ), free_domain()
            node = stack.enter_context(plain_node("test", domain=domain))
        rig = Rig(node, domain, environment, folder, stack)
        yield rig
    for name in rig.left_behind:
        _remove_if_ownerless(name)


def _remove_if_ownerless(name):
    """The owner of a segment or a port of Fast DDS holds the lock of its `_el` file."""
    with suppress(BlockingIOError):
        with suppress(FileNotFoundError), open(SHARED_MEMORY / f"{name}_el") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        for file in (name, f"{name}_el", f"sem.{name}_mutex"):
            (SHARED_MEMORY / file).unlink(missing_ok=True)


@cache
def compile_kernels():
    """Or a node would refuse a change of preset while it compiles in the background."""
    subprocess.run([*COMMAND, "compile"], cwd=ROOT, check=True, capture_output=True)


def skip_seconds(seconds):
    """Move the stamps on, as if the camera had paused."""
    for _ in range(30 * seconds):
        next(STAMPS)


class Rig:
    """Starts processes on the domain, and publishes and listens there."""

    def __init__(self, node, domain, environment, folder, stack):
        self.node, self.domain, self.folder = node, domain, folder
        self._environment, self._stack = environment, stack
        self._logs, self.left_behind = [], set()
        self.diagnostics = self.listen(message_class(topics.DIAGNOSTICS), "/diagnostics")

    def until(self, condition, seconds=PATIENCE):
        """Take messages until `condition()` gives something, and return that."""
        if not (found := self.within(seconds, condition)):
            logs = "\n".join(f"{log.name}:\n{log.read_text()[-3000:]}" for log in self._logs[-3:])
            pytest.fail(f"it did not happen in {seconds} s\n{logs}")
        return found

    def within(self, seconds, condition):
        end = time.monotonic() + seconds
        while not (found := condition()) and time.monotonic() < end:
            spin(self.node, 0.02)
        return found

    def take_waiting(self):
        for _ in range(20):
            spin(self.node, 0)

    def listen(self, kind, topic, qos=50):
        """A list that grows with each message."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    @contextmanager
    def publisher(self, kind, topic, qos=10):
        publisher = self.node.create_publisher(kind, topic, qos)
        try:
            yield publisher
        finally:
            self.node.destroy_publisher(publisher)

    def run(self, *command, root=ROOT, **variables):
        """Start a process in the rig's folder. `process.log()` is all that it has printed."""
        log = self.folder / f"process-{len(self._logs)}.log"
        self._logs.append(log)
        path = os.pathsep.join(filter(None, [str(root), os.environ.get("PYTHONPATH"), STAND_INS]))
        variables = {"PYTHONPATH": path, "PYTHONUNBUFFERED": "1", **variables}
        variables.setdefault("ROS_LOG_DIR", str(self.folder))
        with (
            patch.dict(os.environ, self._environment, clear=True),
            pytest.MonkeyPatch.context() as at,
        ):
            at.chdir(self.folder)
            process = self._stack.enter_context(
                child(list(map(str, command)), self.domain, log, variables)
            )
        process.log = log.read_text
        return process

    def finish(self, process, seconds=PATIENCE):
        """Take messages until the process ends, and return its exit code."""
        self.until(lambda: process.poll() is not None, seconds)
        return process.returncode

    def kill(self, process):
        """SIGKILL. What that leaves in /dev/shm is removed when the rig closes."""
        self.left_behind |= shared_files(process)
        process.kill()
        process.wait()

    def start(self, *arguments, preset="paper", namespace="", node=NODE, **more):
        """Start the node, without waiting for it."""
        compile_kernels()
        options = ["--params-file", find_file(preset)] if preset else []
        options += ["-r", f"__ns:={namespace}"] if namespace else []
        return LiveNode(
            self, self.run(*node, "--ros-args", *options, *arguments, **more), namespace
        )


def shared_files(process):
    """The names of the segments and ports in /dev/shm that a process uses."""
    mapped = (Path(each.path) for each in psutil.Process(process.pid).memory_maps())
    return {file.name for file in mapped if file.match(f"{SHARED_MEMORY}/fast*")}


class LiveNode:
    """A node as its neighbours see it."""

    def __init__(self, rig, process, namespace):
        self.rig, self.process, self.log = rig, process, process.log
        self.namespace, self.name = namespace, f"{namespace}/lin_dbscan"
        self.heard = defaultdict(list)  # By output.
        self._clients = {}

    def ready(self, *outputs):
        """Subscribe to these outputs, and wait for the node to subscribe in turn."""
        for output in outputs:
            kind = message_class(topics.OUTPUTS[output.rpartition("/")[2]])
            self.heard[output] = self.rig.listen(kind, f"{self.name}/{output}")
        self.rig.until(lambda: "ready" in self.log() or self.process.poll() is not None, COMPILING)
        assert self.process.poll() is None, self.log()
        return self

    @contextmanager
    def camera(self, topic="points", reliable=True, probe=None, outputs=None):
        """A publisher whose `probe` has been answered, so that no later frame is lost."""
        probe = probe or two_patches()
        qos = QoSProfile(depth=10) if reliable else qos_profile_sensor_data
        name = topic if topic.startswith("/") else f"{self.namespace}/{topic}"
        with self.rig.publisher(type(probe), name, qos) as publisher:
            camera = Camera(self, publisher)
            camera.insist(probe, outputs)
            yield camera

    def answers(self, stamp, output="labelled_points"):
        return [each for each in self.heard[output] if stamp_of(each) == stamp]

    def forget(self):
        for heard in self.heard.values():
            heard.clear()

    def status(self, condition=lambda status: True, meanwhile=lambda: None, sensor="frames"):
        """The next diagnostic status that meets `condition`."""
        self.rig.diagnostics.clear()

        def found():
            meanwhile()
            statuses = (each for array in self.rig.diagnostics for each in array.status)
            ours = (each for each in statuses if each.name == f"{self.name[1:]}: {sensor}")
            return next(filter(condition, ours), None)

        return self.rig.until(found)

    def saying(self, text, meanwhile=lambda: None, sensor="frames"):
        """The next diagnostic status whose message holds `text`."""
        return self.status(lambda status: text in status.message, meanwhile, sensor)

    def call(self, service, kind, wait=True, **request):
        if service not in self._clients:
            self._clients[service] = self.rig.node.create_client(kind, f"{self.name}/{service}")
        client = self._clients[service]
        self.rig.until(client.service_is_ready)
        if not wait:
            return client.call_async(kind.Request(**request))

        def reply():  # A server drops its reply if it has not yet discovered the client.
            future = client.call_async(kind.Request(**request))
            return self.rig.within(5, future.result)

        return self.rig.until(reply)

    def set(self, values):
        """Set parameters one by one, and return the results."""
        return self.call("set_parameters", SetParameters, parameters=_messages(values)).results

    def set_atomically(self, values, wait=True):
        service, kind = "set_parameters_atomically", SetParametersAtomically
        reply = self.call(service, kind, wait, parameters=_messages(values))
        return reply.result if wait else reply

    def use(self, preset, changes=()):
        """Set every parameter."""
        result = self.set_atomically({**Params.load(preset).values(), **dict(changes)})
        assert result.successful, result.reason

    def get(self, *names):
        values = self.call("get_parameters", GetParameters, names=names).values
        return list(map(parameter_value_to_python, values))

    def change_state(self, transition):
        """Ask for a lifecycle transition by its number, as Nav2's manager does."""
        asked = Transition(id=getattr(Transition, f"TRANSITION_{transition.upper()}"))
        self.state()  # Which may be asked twice.
        future = self.call("change_state", ChangeState, wait=False, transition=asked)
        return self.rig.until(future.result).success

    def state(self):
        return self.call("get_state", GetState).current_state.label

    def stop(self, number=signal.SIGINT):
        """Send a signal, and return the exit code."""
        self.process.send_signal(number)
        return self.rig.finish(self.process)


class Camera:
    """Publishes frames to a `LiveNode`."""

    def __init__(self, node, publisher):
        self.node, self.publisher = node, publisher

    def send(self, frame, stamp=None):
        stamp = next(STAMPS) if stamp is None else stamp
        self.publisher.publish(stamped(frame, stamp))
        return stamp

    def ask(self, frame, output="labelled_points", stamp=None):
        """Send a frame once, and return its answer."""
        self.node.forget()
        stamp = self.send(frame, stamp)
        return self.node.rig.until(lambda: self.node.answers(stamp, output))[0]

    def insist(self, frame, outputs=None):
        """Send a frame again and again, until one is answered on every output."""
        rig, node = self.node.rig, self.node
        outputs = outputs or [name for name in node.heard if name != "people"]
        pauses = (0.2 * 1.3**tries for tries in count())

        def answered():
            stamp = self.send(frame)
            return rig.within(next(pauses), lambda: all(node.answers(stamp, o) for o in outputs))

        rig.until(self.publisher.get_subscription_count)
        rig.until(answered)


def figures(status):
    """A diagnostic status's values, by name."""
    return {each.key: each.value for each in status.values}


def _messages(values):
    return [
        Parameter(name, value=ros_value(value)).to_parameter_msg() for name, value in values.items()
    ]
