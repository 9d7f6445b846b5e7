"""Publish the node's state on /diagnostics, and log its problems."""

import re
import time
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from lin_dbscan_ros.ros.endpoints import advertise
from lin_dbscan_ros.ros.health import ERROR, OK, STARTING, Finding
from lin_dbscan_ros.ros.topics import DIAGNOSTICS

FORGET_SECONDS = 15.0  # A finding is logged again only after it has been absent for this long.
MAX_FINDINGS = 32  # Texts quote messages, so a bad publisher could make any number.


class Diagnostics:
    """Publishes one status, and logs each finding once for as long as it lasts."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = advertise(node, DIAGNOSTICS)
        self._last_seen: dict[str, float] = {}

    def publish(self, findings: Sequence[Finding], figures: Mapping[str, str]) -> None:
        """Report the findings, and the figures behind them."""
        for finding in findings:
            if finding != STARTING:
                self.log(finding)
        status = DiagnosticStatus(
            level=bytes([max((each.level for each in findings), default=OK)]),
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: frames",
            message="; ".join(each.text for each in findings) or "serving frames",
            hardware_id="none",
            values=[KeyValue(key=key, value=value) for key, value in figures.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def log(self, finding: Finding, detail: str = "") -> None:
        """Log a finding, unless it came lately with other numbers or the same."""
        now, key = time.monotonic(), re.sub(r"\d[\d,.]*", "", finding.text)
        seen = {old: at for old, at in self._last_seen.items() if now - at < FORGET_SECONDS}
        if key not in seen:
            if len(seen) >= MAX_FINDINGS:
                return
            text = f"{finding.text}\n{detail}".strip()
            if finding.level == ERROR:  # rclpy allows one level for each line of code.
                self._node.get_logger().error(text)
            else:
                self._node.get_logger().warning(text)
        self._last_seen = {**seen, key: now}
