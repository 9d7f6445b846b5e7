"""A small change to a loop can stop LLVM from vectorising it, and no label would show that."""

import re

import numba
import numpy as np
import pytest

from lin_dbscan_ros import lin_dbscan
from lin_dbscan_ros.clustering import fill, grid


@pytest.mark.skipif(bool(numba.config.BOUNDSCHECK), reason="bounds checks prevent vectorising")
def test_cells_are_divided_rounded_and_compared_as_vectors(monkeypatch):
    # A cached kernel has no code to show.
    fresh = numba.njit(error_model="numpy", _nrt=False)(fill.fill.py_func)
    monkeypatch.setattr(grid, "fill", fresh)
    lin_dbscan(np.zeros((1, 3), np.float32), 1.0)
    (code,) = fresh.inspect_llvm().values()
    for operation in ("fdiv <N x float>", "call <N x float>", "icmp (eq|ne) <N x i32>"):
        assert re.search(operation.replace("N", r"\d+"), code), operation
