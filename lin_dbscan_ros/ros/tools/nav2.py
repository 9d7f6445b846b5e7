"""Check how a running Nav2 uses the node's outputs, by its parameters and the ROS graph."""

import posixpath
import time
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python

from lin_dbscan_ros.ros.endpoints import subscribe
from lin_dbscan_ros.ros.session import spin
from lin_dbscan_ros.ros.tools.checks import Check
from lin_dbscan_ros.ros.topics import DIAGNOSTICS

PATIENCE_SECONDS = 3.0  # For a reply, or for a report on /diagnostics.
CLOUDS = ("obstacles", "clearing", "labelled_points")
EXAMPLES = "as config/examples/nav2.yaml does"


class NoReplyError(Exception):
    """A node does not give its parameters."""


class Peer:
    """Another node."""

    def __init__(self, node: Node, namespace: str, name: str) -> None:
        self.namespace, self.name = namespace, posixpath.join(namespace, name)
        self._node = node
        self._client = node.create_client(GetParameters, f"{self.name}/get_parameters")

    def get(self, name: str, default: Any = None) -> Any:
        """One parameter. In rclcpp, one name that is not set would spoil a request for several."""
        if self._client.wait_for_service(PATIENCE_SECONDS):
            for _ in range(2):  # A server drops its reply if it has not yet discovered the client.
                future = self._client.call_async(GetParameters.Request(names=[name]))
                if _spin_until(self._node, future.done):
                    values = map(parameter_value_to_python, future.result().values)
                    return next((value for value in values if value is not None), default)
        raise NoReplyError(self.name)


class Source:
    """An observation source of a costmap layer or of the monitor, if it takes one of our clouds."""

    def __init__(self, node: Node, peer: Peer, prefix: str) -> None:
        self._node, self._peer, self.prefix = node, peer, prefix
        topic = str(self.get("topic", ""))
        self.output = posixpath.basename(topic)
        # From Kilted on, a costmap takes a relative topic from the namespace above its own.
        namespaces = peer.namespace, posixpath.dirname(peer.namespace)
        names = [posixpath.join(each, topic) for each in namespaces]
        self.topic = next(filter(node.count_subscribers, names), names[0]) if topic else ""
        self._publishers = [
            each
            for each in (node.get_publishers_info_by_topic(self.topic) if topic else [])
            if self.topic.startswith(posixpath.join(each.node_namespace, each.node_name, ""))
        ]
        self.is_ours = self.output in CLOUDS and bool(self._publishers or "lin_dbscan" in topic)

    def get(self, name: str, default: Any = None) -> Any:
        """One of the source's parameters."""
        return self._peer.get(f"{self.prefix}.{name}", default)

    @cached_property
    def sender(self) -> Peer | None:
        """Our node."""
        found = (Peer(self._node, each.node_namespace, each.node_name) for each in self._publishers)
        return next(found, None)

    @property
    def sensor(self) -> str:
        """The sensor's name in our node, if it has several."""
        assert self.sender is not None
        return posixpath.dirname(self.topic).removeprefix(self.sender.name).strip("/")

    def our(self, name: str) -> Any:
        """The value of one of our node's parameters for this sensor."""
        assert self.sender is not None
        shared = self.sender.get(name)
        return self.sender.get(f"{self.sensor}.{name}", shared) if self.sensor else shared

    def sensor_height(self) -> float:
        """Above the floor, from our node's diagnostics. NaN if they do not tell."""
        assert self.sender is not None
        wanted = f"{self.sender.name[1:]}: {self.sensor or 'frames'}"
        heard: list[Any] = []

        def take(message: Any) -> None:
            heard.extend(status for status in message.status if status.name == wanted)

        subscription = subscribe(self._node, DIAGNOSTICS, take)
        _spin_until(self._node, lambda: bool(heard))
        self._node.destroy_subscription(subscription)
        values = {each.key: each.value for status in heard for each in status.values}
        return float(values.get("floor distance (m)", "nan"))


def check_nav2(node: Node) -> Iterator[Check]:
    """Check each costmap and collision monitor that is running."""
    checks = {"costmap": _check_costmap, "collision_monitor": _check_monitor}
    running = [
        (Peer(node, namespace, name), check)
        for name, namespace in sorted(node.get_node_names_and_namespaces())
        for ending, check in checks.items()
        if name.endswith(ending) and not name.startswith("lifecycle_manager")
    ]
    if not running:
        yield Check("note", "no costmap or collision monitor is running")
    for peer, check in running:
        try:
            found = list(dict.fromkeys(check(node, peer))) or [Check("ok", "nothing is wrong")]
        except NoReplyError as error:
            found = [Check("note", f"not checked, because {error} does not give its parameters")]
        yield from (each._replace(text=f"{peer.name}: {each.text}") for each in found)


def _check_costmap(node: Node, costmap: Peer) -> Iterator[Check]:
    used = False
    for layer in costmap.get("plugins", []):
        names = costmap.get(f"{layer}.observation_sources", "").split()
        sources = [Source(node, costmap, f"{layer}.{name}") for name in names]
        ours = [source for source in sources if source.is_ours]
        used |= bool(ours)
        if ours and not any(source.get("clearing") for source in ours):
            text = f"{layer} takes none of our rays, so a passer-by can leave a trail"
            yield Check("warning", text, f"add ~/clearing as a clearing source, {EXAMPLES}")
        for source in ours:
            yield from _check_layer_source(source) if source.sender else [_unpublished(source)]
            if source.sender and source.get("clearing") and costmap.get(f"{layer}.z_voxels"):
                yield from _check_voxel_grid(costmap, layer, source)
    if not used:
        yield Check("note", "it takes nothing from the node")


