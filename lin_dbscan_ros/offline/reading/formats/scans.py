"""Lidar scans saved as bare floats in a .bin file, as KITTI's are. No header gives the layout."""

from pathlib import Path

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.points import count_implausible
from lin_dbscan_ros.offline.reading.formats.parsing import Points, check_count
from lin_dbscan_ros.scene.cloud import Cloud

COLUMNS = range(3, 17)  # The numbers of floats in a point that are tried.
USUAL_COLUMNS = (3, 4, 5, 6)
SAMPLE_FLOATS = 200_000
BINS = 16
MIN_FLOATS = 500  # Fewer show no layout.
MIN_INFORMATION = 0.02  # Nats. Columns that differ by less are one distribution.
# Two points in a row also look like one wide point, which tells more where the beams alternate.
NEAR_BEST = 0.75  # So a part of it wins if it tells this share as much,
MAX_APART = 0.15  # or if the next part's x and y are distributed alike, to this total variation.
MAX_IMPLAUSIBLE = 0.02  # The share of coordinates that may be absurdly small or large.
CURE = "give --bin-columns N, the number of float32 in a point"


def read_bin(path: Path, columns: int | None = None) -> Points:
    """Read x, y and z from the start of each point, of `columns` floats or as many as it shows."""
    size, note = path.stat().st_size, ""
    dtype = np.dtype("<f4") if columns else _number_type(path)
    columns = columns or _period(np.fromfile(path, dtype, SAMPLE_FLOATS))
    if not columns:
        columns = 5 if path.name.lower().endswith(".pcd.bin") else 4  # nuScenes, or else KITTI.
        fitting = [each for each in USUAL_COLUMNS if not size % (each * dtype.itemsize)]
        if size >= MIN_FLOATS * dtype.itemsize and fitting != [columns]:
            raise InputError(f"its numbers do not show how many make a point: {CURE}")
        note = f"its numbers show no layout, so {columns} floats are taken as a point"
    step = columns * dtype.itemsize
    check_count(size // step)
    if size % step:
        raise InputError(
            f"it is cut short, or is not a KITTI scan: its {size:,} bytes do not divide into "
            f"points of {step}. If they are of another size, {CURE}"
        )
    xyz = np.fromfile(path, dtype).reshape(-1, columns)[:, :3]
    sample = xyz[:: len(xyz) // SAMPLE_FLOATS + 1]
    if not note and count_implausible(sample) > sample.size / 2:
        raise InputError("it does not hold floats that start with x, y and z: save it as PCD")
    return Points(Cloud.from_xyz(xyz), note=note)


def _number_type(path: Path) -> np.dtype:
    """float64 only if the bytes make sense as that, and plainly not as float32."""
    singles, doubles = (np.fromfile(path, code, SAMPLE_FLOATS) for code in ("<f4", "<f8"))
    with np.errstate(invalid="ignore"):
        as_single, as_double = (
            count_implausible(each) / max(int((abs(each) > 0).sum()), 1)
            for each in (singles, doubles)
        )
    return doubles.dtype if as_double < MAX_IMPLAUSIBLE < as_single / 5 else singles.dtype


def _period(values: np.ndarray) -> int:
    """The floats in a point, or 0 if the values do not show it.

    Each field has a distribution of its own. With the right count, each column holds one field;
    with a wrong one, every column holds the same mixture. Mutual information measures that.
    """
    if len(values) < MIN_FLOATS:
        return 0
    with np.errstate(invalid="ignore"):
        values = np.nan_to_num(values)
    edges = np.sort(values)[len(values) * np.arange(1, BINS) // BINS]
    bins = np.searchsorted(edges, values)
    shares = {count: _shares(bins, count) for count in COLUMNS}
    information = {count: _information(shares[count], len(bins)) for count in COLUMNS}
    best = max(information, key=lambda count: information[count])
    if information[best] < MIN_INFORMATION:
        return 0
    for count in (each for each in COLUMNS if not best % each and each < best):
        apart = abs(shares[best][:2] - shares[best][count : count + 2]).sum(axis=1) * best / 2
        if information[count] >= NEAR_BEST * information[best] or apart.max() < MAX_APART:
            return count
    return best


def _shares(bins: np.ndarray, columns: int) -> np.ndarray:
    """(columns, BINS): the share of all values that is in each column and bin."""
    cells = np.arange(len(bins)) % columns * BINS + bins
    return np.bincount(cells, minlength=columns * BINS).reshape(columns, BINS) / len(bins)


def _information(joint: np.ndarray, values: int) -> float:
    """Between a value's column and its bin, less what so many values show by chance."""
    independent = joint.sum(axis=1, keepdims=True) * joint.sum(axis=0)
    seen = joint > 0
    chance = (len(joint) - 1) * (BINS - 1) / values  # Twice the Miller–Madow bias, for a margin.
    return float((joint[seen] * np.log(joint[seen] / independent[seen])).sum()) - chance
