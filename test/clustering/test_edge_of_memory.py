"""Vectors read four numbers of each point. None may be read past the array's end."""

import ctypes
import mmap

import numpy as np
import pytest

from lin_dbscan_ros import Segmenter, lin_dbscan


def before_a_locked_page(points):
    """A copy that ends where any read would crash."""
    size = -(-points.nbytes // mmap.PAGESIZE) * mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, size + mmap.PAGESIZE), np.uint8)
    end = ctypes.c_void_p(memory.ctypes.data + size)
    assert ctypes.CDLL(None).mprotect(end, mmap.PAGESIZE, 0) == 0
    copy = memory[size - points.nbytes : size].view(points.dtype).reshape(points.shape)
    copy[:] = points
    return copy


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("count", [1, 8, 9, 1024, 1032])
@pytest.mark.parametrize("step", [1, -1])
def test_the_last_point_is_read_alone(dtype, count, step):
    points = before_a_locked_page(np.arange(3 * count, dtype=dtype).reshape(-1, 3))[::step]
    assert lin_dbscan(points, 1.0).tolist() == list(range(count))
    assert np.array_equal(Segmenter().segment(points).xyz.T, points)
