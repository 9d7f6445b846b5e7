"""Publish the node's state on /diagnostics, and log its problems."""

import re
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from lin_dbscan_ros.ros.endpoints import advertise
from lin_dbscan_ros.ros.health import ERROR, OK, STARTING, Finding
from lin_dbscan_ros.ros.topics import DIAGNOSTICS

FORGET_SECONDS = 15.0  # A finding is logged again only after it has been absent for this long.
MAX_FINDINGS = 32  # Texts quote messages, so a bad publisher could make any number.


class Report(NamedTuple):
    """The state of one sensor."""

    sensor: str
    findings: Sequence[Finding]
    figures: Mapping[str, str]


class Diagnostics:
    """Publishes one status for each sensor, and logs each finding once for as long as it lasts."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = advertise(node, DIAGNOSTICS)
        self._last_seen: dict[str, dict[str, float]] = {}  # By sensor, and then by finding.

    def publish(self, reports: Sequence[Report]) -> None:
        """Send the findings, and the figures behind them."""
        message = DiagnosticArray(status=[self._status(report) for report in reports])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def log(self, sensor: str, finding: Finding, detail: str = "") -> None:
        """Log a finding, unless it came lately, with the same numbers or others."""
        now, key = time.monotonic(), re.sub(r"\d[\d,.]*", "", finding.text)
        earlier = self._last_seen.get(sensor, {})
        seen = {old: at for old, at in earlier.items() if now - at < FORGET_SECONDS}
        if key not in seen:
            if len(seen) >= MAX_FINDINGS:
                return
            text = f"{sensor}: " * bool(sensor) + f"{finding.text}\n{detail}".strip()
            if finding.level == ERROR:  # rclpy allows one level for each line of code.
                self._node.get_logger().error(text)
            else:
                self._node.get_logger().warning(text)
        self._last_seen[sensor] = {**seen, key: now}

    def _status(self, report: Report) -> DiagnosticStatus:
        for finding in report.findings:
            if finding != STARTING:
                self.log(report.sensor, finding)
        level = max((each.level for each in report.findings), default=OK)
        texts = ["serving frames"] * (level == OK) + [each.text for each in report.findings]
        return DiagnosticStatus(
            level=bytes([level]),
            name=f"{self._node.get_fully_qualified_name()[1:]}: {report.sensor or 'frames'}",
            message="; ".join(texts),
            hardware_id=report.sensor or "none",
            values=[KeyValue(key=key, value=value) for key, value in report.figures.items()],
        )
