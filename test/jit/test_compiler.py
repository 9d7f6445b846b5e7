"""Kernels whose helpers get no machine code of their own."""

import numba
import numpy as np
import pytest

from lin_dbscan_ros.jit import compiler, inline


@inline
def clipped(value):
    if value < 0:
        raise ValueError("negative")
    return min(value, 10)


@inline
def twice_clipped(value):
    return 2 * clipped(value)


def total(values):
    result = 0
    for value in values:
        result += clipped(value) + twice_clipped(value)
    return result


@pytest.mark.parametrize("tried", [compiler.TRIED, False])
def test_helpers_return_and_raise_with_our_compiler_and_with_numbas(tried, monkeypatch):
    monkeypatch.setattr(compiler, "TRIED", tried)
    compiled = numba.njit(**compiler.lean_options())(total)
    assert compiled(np.array([1, 20])) == 33
    with pytest.raises(ValueError, match="negative"):
        compiled(np.array([-1]))


def test_a_users_own_function_can_share_numbas_helpers_with_a_kernel():
    assert numba.njit(**compiler.lean_options())(lambda a: np.sort(a)[0])(np.array([2, 1])) == 1
    assert numba.njit(lambda a: np.sort(a)[1])(np.array([2, 1])) == 2
