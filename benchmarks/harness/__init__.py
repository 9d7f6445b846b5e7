"""What all benchmarks share: the public data, timing of peers, tables and pages."""

from benchmarks.harness.data import KINECT_FRAMES, UnavailableError, data_folder, read_pcd
from benchmarks.harness.machine import describe_machine
from benchmarks.harness.pages import DOCS
from benchmarks.harness.tables import geometric_mean, milliseconds, table, times, verdict
from benchmarks.harness.timing import Timing, race, relay

__all__ = [
    "DOCS",
    "KINECT_FRAMES",
    "Timing",
    "UnavailableError",
    "data_folder",
    "describe_machine",
    "geometric_mean",
    "milliseconds",
    "race",
    "read_pcd",
    "relay",
    "table",
    "times",
    "verdict",
]
