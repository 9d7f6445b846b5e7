"""Start the node, and if asked RViz and a bag. `--show-args` lists the arguments."""

import shlex

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction
from launch.events.process import ProcessExited
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.utilities import make_namespace_absolute, prefix_namespace

from lin_dbscan_ros.ros.launching import ARGUMENTS, plan
from lin_dbscan_ros.ros.middleware import profile_environment

RESPAWN_SECONDS = 1.0


def generate_launch_description() -> LaunchDescription:
    """The arguments, and then the processes that they ask for."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=processes)])


def processes(context: LaunchContext) -> list[Action]:
    """The node, RViz and the player, all with the Fast DDS profile."""
    given = context.launch_configurations
    inside = prefix_namespace(given.get("ros_namespace"), given["namespace"] or None)
    namespace = make_namespace_absolute(inside) or "/"
    wanted = plan(given, namespace)
    for warning in wanted.warnings:
        get_logger("lin_dbscan").warning(warning)
    shared = {"additional_env": profile_environment(context.environment), "output": "screen"}
    # Typed, or launch would read each string as YAML once more.
    parameters = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in wanted.parameters.items()
    }
    actions = [
        Node(
            package="lin_dbscan_ros",
            executable="lin_dbscan_node",
            namespace=namespace,
            parameters=[parameters] if parameters else None,
            remappings=list(wanted.remappings.items()),
            respawn=wanted.respawn,
            respawn_delay=RESPAWN_SECONDS,
            **shared,
        )
    ]
    if wanted.rviz:
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                exec_name="rviz2",
                namespace=namespace,
                arguments=wanted.rviz,
                prefix=shlex.join(wanted.rviz_prefix) or None,
                remappings=list(wanted.remappings.items()),
                parameters=[{"use_sim_time": parameters.get("use_sim_time", False)}],
                **shared,
            )
        )

    def play_again(exited: ProcessExited, context: LaunchContext) -> Action | None:
        if not wanted.second_player or exited.returncode <= 0 or context.is_shutdown:
            return None
        return ExecuteProcess(cmd=wanted.second_player, name="second_player", **shared)

    if wanted.player:
        actions.append(
            ExecuteProcess(cmd=wanted.player, name="player", on_exit=play_again, **shared)
        )
    return actions
