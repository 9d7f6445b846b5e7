"""A frame's clusters as text: a line of JSON, rows of CSV, or a table to read."""

import csv
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lin_dbscan_ros.offline.reading.frames import InputFrame
from lin_dbscan_ros.scene.segmentation import Segmentation

DECIMALS = 6
CLUSTER_KEYS = ("id", "points", "center", "size", "orientation", "centroid", "nearest", "velocity")
PEOPLE_KEYS = ("id", "position", "velocity")
AXES = dict.fromkeys(("center", "size", "centroid", "velocity"), "xyz") | {"orientation": "xyzw"}
CSV_HEADER = [
    "file",
    "frame",
    "stamp",
    *(f"{key}_{axis}".strip("_") for key in CLUSTER_KEYS for axis in AXES.get(key, [""])),
]
MAX_TABLE_ROWS = 30


def json_line(frame: InputFrame, result: Segmentation, label: str = "") -> str:
    """One frame as one line. `label` names its input among several."""
    record = {
        **({"input": label} if label else {}),
        "frame": frame.index,
        "stamp": _seconds(frame),
        "stamp_ns": frame.cloud.stamp_ns,
        "file": frame.file,
        "frame_id": frame.cloud.frame_id,
        "points": len(result.labels),
        "valid": int(np.count_nonzero(result.valid)),
        "ground": result.ground.state,
        "clusters": _rows(result.clusters, CLUSTER_KEYS),
    }
    if result.params.legs.enabled:
        record["people"] = _rows(result.people, PEOPLE_KEYS)
    return json.dumps(record)


def summary_line(frame: InputFrame, result: Segmentation) -> str:
    """One frame, for people."""
    people = f", {len(result.people)} people" if result.params.legs.enabled else ""
    return (
        f"{frame.name}: {len(result.labels):,} points, {np.count_nonzero(result.valid):,} valid, "
        f"ground {result.ground.state}, {len(result.clusters):,} clusters{people}"
    )


def summary_table(frame: InputFrame, result: Segmentation) -> str:
    """`summary_line`, and a row for each of the largest clusters."""
    clusters, lines = result.clusters, [summary_line(frame, result)]
    if len(clusters):
        lines.append(f"{'id':>6} {'points':>8}   {'center (m)':>23}   {'size (m)':>23}")
    for row in np.argsort(-clusters.points.astype(np.int64), kind="stable")[:MAX_TABLE_ROWS]:
        center, size = (
            " ".join(f"{value:7.2f}" for value in each[row])
            for each in (clusters.center, clusters.size)
        )
        lines.append(f"{clusters.id[row]:6} {clusters.points[row]:8,}   {center}   {size}")
    if len(clusters) > MAX_TABLE_ROWS:
        lines.append(f"and {len(clusters) - MAX_TABLE_ROWS:,} smaller ones: --json gives them all")
    return "\n".join(lines)


@contextmanager
def json_writer(path: Path) -> Iterator[Callable[[InputFrame, Segmentation], None]]:
    """Write the lines of `json_line`."""
    with path.open("w", encoding="ascii") as file:
        yield lambda frame, result: print(json_line(frame, result), file=file)


@contextmanager
def csv_writer(path: Path) -> Iterator[Callable[[InputFrame, Segmentation], None]]:
    """Write a row for each cluster of each frame."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerow(CSV_HEADER)
        table = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)

        def write(frame: InputFrame, result: Segmentation) -> None:
            # With ./ in front, a spreadsheet takes no name for a formula, a number or a date.
            name = frame.file if frame.file[:1].isalpha() else f"./{frame.file}"
            start = [name, frame.index, _seconds(frame)]
            for row in _rows(result.clusters, CLUSTER_KEYS):
                cells = (value if key in AXES else [value] for key, value in row.items())
                table.writerow([*start, *(cell for group in cells for cell in group)])

        yield write


def _rows(table: object, keys: tuple[str, ...]) -> list[dict[str, Any]]:
    columns = (_plain(getattr(table, key)) for key in keys)
    return [dict(zip(keys, row)) for row in zip(*columns)]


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
