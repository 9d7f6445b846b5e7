"""The labels are exactly those of the definition."""

from itertools import product

import numpy as np
import pytest
from clustering.definition import cells_of, reference

from lin_dbscan_ros import lin_dbscan
from lin_dbscan_ros.clustering import cell_leaders, grid, labelling

both_precisions = pytest.mark.parametrize("dtype", [np.float32, np.float64])
both_paths = pytest.mark.parametrize("dimensions", [1, 2, 3, 5])


def scatter(rng, count, dimensions, dtype, gamma=1.0):
    """Points about the origin, about as dense as where clusters of every size arise."""
    side = max((count * 3**dimensions / rng.uniform(1, 6)) ** (1 / dimensions), 2.0)
    return (rng.uniform(-side / 2, side / 2, (count, dimensions)) * gamma).astype(dtype)


def assert_exact(points, *args, **kwargs):
    assert lin_dbscan(points, *args, **kwargs).tolist() == reference(points, *args)


@both_precisions
@pytest.mark.parametrize("dimensions", range(1, 9))
def test_random_points_with_duplicates_get_the_labels_of_the_definition(dimensions, dtype):
    rng = np.random.default_rng(dimensions)
    for _ in range(12 if dimensions <= 3 else 4):
        gamma = 10 ** rng.uniform(-3, 3)
        count = rng.integers(2, 700 if dimensions <= 4 else 150)
        points = scatter(rng, count, dimensions, dtype, gamma)
        points = np.repeat(points, rng.integers(1, 5, count), axis=0)
        if rng.random() < 0.5:
            rng.shuffle(points)
        assert_exact(points, gamma)
        assert_exact(points, gamma, int(rng.integers(1, 4)), int(rng.integers(1, 12)))


@pytest.mark.parametrize("share", [0.04, 0.08, 0.11, 0.2, 0.9])
def test_a_block_of_cells_filled_to_any_share_is_exact(share):
    cells = np.argwhere(np.random.default_rng(0).random((22, 22, 22)) < share) - 9
    assert_exact(cells + 0.5, 1.0)


def test_cells_touching_only_at_a_corner_are_one_cluster():
    assert lin_dbscan([[0.5, 0.5], [1.5, 1.5], [3.5, 3.5]], gamma=1.0).tolist() == [0, 0, 1]


def test_two_cells_join_exactly_when_they_touch_wherever_they_lie_in_their_bricks():
    pairs = list(product(product(range(4), repeat=3), product(range(-2, 3), repeat=3)))
    first = np.array([cell for cell, _ in pairs]) + 12 * (np.arange(len(pairs))[:, None] - 4000)
    steps = np.array([step for _, step in pairs])
    labels = lin_dbscan(np.concatenate([first, first + steps]) + 0.5, 1.0).reshape(2, -1)
    assert np.array_equal(labels[0] == labels[1], abs(steps).max(axis=1) <= 1)


def test_a_path_that_winds_through_one_brick_is_one_cluster():
    floor = [(x, 0, 0) for x in range(4)] + [(3, 1, 0), (3, 2, 0), (2, 3, 0), (1, 3, 0), (0, 3, 1)]
    roof = [(0, 3, 2), (1, 3, 3), (2, 3, 3), (3, 2, 3), (3, 1, 3), (2, 0, 3), (1, 0, 3), (0, 0, 3)]
    assert set(lin_dbscan(floor + roof, 1.0)) == {0}


def test_negative_coordinates_round_down():
    assert lin_dbscan([[-0.5], [1.5]], 1.0).tolist() == [0, 1]
    assert lin_dbscan([[-0.5], [0.5]], 1.0, min_pts=2).tolist() == [-1, -1]
    assert lin_dbscan([[-0.0], [0.0]], 1.0, min_pts=2).tolist() == [0, 0]


@both_precisions
@both_paths
@pytest.mark.parametrize("gamma", [0.02, 0.05, 0.1, 1 / 3])
def test_points_on_cell_borders_follow_true_division_in_their_precision(dimensions, dtype, gamma):
    borders = (np.arange(-200, 200) * gamma).astype(dtype)
    near = np.stack([np.nextafter(borders, dtype(-99)), borders, np.nextafter(borders, dtype(99))])
    for axis in range(dimensions):
        points = np.zeros((near.size, dimensions), dtype)
        points[:, axis] = near.T.ravel()
        assert_exact(points, gamma, 3)


def test_a_point_beside_a_dense_cell_is_noise_and_bridges_nothing():
    points = [[0.1], [0.2], [1.5], [2.1], [2.2]]
    assert lin_dbscan(points, 1.0, min_pts=2).tolist() == [0, 0, -1, 1, 1]


def test_clusters_count_from_zero_by_first_point_with_no_gap_for_small_ones():
    points = [[9.0], [5.0], [0.0], [5.5], [0.5]]
    assert lin_dbscan(points, 1.0, min_cluster_size=2).tolist() == [-1, 0, 1, 0, 1]


@both_precisions
@both_paths
def test_nan_and_inf_are_noise(dimensions, dtype):
    rng = np.random.default_rng(1)
    points = scatter(rng, 300, dimensions, dtype)
    points[:60] = np.nan
    points[60:120, -1] = rng.choice([np.nan, np.inf, -np.inf], 60)
    assert set(lin_dbscan(points, 1.0)[:120]) == {-1}
    assert set(lin_dbscan(points[:120], 1.0, 2, 2)) == {-1}
    assert_exact(rng.permutation(points), 1.0)


@pytest.mark.parametrize("points", [[], np.empty((0, 3), np.float32), np.empty((0, 5))])
def test_no_points_get_no_labels(points):
    labels = lin_dbscan(points, 1.0)
    assert (labels.shape, labels.dtype) == ((0,), np.int32)
    assert len(cell_leaders(points, 1.0)) == 0


