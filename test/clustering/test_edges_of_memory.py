"""The reads and writes that numba's bounds checks do not see stay inside their arrays."""

import ctypes
import mmap

import numpy as np
import pytest

from lin_dbscan_ros import lin_dbscan
from lin_dbscan_ros.clustering.cells import paint
from lin_dbscan_ros.clustering.join import Cells, find_pieces
from lin_dbscan_ros.clustering.neighbours import Pieces
from lin_dbscan_ros.clustering.runs import Runs


@pytest.mark.parametrize("step", [12, 16, 22, 32])
def test_points_that_end_at_an_unreadable_page_are_read_no_further(step):
    size = 1 << 16
    memory = np.frombuffer(mmap.mmap(-1, 2 * size), np.uint8)
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(memory.ctypes.data + size), size, 0) == 0
    for count in (1, 16, 64, 1024, 1025):
        offset = size - (count - 1) * step - 12
        points = np.ndarray((count, 3), np.float32, memory, offset, (step, 4))
        assert lin_dbscan(points, 1.0).tolist() == [0] * count


@pytest.mark.parametrize("count", [2, 15, 16, 17, 33])
def test_painting_stops_at_the_last_point(count):
    labels = np.full(count + 32, 9, np.int32)
    runs = Runs(np.uint32([0, count - 1, count]), np.uint32([0, 1]))
    paint(runs, np.int32([4, 5]), labels[:count])
    assert labels.tolist() == [4] * (count - 1) + [5] + [9] * 32


@pytest.mark.parametrize("cells", [1, 31, 32, 33, 64])
def test_parents_stop_at_the_last_cell(cells):
    bricks = np.array([[1, 0, 0, 0], [2**cells - 1, 0, 0, 0]], np.uint64)
    parent, dense = np.full(cells + 33, 9, np.uint32), Cells(np.uint32([0, 1]), bricks[:, 0].copy())
    pieces = Pieces(np.empty(1, np.uint64), *np.empty((2, 1), np.uint32))
    find_pieces(bricks, dense, pieces, parent[: cells + 1])
    assert parent[1:].tolist() == [1] * cells + [9] * 32
