"""Offer `Params` through ROS's parameter services."""

from collections.abc import Mapping, Sequence
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.context import Context
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.parameter_service import ParameterService

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.params import DECLARATIONS, Params, declaration_of
from lin_dbscan_ros.params.declaration import Declaration, Value
from lin_dbscan_ros.params.files import ROS_OWN


class NodeWithParams(Node):
    """A node whose `params` is always one whole, checked set."""

    def __init__(self, name: str, context: Context) -> None:
        super().__init__(name, context=context, start_parameter_services=False)
        given = {name: parameter.value for name, parameter in self._parameter_overrides.items()}
        try:
            self.params = Params().updated(self._known(given))
        except InputError:
            self.destroy_node()
            raise
        declared: list[Any] = [
            (name, _ros_value(value), descriptor(DECLARATIONS[name]))
            for name, value in self.params.values().items()
        ]
        self.declare_parameters("", declared, ignore_override=True)

    def serve_parameters(self) -> None:
        """Start the services. Until then a client waits, where a request would have timed out."""
        ParameterService(self)

    def on_params(self) -> None:
        """Called when `params` has changed."""

    def set_parameters_atomically(self, parameter_list: Sequence[Parameter]) -> SetParametersResult:
        """Take all or none. Both of the services that set parameters come here.

        A callback would be too late: by then rclpy has refused 1 for not being 1.0.
        """
        ours = {each.name: each.value for each in parameter_list if not _is_ros_own(each.name)}
        try:
            params = self.params.updated(ours)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        values = params.values()
        typed = [
            Parameter(each.name, value=_ros_value(values[each.name])) if each.name in ours else each
            for each in parameter_list
        ]
        result = super().set_parameters_atomically(typed)
        if result.successful:
            self.params = params
            self.on_params()
        return result

    def _known(self, given: Mapping[str, object]) -> dict[str, object]:
        """Ours of the values given at start. A file under /** may hold other nodes' too."""
        for name in given:
            try:
                if not _is_ros_own(name):
                    declaration_of(name)
            except InputError as error:
                self.get_logger().warning(f"{error} It is ignored.")
        return {name: value for name, value in given.items() if name in DECLARATIONS}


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


def _is_ros_own(name: str) -> bool:
    return name.partition(".")[0] in ROS_OWN


def _ros_value(value: Value) -> object:
    return list(value) if isinstance(value, tuple) else value
