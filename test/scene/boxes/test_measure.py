import numpy as np
import pytest

from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.boxes.measure import measure
from lin_dbscan_ros.scene.objects.runs import find_runs
from lin_dbscan_ros.scene.prepare.axes import level_axes

UP = np.array([0.0, 0.0, 1.0])


def measured(points, labels=None, up=UP):
    labels = np.zeros(len(points)) if labels is None else labels
    xyz = np.array(np.transpose(points), np.float32, order="C")
    return measure(xyz, find_runs(np.int32(labels), Scratch()), level_axes(up), Scratch())


def turned(points, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.asarray(points) @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])


def area(polygon):
    x, y = polygon[:, 0], polygon[:, 1]
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def test_figures_worked_on_paper():
    points = [[3, 0, 0], [5, 0, 0], [9, 9, 9], [5, 1, 0], [3, 1, 4], [4, 0.5, 1]]
    (cluster,) = measured(points, [0, 0, -1, 0, 0, 0])
    assert (cluster.id, cluster.points, cluster.nearest) == (1, 5, 3.0)
    assert cluster.centroid.tolist() == [4, 0.5, 1]
    assert cluster.center.tolist() == [4, 0.5, 2]
    assert cluster.size.tolist() == [2, 1, 4]
    assert cluster.orientation.tolist() == [0, 0, 0, 1]
    assert cluster.footprint.tolist() == [[3, 0, 0], [5, 0, 0], [5, 1, 0], [3, 1, 0]]


@pytest.mark.parametrize("degrees", [0, 10, 45, 60, 90, 120])
def test_a_box_seen_from_its_corner_is_turned_to_its_sides(degrees):
    along = np.linspace(0, 1, 200)[:, None]
    two_sides = np.vstack([along * [0.8, 0, 0.5], along * [0, 0.4, 0.5]])
    (cluster,) = measured(turned(two_sides, degrees))
    assert cluster.size == pytest.approx([0.8, 0.4, 0.5], abs=0.004)  # A slice is 0.8 m / 256.
    assert cluster.center == pytest.approx(turned([0.4, 0.2, 0.25], degrees), abs=0.003)
    half = np.radians(degrees) / 2
    assert abs(cluster.orientation @ [0, 0, np.sin(half), np.cos(half)]) == pytest.approx(1, 1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_boxes_are_upright_and_hold_their_points_tightly(seed):
    rng = np.random.default_rng(seed)
    up = rng.normal(size=3)
    up /= np.linalg.norm(up)
    labels = rng.permutation(np.repeat(np.arange(-1, 6), [9, 1, 2, 3, 10, 100, 3000]))
    points = np.float32(rng.normal(size=(len(labels), 3)) * [1, 0.3, 2] + [5, 0, 0])
    clusters = measured(points, labels, up)
    for label, (cluster, axes) in enumerate(zip(clusters, clusters.rotation)):
        local = (points[labels == label] - cluster.center) @ axes
        assert axes[:, 2] == pytest.approx(up)
        assert np.linalg.det(axes) == pytest.approx(1)
        assert (abs(local) <= cluster.size / 2 + 1e-5).all()
        assert np.ptp(local, axis=0) == pytest.approx(
            cluster.size, abs=0.02 * cluster.size[0] + 1e-5
        )


@pytest.mark.parametrize("count", [3, 20, 500, 20_000])
def test_a_footprint_is_the_convex_hull_and_leaves_no_point_out(count):
    spatial = pytest.importorskip("scipy.spatial")
    points = np.float32(np.random.default_rng(count).normal(size=(count, 3)))
    footprint = measured(points)[0].footprint
    assert area(footprint) == pytest.approx(spatial.ConvexHull(points[:, :2]).volume, rel=0.01)
    sides = spatial.ConvexHull(footprint[:, :2])
    assert len(sides.vertices) == len(footprint)
    assert (points[:, :2] @ sides.equations[:, :2].T + sides.equations[:, 2] < 1e-9).all()


@pytest.mark.parametrize(
    ("points", "size", "corners"),
    [
        ([[1, 2, 3]], [0, 0, 0], 1),
        ([[1, 2, 3], [1, 2, 5]], [0, 0, 2], 1),
        ([[1, 2, 3], [1, 4, 3], [1, 5, 3]], [3, 0, 0], 2),
        ([[0, 0, 0], [3, 4, 0]], [5, 0, 0], 2),
        ([[1e30, 0, 0]], [0, 0, 0], 1),
    ],
)
def test_points_and_lines_have_flat_boxes(points, size, corners):
    (cluster,) = measured(points)
    assert cluster.size == pytest.approx(size)
    assert len(cluster.footprint) == corners
    assert np.isfinite(cluster.orientation).all()


@pytest.mark.parametrize("degrees", [0, 30, 100, 130])
def test_a_box_points_the_same_way_whichever_of_its_sides_is_fitted(degrees):
    plank = turned([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]], degrees)
    for points in (plank, -plank):
        assert measured(points).rotation[0, :, 0] == pytest.approx(
            turned([1, 0, 0], degrees), abs=0.01
        )


def test_the_nearest_distance_counts_height_too():
    assert measured([[0, 3, 4], [0, 1, 9]])[0].nearest == 5


def test_a_distance_whose_square_overflows_float32_is_still_measured():
    assert measured([[3e30, 4e30, 0]])[0].nearest == pytest.approx(5e30)


def test_clusters_move_into_another_frame_with_their_boxes():
    pose = np.array([[0, -1, 0, 10], [1, 0, 0, 0], [0, 0, 1, 1], [0, 0, 0, 1.0]])
    clusters = measured([[3, 0, 0], [5, 0, 0], [5, 1, 0], [3, 1, 4]])
    clusters.velocity[0] = 1, 0, 0
    (cluster,) = clusters.in_frame(pose)
    assert (cluster.kind, cluster.nearest, cluster.size.tolist()) == ("object", 3, [2, 1, 4])
    assert cluster.center.tolist() == [9.5, 4, 3]
    assert cluster.centroid.tolist() == [9.5, 4, 2]
    assert cluster.velocity.tolist() == [0, 1, 0]
    assert cluster.orientation == pytest.approx([0, 0, 0.5**0.5, 0.5**0.5])
    assert cluster.footprint[0].tolist() == [10, 3, 1]


@pytest.mark.parametrize("noise", [0, 1e-6, 1e-3, 0.05])
@pytest.mark.parametrize("degrees", [0, 20, 90])
def test_a_long_wall_keeps_its_ends_and_a_single_point_that_sticks_out(noise, degrees):
    rng = np.random.default_rng(0)
    wall = rng.random((100_000, 3)) * [8, noise, 2] + [0, 3, 0]
    wall[[1, 50_002]] = [-1, 3, 1], [4, 3.5, 1]
    (cluster,) = measured(turned(wall, degrees))
    assert cluster.size == pytest.approx([9, 0.5, 2], abs=0.04)
    assert cluster.centroid == pytest.approx(turned(wall, degrees).mean(axis=0), abs=1e-4)
