"""Cluster only the chunks of a cloud that hold something. Most of a room is floor and walls."""

import numpy as np

from lin_dbscan_ros.clustering import label_runs
from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.buffers import Scratch, borrowed
from lin_dbscan_ros.jit.vectors import WIDTH, put_vector, vector_at
from lin_dbscan_ros.scene.objects.runs import Runs, sorted_runs
from lin_dbscan_ros.scene.prepare.sensor_model import Grid, grid_points

CHUNK = 16  # Consecutive points: a cache line of each coordinate.


def cluster_runs(
    xyz: np.ndarray, mask: np.ndarray, grid: Grid, min_pts: int, scratch: Scratch
) -> Runs:
    """Run Lin-DBSCAN on the points of `mask`. No run crosses a gap: a masked point is before it."""
    chunks = np.empty(len(mask) // CHUNK + 1, np.uint32)
    size = list_chunks(mask, chunks)
    rows, packed_mask = scratch.lend((7, size), xyz.dtype), np.empty(size, np.bool_)
    pack(xyz, mask, chunks, rows[:3], packed_mask)
    points, side = grid_points(rows[:3], packed_mask, grid, rows[3:])
    with borrowed() as buffers:
        runs = sorted_runs(*label_runs(points, side, min_pts, buffers))
    unpack(chunks, runs.spans)
    return runs


@bare_kernel
def list_chunks(mask: np.ndarray, out: np.ndarray) -> int:
    """List the chunks that hold a point of `mask` or come right after one, and a last, short one.

    Return how many points they have.
    """
    whole, count, before = len(mask) // CHUNK, np.uint64(0), False
    words = mask[: whole * CHUNK].view(np.uint64)
    for chunk in range(whole):
        flags = np.uint64(before)
        for word in range(CHUNK // 8):
            flags |= words[np.uint64(chunk * (CHUNK // 8) + word)]
        out[count], before = chunk, mask[np.uint64((chunk + 1) * CHUNK - 1)]
        count += np.uint64(flags != 0)
    out[count] = whole
    return int(np.int64(count)) * CHUNK + len(mask) % CHUNK


@bare_kernel
def pack(
    xyz: np.ndarray, mask: np.ndarray, chunks: np.ndarray, rows: np.ndarray, flags: np.ndarray
) -> None:
    """Copy the `chunks` of `xyz` and `mask` one after another."""
    size, whole = len(flags), len(flags) // CHUNK
    for index in range(whole):
        for lane in range(0, CHUNK, WIDTH):
            point, place = chunks[index] * CHUNK + lane, index * CHUNK + lane
            put_vector(flags, place, vector_at(mask, point))
            for axis in range(3):
                put_vector(rows, axis * size + place, vector_at(xyz, axis * len(mask) + point))
    for back in range(1, size % CHUNK + 1):
        flags[size - back] = mask[len(mask) - back]
        for axis in range(3):
            rows[axis, size - back] = xyz[axis, len(mask) - back]


@bare_kernel
def unpack(chunks: np.ndarray, spans: np.ndarray) -> None:
    """Move runs from their packed places to those in the cloud."""
    for run in range(len(spans)):
        place = spans[run, 0] // CHUNK
        spans[run, 0] += (chunks[place] - place) * CHUNK
        spans[run, 1] += (chunks[place] - place) * CHUNK
