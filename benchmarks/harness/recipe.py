"""The usual Open3D recipe, our pipeline's peer: voxel filter, `segment_plane`, DBSCAN and boxes."""

from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness.data import UnavailableError

# Open3D's default. It stops sooner once it is sure of its plane.
RANSAC_ROUNDS = 100
REACH = 1.8  # The peers' radius, in voxels: it just spans the diagonal between two centres.
THICKNESS = 0.03  # Metres, to either side of the plane.


class Found(NamedTuple):
    """What the recipe made of a frame."""

    voxels: np.ndarray  # (m, 3) the thinned cloud.
    on_plane: np.ndarray  # (m,) bool.
    labels: np.ndarray  # (m,) -1 on the plane.
    boxes: list[Any]


def load_open3d() -> Any:
    """Import Open3D, or skip the benchmark."""
    try:
        import open3d
    except (ImportError, OSError) as error:
        raise UnavailableError(f"Open3D does not load: {error}") from None
    return open3d


def run_recipe(xyz: np.ndarray, voxel: float, thickness: float = THICKNESS) -> Found:
    """Run the recipe on an (..., 3) array with NaNs. Boxes are axis-aligned: the cheapest kind."""
    open3d = load_open3d()
    points = open3d.utility.Vector3dVector(xyz.reshape(-1, 3).astype(np.float64))
    thinned = open3d.geometry.PointCloud(points).remove_non_finite_points().voxel_down_sample(voxel)
    open3d.utility.random.seed(0)
    _, plane = thinned.segment_plane(thickness, 3, RANSAC_ROUNDS)
    rest = thinned.select_by_index(plane, invert=True)
    found = np.asarray(rest.cluster_dbscan(REACH * voxel, 1))
    standing = np.asarray(rest.points)
    order = np.argsort(found, kind="stable")
    boxes = [
        open3d.geometry.AxisAlignedBoundingBox(points.min(axis=0), points.max(axis=0))
        for points in np.split(standing[order], np.flatnonzero(np.diff(found[order])) + 1)
        if len(points)
    ]
    on_plane = np.zeros(len(thinned.points), np.bool_)
    on_plane[plane] = True
    labels = np.full(len(on_plane), -1)
    labels[~on_plane] = found
    return Found(np.asarray(thinned.points), on_plane, labels, boxes)


def recipe_per_point(
    xyz: np.ndarray, voxel: float, thickness: float = THICKNESS
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's label, and whether it is on the plane, from its nearest voxel: for scoring."""
    from scipy.spatial import cKDTree

    found, points = run_recipe(xyz, voxel, thickness), xyz.reshape(-1, 3)
    valid = np.isfinite(points).all(axis=1)
    nearest = cKDTree(found.voxels).query(points[valid])[1]
    labels, on_plane = np.full(len(points), -1), np.zeros(len(points), np.bool_)
    labels[valid], on_plane[valid] = found.labels[nearest], found.on_plane[nearest]
    return labels, on_plane
