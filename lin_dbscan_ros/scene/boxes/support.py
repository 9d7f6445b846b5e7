"""The table that objects rest on, and boxes that reach down to it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.boxes.measure import measure_rows
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.kinds import Kind

TOUCHING_SLABS = 2.5  # The slab that goes with the ground is twice as thick far away, plus noise.
GROUND_STRIDE = 13  # Of the ground's points. It leaves them about 5 mm apart on a table.
MIDDLE = 0.25  # Of a box's length and width, to each side: its middle, clear of loose corners.
MAX_RAISED = 64  # Boxes that are checked for what lies under them: the largest.


class Support(NamedTuple):
    """A table's top, in metres, in the cloud's frame."""

    plane: np.ndarray  # (4,) a, b, c, d: a point's height above it is a·x + b·y + c·z + d.
    outline: np.ndarray  # (m, 3) the convex outline of what is seen, anticlockwise from above.
    center: np.ndarray  # (3,) the middle of the rectangle that holds the outline.
    size: np.ndarray  # (2,) its length and width.
    rotation: np.ndarray  # (3, 3) its columns are the rectangle's axes, and then up.


def find_support(ground: Ground) -> Support | None:
    """None unless the ground is a table, and was found."""
    if len(ground.outline) < 3:
        return None
    box = measure_rows(ground.outline[np.newaxis], ground.axes)
    plane = np.append(ground.up, -ground.up @ box.center[0])
    return Support(plane, ground.outline, box.center[0], box.size[0, :2], box.rotation[0])


def reach_ground(clusters: Clusters, frame: Frame, ground: Ground) -> Clusters:
    """Extend boxes down to the ground's plane, if their objects may rest on it.

    An upright one that is well above it rests there too, as a box that is seen from above does,
    unless another object or the bare ground is seen under it.
    """
    if ground.state not in ("found", "held") or not len(clusters):
        return clusters
    rise = np.abs(ground.up @ clusters.rotation)  # Of each box's three axes.
    gap = clusters.center @ ground.up + ground.height - (rise * clusters.size).sum(axis=1) / 2
    above = (gap > 0) & np.isin(clusters.kind, (Kind.OBJECT, Kind.PERSON))
    above &= is_within(clusters.center, ground)
    rests = above & (gap <= TOUCHING_SLABS * frame.params.ground.thickness)
    raised = np.flatnonzero(above & ~rests & np.isclose(rise[:, 2], 1))
    if len(raised):
        raised = raised[np.argsort(clusters.points[raised])[-MAX_RAISED:]]
        bare = frame.xyz.take(GROUND_STRIDE * np.flatnonzero(ground.mask[::GROUND_STRIDE]), axis=1)
        supports = gap + clusters.size[:, 2] > 0  # What lies under the table holds nothing up.
        rests[raised] = [is_open_below(clusters, row, bare, supports) for row in raised.tolist()]
    drop = np.where(rests, gap, 0.0)[:, None]
    growth = drop / rise[:, 2:]  # Along the box's own last axis.
    return replace(
        clusters,
        center=clusters.center - growth / 2 * clusters.rotation[:, :, 2],
        size=clusters.size + growth * (0, 0, 1),
        footprint_corners=clusters.footprint_corners
        - drop.repeat(np.diff(clusters.footprint_starts), axis=0) * ground.up,
    )


def is_within(points: np.ndarray, ground: Ground) -> np.ndarray:
    """Whether each of (k, 3) points is over the table. A floor has no outline."""
    inwards = np.cross(ground.up, np.roll(ground.outline, -1, axis=0) - ground.outline)
    return (points @ inwards.T >= (ground.outline * inwards).sum(axis=1)).all(axis=1)


def is_open_below(clusters: Clusters, row: int, bare: np.ndarray, supports: np.ndarray) -> bool:
    """Whether no (3, m) `bare` ground and none of the `supports` is under a box's middle."""
    center, axes = clusters.center[row], clusters.rotation[row].T[:2]
    along, across = np.abs(axes.astype(np.float32) @ (bare - center.astype(np.float32)[:, None]))
    length, width, _ = MIDDLE * clusters.size[row]
    if ((along < length) & (across < width)).any():
        return False
    local = np.einsum("ki,kij->kj", center - clusters.center, clusters.rotation)
    under = (np.abs(local[:, :2]) <= clusters.size[:, :2] / 2).all(axis=1) & (local[:, 2] > 0)
    return not (under & supports).any()
