"""A frame's clusters as text: a line of JSON, rows of CSV, or a table to read."""

import csv
import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lin_dbscan_ros.offline.reading.frames import InputFrame
from lin_dbscan_ros.offline.writing.step import Step, Write
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.segmentation import Segmentation

DECIMALS = 6
CLUSTER_KEYS = ("id", "points", "center", "size", "orientation", "centroid", "nearest", "velocity")
PEOPLE_KEYS = ("id", "position", "velocity")
POSITIONS = ("center", "centroid", "position")
AXES = dict.fromkeys(("center", "size", "centroid", "velocity"), "xyz") | {"orientation": "xyzw"}
CSV_HEADER = [
    "file",
    "frame",
    "stamp",
    *(f"{key}_{axis}".strip("_") for key in CLUSTER_KEYS for axis in AXES.get(key, [""])),
    "kind",
    "sensor",
    "doubted",
]
MAX_TABLE_ROWS = 30


def json_line(step: Step, label: str = "") -> str:
    """One frame as one line. `label` names its input among several."""
    frame, result = step.frame, step.output
    record = {
        **({"input": label} if label else {}),
        **({"sensor": frame.sensor} if frame.sensor else {}),
        "frame": frame.index,
        "stamp": _seconds(frame),
        "stamp_ns": frame.cloud.stamp_ns,
        "file": frame.file,
        "frame_id": result.cloud.frame_id,
        "points": len(result.labels),
        "valid": int(np.count_nonzero(result.valid)),
        "ground": result.ground.state,
        "ground_reason": result.ground.reason,
        "doubt": result.doubt,
        **_objects(result, frame.origin),
    }
    if step.merged:
        merged = step.merged.for_output()
        record["merged"] = {"frame_id": merged.cloud.frame_id, **_objects(merged, frame.origin)}
    return json.dumps(record)


def summary_line(step: Step) -> str:
    """One frame, for people."""
    result = step.result
    people = f", {len(result.people)} people" if result.params.legs.enabled else ""
    return (
        f"{step.frame.name}: {len(result.labels):,} points, {np.count_nonzero(result.valid):,} "
        f"valid, ground {result.ground.state}, {len(result.clusters):,} clusters{people}"
        + ", doubted"
        * bool(result.doubt)
    )


def summary_table(step: Step) -> list[str]:
    """A row for each of the largest clusters."""
    clusters = step.output.clusters
    center = clusters.center + (0 if step.frame.origin is None else step.frame.origin)
    lines = [f"{'id':>6} {'points':>8}   {'center (m)':>23}   {'size (m)':>23}   kind"]
    for row in np.argsort(-clusters.points.astype(np.int64), kind="stable")[:MAX_TABLE_ROWS]:
        place, size = (" ".join(f"{v:7.2f}" for v in each[row]) for each in (center, clusters.size))
        kind = _word(clusters.kind[row])
        lines.append(f"{clusters.id[row]:6} {clusters.points[row]:8,}   {place}   {size}   {kind}")
    if len(clusters) > MAX_TABLE_ROWS:
        lines.append(f"and {len(clusters) - MAX_TABLE_ROWS:,} smaller ones: --json gives them all")
    return lines if len(clusters) else []


class Reasons:
    """Why frames are doubted, or their ground is unsure. Reasons that differ in numbers are one."""

    def __init__(self) -> None:
        self._counts = Counter[tuple[str, str]]()
        self._firsts: dict[tuple[str, str], str] = {}
        self._last: dict[tuple[str, str], str] = {}  # By sensor and state.

    def add(self, step: Step) -> list[str]:
        """Count a frame's reasons, and give a line for each that is not the sensor's last one."""
        ground, lines = step.result.ground, []
        unsure = ground.reason if ground.state == "unsure" else ""
        for state, reason in (("doubted", step.result.doubt), ("ground unsure", unsure)):
            if not reason:
                continue
            wording = re.sub(r"[-+]?\d[\d.,]*", "", reason)
            self._counts[state, wording] += 1
            self._firsts.setdefault((state, wording), f"first in {step.frame.name}: {reason}")
            if self._last.get((step.frame.sensor, state)) != wording:
                lines.append(f"  {state}: {reason}")
            self._last[step.frame.sensor, state] = wording
        return lines

    def totals(self, frames: int) -> list[str]:
        """A sentence for each reason."""
        return [
            f"{key[0]} in {count:,} of {frames:,} frames, {self._firsts[key]}"
            for key, count in self._counts.most_common()
        ]


@contextmanager
def json_writer(path: Path) -> Iterator[Write]:
    """Write the lines of `json_line`."""
    with path.open("w", encoding="ascii") as file:
        yield lambda step: print(json_line(step), file=file)


@contextmanager
def csv_writer(path: Path) -> Iterator[Write]:
    """Write a row for each cluster of each frame."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerow(CSV_HEADER)
        table = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)

        def write(step: Step) -> None:
            frame, result = step.frame, step.output
            # With ./ in front, a spreadsheet takes no name for a formula, a number or a date.
            name = frame.file if frame.file[:1].isalpha() else f"./{frame.file}"
            start, end = (
                [name, frame.index, _seconds(frame)],
                [frame.sensor, int(bool(result.doubt))],
            )
            for row in _cluster_rows(result, frame.origin):
                cells = (value if key in AXES else [value] for key, value in row.items())
                table.writerow([*start, *(cell for group in cells for cell in group), *end])

        yield write


def _objects(result: Segmentation, origin: np.ndarray | None) -> dict[str, Any]:
    objects = {"clusters": _cluster_rows(result, origin)}
    if result.params.legs.enabled:
        objects["people"] = _rows(result.people, PEOPLE_KEYS, origin)
    return objects


def _cluster_rows(result: Segmentation, origin: np.ndarray | None) -> list[dict[str, Any]]:
    rows = _rows(result.clusters, CLUSTER_KEYS, origin)
    return [row | {"kind": _word(kind)} for row, kind in zip(rows, result.clusters.kind)]


def _word(kind: int) -> str:
    return Kind(kind).name.lower()


def _rows(table: object, keys: tuple[str, ...], origin: np.ndarray | None) -> list[dict[str, Any]]:
    columns = {key: getattr(table, key) for key in keys}
    if origin is not None:
        columns |= {key: columns[key] + origin for key in POSITIONS if key in columns}
    return [dict(zip(keys, row)) for row in zip(*map(_plain, columns.values()))]


def _plain(column: np.ndarray) -> Any:
    """Python's own numbers, and None for what JSON has no number for."""
    if column.dtype.kind != "f":
        return column.tolist()
    with np.errstate(all="ignore"):
        rounded = column.astype(np.float64).round(DECIMALS) + 0.0  # Adding 0 turns -0.0 into 0.0.
    finite = np.isfinite(rounded)
    return (rounded if finite.all() else np.where(finite, rounded, np.array(None))).tolist()


def _seconds(frame: InputFrame) -> float | None:
    stamp = frame.cloud.stamp_ns
    return None if stamp is None else stamp / 10**9
