"""NamedTuples as arguments. These bite on numba 0.55."""

from collections import namedtuple

import numpy as np

from lin_dbscan_ros.jit import kernel

Arrays = namedtuple("Arrays", "first second third fourth")


@kernel
def first_value(arrays, scale=1):
    return arrays.first[0] * scale


def test_tuples_that_differ_only_in_their_first_array_are_told_apart():
    rest = [np.zeros(1)] * 3
    whole, fraction = Arrays(np.int64([3]), *rest), Arrays(np.float64([0.5]), *rest)
    assert {(first_value(whole), first_value(fraction)) for _ in range(200)} == {(3, 0.5)}
    assert first_value(arrays=fraction, scale=4) == 2