def _check_layer_source(source: Source) -> Iterator[Check]:
    if source.output == "labelled_points":
        text = f"{source.prefix} casts a ray to every pixel, which can take a whole core"
        yield Check("warning", text, "take ~/clearing instead")
    if not source.get("expected_update_rate"):
        text = f"nothing warns if {source.topic} stops arriving"
        yield Check("warning", text, f"set {source.prefix}.expected_update_rate to 0.5")
    if source.get("max_obstacle_height", 0.0) <= 0:
        text = f"{source.prefix} drops every point above the floor"
        yield Check("error", text, f"set {source.prefix}.max_obstacle_height")
    if source.get("marking") and source.get("min_obstacle_height", 0.0) >= 0:
        text = f"{source.prefix} drops the edges of drop-offs, which lie at floor height"
        yield Check("warning", text, f"set {source.prefix}.min_obstacle_height to -0.3")
    if source.get("marking") and source.our("output_frame") and not source.get("sensor_frame"):
        text = f"{source.prefix} measures its ranges from the origin of the node's output_frame"
        yield Check("warning", text, f"set {source.prefix}.sensor_frame")


def _check_voxel_grid(costmap: Peer, layer: str, source: Source) -> Iterator[Check]:
    tall = costmap.get(f"{layer}.z_voxels") * costmap.get(f"{layer}.z_resolution", 0.2)
    top, height = costmap.get(f"{layer}.origin_z", 0.0) + tall, source.sensor_height()
    if height >= top:
        text = f"nothing clears: the sensor is {height:.2f} m high, and {layer} ends at {top:.2f} m"
        yield Check("error", text, f"raise {layer}.z_resolution")


def _check_monitor(node: Node, monitor: Peer) -> Iterator[Check]:
    names, zones = monitor.get("observation_sources", []), monitor.get("polygons", [])
    ours = [source for name in names if (source := Source(node, monitor, name)).is_ours]
    if not ours:
        yield Check("note", "it takes nothing from the node")
        return
    yield from _check_commands(node, monitor)
    # Zones got lists of sources, and silence came to stop the robot, between Humble and Jazzy.
    is_humble = all(monitor.get(f"{zone}.sources_names") is None for zone in zones)
    for source in ours:
        if source.sender:
            yield from _check_monitor_source(source, is_humble)
        else:
            yield _unpublished(source)
    lidars = {name for name in names if monitor.get(f"{name}.type") == "scan"}
    actions = {zone: monitor.get(f"{zone}.action_type") for zone in zones}
    for zone in zones:
        is_round_stop = actions[zone] == "stop" and monitor.get(f"{zone}.type") == "circle"
        if is_round_stop and lidars & set(monitor.get(f"{zone}.sources_names", names)):
            text = f"{zone} is a circle that hears the lidar, so a door frame can stop the robot"
            yield Check("warning", text, f"make it a polygon ahead of the robot, {EXAMPLES}")
    if not is_humble and "approach" not in actions.values():
        text = "no zone has the action approach: a new list of polygons drops bringup's own"
        yield Check("warning", text, "add FootprintApproach to polygons")


def _check_monitor_source(source: Source, is_humble: bool) -> Iterator[Check]:
    if source.get("min_height", 0.0) >= 0:
        text = f"{source.prefix} drops low things, and the edges of drop-offs"
        yield Check("warning", text, f"set {source.prefix}.min_height to -0.3")
    if not source.our("fixed_frame"):
        text = "the robot speeds up again when a low obstacle slips under the view"
        yield Check("warning", text, "set the node's fixed_frame, so that it remembers")
    if is_humble and source.our("obstacles.when_doubted") != "block":
        text = "this monitor ignores a silent source, so a covered camera stops nothing"
        yield Check("warning", text, "set the node's obstacles.when_doubted to block")


def _check_commands(node: Node, monitor: Peer) -> Iterator[Check]:
    """Go by the graph, which shows remappings. Only the monitor's own topics carry velocities."""
    name = posixpath.basename(monitor.name)

    def velocities(topics: list[tuple[str, list[str]]]) -> list[str]:
        return [topic for topic, kinds in topics if any("/Twist" in kind for kind in kinds)]

    cure = "route the commands as docs/nav2.md shows"
    for topic in velocities(node.get_subscriber_names_and_types_by_node(name, monitor.namespace)):
        if not node.count_publishers(topic):
            yield Check("error", f"it is bypassed: nobody sends it commands on {topic}", cure)
    for topic in velocities(node.get_publisher_names_and_types_by_node(name, monitor.namespace)):
        if not node.count_subscribers(topic):
            yield Check("error", f"it is bypassed: nobody takes its commands from {topic}", cure)


def _unpublished(source: Source) -> Check:
    text = f"{source.prefix} listens on {source.topic}, which nobody publishes"
    return Check("error", text, "start the node, or put its namespace and sensor in the topic")


def _spin_until(node: Node, done: Callable[[], bool]) -> bool:
    end = time.monotonic() + PATIENCE_SECONDS
    while not done() and time.monotonic() < end:
        spin(node, 0.05)
    return done()
