"""Cluster only the chunks of a cloud that hold something. Most of a room is floor and walls."""

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.objects.runs import Runs, find_runs
from lin_dbscan_ros.scene.prepare.sensor_model import Grid, grid_points

CHUNK = 32  # Consecutive points: a whole number of vectors.


def used_chunks(mask: np.ndarray) -> np.ndarray:
    """For each chunk, whether it holds a point of `mask`, or comes right after one."""
    used = np.ones(-(-len(mask) // CHUNK), np.bool_)
    mark_chunks(mask, used)
    return used


def cluster_runs(
    xyz: np.ndarray, mask: np.ndarray, grid: Grid, min_pts: int, scratch: Scratch
) -> Runs:
    """Run Lin-DBSCAN on the points of `mask`. No run crosses a gap: a masked point is before it."""
    chunks = np.flatnonzero(used_chunks(mask))
    size = len(chunks) * CHUNK - -len(mask) % CHUNK
    rows, packed_mask = scratch.lend((7, size), xyz.dtype), np.empty(size, np.bool_)
    pack(xyz, mask, chunks, rows[:3], packed_mask)
    points, side = grid_points(rows[:3], packed_mask, grid, rows[3:])
    runs = find_runs(lin_dbscan(points, side, min_pts), scratch)
    unpack(chunks, runs.spans)
    return runs


@bare_kernel
def mark_chunks(mask: np.ndarray, used: np.ndarray) -> None:
    """Fill `used`, but for a last, short chunk."""
    whole, before = len(mask) // CHUNK, False
    words = mask[: whole * CHUNK].view(np.uint64)
    for chunk in range(whole):
        flags = np.uint64(before)
        for word in range(CHUNK // 8):
            flags |= words[np.uint64(chunk * (CHUNK // 8) + word)]
        used[chunk], before = flags != 0, mask[np.uint64((chunk + 1) * CHUNK - 1)]


@bare_kernel
def pack(
    xyz: np.ndarray, mask: np.ndarray, chunks: np.ndarray, rows: np.ndarray, flags: np.ndarray
) -> None:
    """Copy the `chunks` of `xyz` and `mask` one after another, a stretch of them at a time."""
    first = 0
    for last in range(len(chunks)):
        if last + 1 == len(chunks) or chunks[last + 1] != chunks[last] + 1:
            start, end, place = chunks[first] * CHUNK, (chunks[last] + 1) * CHUNK, first * CHUNK
            for axis in range(3):
                copy(xyz[axis, start:end], rows[axis, place:])
            copy(mask[start:end], flags[place:])
            first = last + 1


@inline
def copy(source: np.ndarray, out: np.ndarray) -> None:
    """Copy to the start of `out`."""
    for index in range(len(source)):
        out[index] = source[index]


@bare_kernel
def unpack(chunks: np.ndarray, spans: np.ndarray) -> None:
    """Move runs from their packed places to those in the cloud."""
    for run in range(len(spans)):
        place = spans[run, 0] // CHUNK
        spans[run, 0] += (chunks[place] - place) * CHUNK
        spans[run, 1] += (chunks[place] - place) * CHUNK
