"""What `lin_dbscan` takes, and what it refuses."""

import re
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from clustering.definition import reference

from lin_dbscan_ros import lin_dbscan
from lin_dbscan_ros.clustering import checks, fill, grid
from lin_dbscan_ros.jit import buffers

POINTS = np.random.default_rng(0).uniform(-10, 10, (1300, 3)).astype(np.float32)


def records(points, step, offset=0):
    """The points as a driver packs them: `step` bytes apart, read-only, among other bytes."""
    memory = np.full(len(points) * step + offset, 0xFF, np.uint8)
    view = np.ndarray(points.shape, points.dtype, memory, offset, (step, points.itemsize))
    view[:] = points
    view.flags.writeable = False
    return view


LAYOUTS = {
    "packed": np.copy,
    "planar": np.asfortranarray,
    "backwards": lambda points: points[::-1, ::-1].copy()[::-1, ::-1],
    "every other column": lambda points: np.repeat(points, 2, axis=1)[:, ::2],
    "16 bytes": lambda points: records(points, max(16, points[0].nbytes)),
    "32 bytes": lambda points: records(points, 32),
    "32 bytes, unaligned": lambda points: records(points, 32, 1),
    "26 bytes": lambda points: records(points, 26),
    "48 bytes": lambda points: records(points, 48, 4),
}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_read_in_place_with_no_new_compile(layout, dtype):
    lin_dbscan(POINTS.astype(dtype), 1.0)
    compiled = len(fill.fill.signatures)
    for dimensions in (3, 2):
        points = LAYOUTS[layout](POINTS[:, :dimensions].astype(dtype))
        assert np.shares_memory(checks.checked_points(points), points)
        assert lin_dbscan(points, 1, 2).tolist() == reference(points, 1, 2)
    assert len(fill.fill.signatures) == compiled


def test_a_broadcast_point_is_one_cluster():
    assert set(lin_dbscan(np.broadcast_to(POINTS[0], (999, 3)), 1.0, min_pts=999)) == {0}


@pytest.mark.parametrize("dtype", ["i1", "i4", "i8", "f2", ">f4", ">f8", "g", object])
def test_other_types_of_number_are_converted(dtype):
    whole = POINTS.round().astype(np.float64)
    assert lin_dbscan(whole.astype(dtype), 1).tolist() == reference(whole, 1)


def test_lists_are_read_in_double_precision():
    assert lin_dbscan([[2**24 + 1], [2**24 + 2], [2**24 + 4]], 1).tolist() == [0, 0, 1]


def test_masked_points_are_noise():
    assert lin_dbscan(np.ma.masked_equal([[1, 1], [9, 1]], 9), 1).tolist() == [0, -1]


@pytest.mark.parametrize("gamma", [0, -1, np.nan, np.inf, "0.1", None, True, [1], 1e-50, 10**400])
def test_a_bad_gamma_is_named(gamma):
    with pytest.raises(ValueError, match="gamma"):
        lin_dbscan(POINTS, gamma)


@pytest.mark.parametrize("name", ["min_pts", "min_cluster_size", "threads", "missing"])
@pytest.mark.parametrize("value", [0, -1, 1.5, np.nan, np.inf, "2", None, True])
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        lin_dbscan(POINTS, 1.0, **{name: value})


@pytest.mark.parametrize("shape", [(), (5,), (4, 4, 3), (5, 0), (5, 9)])
def test_a_bad_shape_is_named(shape):
    with pytest.raises(ValueError, match=f"shape.*{re.escape(str(shape))}"):
        lin_dbscan(np.zeros(shape), 1.0)


@pytest.mark.parametrize("points", [[[1, 2], [3]], [["a"]], [[1j]]])
@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
def test_what_is_no_table_of_numbers_is_refused(points):
    with pytest.raises(ValueError, match="points must be"):
        lin_dbscan(points, 1.0)


def test_too_many_points_are_refused_before_any_is_read():
    with pytest.raises(ValueError, match="limit is 500,000,000"):
        lin_dbscan(np.broadcast_to(np.int8(0), (10**12, 3)), 1.0)


@pytest.mark.parametrize("pitch", [1, 4], ids=["shared bricks", "a brick each"])
def test_too_many_cells_are_refused(pitch, monkeypatch):
    monkeypatch.setattr(checks, "MAX_CELLS", 1000)
    monkeypatch.setattr(grid, "FIRST_BRICKS", 1)
    line = np.arange(1001.0)[:, None] * pitch
    assert lin_dbscan(line[:1000], 1.0).min() == 0
    with pytest.raises(ValueError, match=r"over 1,000 cells.*raise gamma"):
        lin_dbscan(line, 1.0)


def test_memory_follows_the_cells_and_not_their_bounding_box():
    corners = np.float32([[-1e9] * 3, [1e9] * 3])
    lin_dbscan(corners, 1.0)
    tracemalloc.start()
    labels = lin_dbscan(corners, 0.001)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert labels.tolist() == [0, 1]
    assert peak < 100_000


def test_a_huge_cloud_leaves_no_huge_buffer_behind():
    lin_dbscan(POINTS, 1.0)
    tracemalloc.start()
    lin_dbscan(np.broadcast_to(POINTS[0], (4_000_000, 3)), 1.0)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < buffers.MAX_KEPT_BYTES


def test_calls_from_many_threads_do_not_disturb_each_other():
    clouds = [np.random.default_rng(seed).uniform(0, 60, (20_000 + seed, 3)) for seed in range(4)]
    expected = [lin_dbscan(cloud, 1.0) for cloud in clouds]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda cloud: lin_dbscan(cloud, 1.0), clouds * 10))
    assert all(map(np.array_equal, results, expected * 10))
