"""Offer `Params` through ROS's parameter services."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.context import Context
from rclpy.lifecycle import LifecycleNode
from rclpy.parameter import Parameter
from rclpy.parameter_service import ParameterService

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.start_up import Kernels
from lin_dbscan_ros.params import Params, declaration_of, split_known
from lin_dbscan_ros.params.declaration import Declaration
from lin_dbscan_ros.params.files import mismatch
from lin_dbscan_ros.ros.launching import is_ros_own, ros_value
from lin_dbscan_ros.ros.session import check_topic


class NodeWithParams(LifecycleNode):
    """A node whose `params` is always one whole, checked set."""

    def __init__(self, name: str, context: Context) -> None:
        super().__init__(name, context=context, start_parameter_services=False)
        self.kernels = Kernels()
        given = {name: parameter.value for name, parameter in self._parameter_overrides.items()}
        if given.get("sensors") is None:  # ROS reads an empty list as a value that is not set.
            given.pop("sensors", None)
        try:
            ours, warnings = split_known(given)
            self.params = Params().updated(ours)
            for sensor in self.params.sensors:
                for topic in filter(None, self.params.topics_of(sensor)):
                    check_topic(topic)
        except InputError:
            self.destroy_node()
            raise
        for warning in warnings:
            self.get_logger().warning(warning)
        self._declare(self.params)

    def check_files(self, args: Sequence[str]) -> None:
        """Warn of each parameter file on the command line that has no section for this node."""
        for flag, file in pairwise(args):
            with suppress(InputError):  # ROS has accepted the file.
                name = self.get_fully_qualified_name()
                if flag == "--params-file" and (warning := mismatch(Path(file), name)):
                    self.get_logger().warning(warning)

    def serve_parameters(self) -> None:
        """Start the services. Until then a client waits, where a request would have timed out."""
        ParameterService(self)

    def on_params(self) -> None:
        """Called when `params` has changed."""

    def set_parameters_atomically(self, parameter_list: Sequence[Parameter]) -> SetParametersResult:
        """Take all or none. Both of the services that set parameters come here.

        A callback would be too late: by then rclpy has refused 1 for not being 1.0.
        """
        ours = {each.name: each.value for each in parameter_list if not is_ros_own(each.name)}
        try:
            params = self.params.updated(ours)
            self.kernels.check(params)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if _read_at_start(params) != _read_at_start(self.params):
            reason = "sensors, their topics and autostart are read only at the start"
            return SetParametersResult(successful=False, reason=reason)
        self._declare(params)
        values = params.values()
        typed = [
            Parameter(each.name, value=ros_value(values[each.name])) if each.name in ours else each
            for each in parameter_list
        ]
        result = super().set_parameters_atomically(typed)
        if result.successful:
            self.params = params
            self.on_params()
        return result

    def _declare(self, params: Params) -> None:
        """Declare what is new. A sensor's own parameter exists from when it is first set."""
        new: list[Any] = [
            (name, ros_value(value), descriptor(declaration_of(name, params.sensors)))
            for name, value in params.values().items()
            if not self.has_parameter(name)
        ]
        if new:
            self.declare_parameters("", new, ignore_override=True)


def _read_at_start(params: Params) -> object:
    return params.autostart, [(name, params.topics_of(name)) for name in params.sensors]


def descriptor(declaration: Declaration) -> ParameterDescriptor:
    """What rqt_reconfigure and `ros2 param describe` show."""
    default, low, high = declaration.default, declaration.low, declaration.high
    unit = f" Unit: {declaration.unit}." if declaration.unit else ""
    described = ParameterDescriptor(description=declaration.description + unit)
    if declaration.choices:
        described.additional_constraints = f"One of: {', '.join(declaration.choices)}"
    if low is None or high is None:
        return described
    if isinstance(default, tuple):
        described.additional_constraints = f"{len(default)} numbers from {low:g} to {high:g}"
    elif isinstance(default, float):
        span = FloatingPointRange(from_value=float(low), to_value=float(high))
        described.floating_point_range = [span]
    else:
        described.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
    return described
