"""Each operation on vectors gives what NumPy gives."""

import numba
import numpy as np
import pytest

from lin_dbscan_ros.jit.vectors import (
    bits_of,
    differs,
    filled,
    floor,
    multiply_add,
    preceding,
    put_vector,
    vector_at,
    where,
    xyz_at,
)

NUMBERS = [4, -1.5, 0, 2.25, np.nan, 9, -3, 7, 1, -1.5, 2, 0.5, 3, -2, 8, 7]


@numba.njit
def work_out(numbers, out, out_flags):
    a, b = vector_at(numbers, 0), vector_at(numbers, 8)
    results = (
        a + b,
        2 - a,
        a * b,
        a / b,
        abs(a),
        floor(a),
        where(differs(a, a), 1, b),
        min(a, b),
        max(a, b),
    )
    others = (multiply_add(a, b, 1), where(a < b, a, 5), preceding(a, b), filled(a[3], out))
    for row, vector in enumerate(results + others):
        put_vector(out, 8 * row, vector)
    put_vector(out_flags, 0, a != b)
    return bits_of(vector_at(out_flags, 0) & ~(a > 0) | (b >= 8))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_vectors_agree_with_numpy(dtype):
    numbers, out, flags = np.array(NUMBERS, dtype), np.zeros((13, 8), dtype), np.zeros(8, bool)
    bits, (a, b) = work_out(numbers, out, flags), numbers.reshape(2, 8)
    expected = [a + b, 2 - a, a * b, a / b, abs(a), np.floor(a), b]
    expected += [np.fmin(a, b), np.fmax(a, b), a * b + 1, np.where(a < b, a, 5)]
    np.testing.assert_array_equal(out, [*expected, numbers[7:15], [2.25] * 8])
    assert flags.tolist() == (a != b).tolist()
    assert bits == 0b01010100


@numba.njit
def transpose(address, stride, out):
    for axis, vector in enumerate(xyz_at(address, stride, out[0, 0])):
        put_vector(out, 8 * axis, vector)


@pytest.mark.parametrize("columns", [3, 4, 7])
def test_points_are_read_as_x_y_and_z(columns):
    points, out = np.arange(9.0 * columns).reshape(9, columns), np.zeros((3, 8))
    transpose(points.ctypes.data, points.strides[0], out)
    assert np.array_equal(out, points[:8, :3].T)


def test_an_array_with_gaps_is_refused():
    with pytest.raises(numba.TypingError):
        numba.njit(lambda array: vector_at(array, 0)[0])(np.zeros(32)[::2])