@both_paths
def test_one_point_is_a_cluster_unless_more_are_asked_for(dimensions):
    point = np.ones((1, dimensions))
    assert lin_dbscan(point, 0.1).tolist() == [0]
    assert lin_dbscan(point, 0.1, min_pts=2).tolist() == [-1]
    assert lin_dbscan(point, 0.1, min_cluster_size=10**30).tolist() == [-1]


@both_paths
def test_shuffling_the_points_changes_no_partition(dimensions):
    rng = np.random.default_rng(2)
    points = np.repeat(scatter(rng, 2000, dimensions, np.float32), rng.integers(1, 4, 2000), axis=0)
    order = rng.permutation(len(points))
    before, after = lin_dbscan(points, 1.0, 2)[order], lin_dbscan(points[order], 1.0, 2)
    assert np.array_equal(before < 0, after < 0)
    assert len(set(zip(before, after))) == len(set(before)) == len(set(after))


@both_precisions
@pytest.mark.parametrize("gamma", [0.001, 0.05, 0.5])
def test_utm_coordinates_are_exact(dtype, gamma):
    points = scatter(np.random.default_rng(3), 1500, 3, np.float64, gamma)
    assert_exact((points + np.array([513_748.0, 5_403_125.0, 310.0])).astype(dtype), gamma)


@both_precisions
@both_paths
@pytest.mark.parametrize("stray", [1e30, -1e30])
def test_a_stray_point_changes_nobody_elses_label(dimensions, dtype, stray):
    points = scatter(np.random.default_rng(4), 400, dimensions, dtype, 0.05)
    alone = lin_dbscan(points, 0.05)
    labels = lin_dbscan(np.concatenate([points, np.full((1, dimensions), stray, dtype)]), 0.05)
    assert labels.tolist() == [*alone, alone.max() + 1]


@both_precisions
@both_paths
def test_distant_cells_never_alias_and_distant_neighbours_still_join(dimensions, dtype):
    powers = dtype(2) ** np.arange(0, np.finfo(dtype).maxexp, dtype=dtype)
    powers = np.concatenate([powers[:68], powers[-3:]])
    near = [powers - 1, powers, powers + 1, np.nextafter(powers, dtype(np.inf))]
    values = np.concatenate([*near, np.nextafter(powers, dtype(0)), [np.finfo(dtype).max]])
    for axis in {0, dimensions - 1}:
        points = np.zeros((2 * len(values), dimensions), dtype)
        points[:, axis] = np.concatenate([values, -values])
        assert_exact(points, 1.0)


@both_precisions
@pytest.mark.parametrize("last", [2**22 - 9, 2**22 - 8, 2**22, 2**23])
def test_cells_at_the_limit_of_packed_keys_neither_wrap_nor_part(dtype, last):
    ends = [sign * (last - back) for sign in (1, -1) for back in (0, 1, 3)]
    corners = [[0, 0, 0]] * 216 + [*product(ends, repeat=3)]
    assert_exact(np.array([*corners[::-1], [0, 0, 0]], dtype), 1.0)


def test_one_threads_far_point_gives_all_threads_wide_keys(monkeypatch):
    monkeypatch.setattr(labelling, "MIN_POINTS_PER_THREAD", 10)
    points = scatter(np.random.default_rng(7), 300, 3, np.float32)
    points[-1] = 1e9
    assert_exact(points, 1.0, threads=3)


@pytest.mark.parametrize("middle", [np.nan, np.inf, -np.inf, 1e308, -1e17])
def test_an_odd_point_in_the_middle_of_map_coordinates_changes_nothing(middle):
    points = scatter(np.random.default_rng(8), 301, 3, np.float64) + 5e7
    points[140:160, 1] = middle
    assert_exact(points, 0.7)


def test_a_point_whose_cell_overflows_its_precision_is_noise():
    assert lin_dbscan(np.float32([[3e38, 0, 0], [0, 0, 0]]), 0.05).tolist() == [-1, 0]


@both_paths
def test_a_table_that_has_to_grow_loses_nothing(dimensions, monkeypatch):
    monkeypatch.setattr(grid, "FIRST_BRICKS", 1)
    assert_exact(scatter(np.random.default_rng(5), 3000, dimensions, np.float64), 1.0)


@both_paths
@pytest.mark.parametrize("threads", [2, 3, 100])
def test_threads_give_the_same_labels(dimensions, threads, monkeypatch):
    monkeypatch.setattr(labelling, "MIN_POINTS_PER_THREAD", 10)
    rng = np.random.default_rng(threads)
    points = scatter(rng, 700, dimensions, np.float32)[rng.integers(0, 700, 1500)]
    points[rng.random(1500) < 0.1] = np.nan
    assert_exact(points, 1.0, threads=threads)
    assert_exact(points[np.argsort(points[:, 0])], 1.0, 2, 5, threads=threads)


@both_paths
def test_cell_leaders_are_the_first_points_of_their_cells(dimensions):
    rng = np.random.default_rng(6)
    points = scatter(rng, 300, dimensions, np.float32)[rng.integers(0, 300, 1200)]
    points[::7] = np.nan
    cells = cells_of(points, 2.0)
    assert cell_leaders(points, 2.0).tolist() == sorted(map(cells.index, set(cells) - {None}))


@pytest.mark.parametrize(("gamma", "min_pts"), [(0.05, 1), (0.02, 3)])
def test_a_real_kinect_frame_is_exact(data, gamma, min_pts):
    pypcd4 = pytest.importorskip("pypcd4")
    cloud = pypcd4.PointCloud.from_path(data / "kinect" / "five_people.pcd")
    assert_exact(cloud.numpy(("x", "y", "z")).astype(np.float32), gamma, min_pts)
