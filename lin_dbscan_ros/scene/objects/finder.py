"""From the points that are not ground to labelled clusters."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.chunks import cluster_runs
from lin_dbscan_ros.scene.objects.creases.parting import split
from lin_dbscan_ros.scene.objects.flying import drop_flying
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.objects.runs import Runs, find_runs, join_runs
from lin_dbscan_ros.scene.objects.shapes.heads import part_people
from lin_dbscan_ros.scene.objects.shapes.road_users import free_road_users, join_vehicles
from lin_dbscan_ros.scene.objects.slivers import join_slivers
from lin_dbscan_ros.scene.objects.spacing import measure_spacing
from lin_dbscan_ros.scene.objects.specks import large_enough, no_speckle
from lin_dbscan_ros.scene.objects.walls.labelling import FRINGE, SPECK_FRINGE, find_walls
from lin_dbscan_ros.scene.objects.walls.view import is_outdoors
from lin_dbscan_ros.scene.prepare.sensor_model import Grid, Spacing


class Objects(NamedTuple):
    """The clusters of a frame, before they are measured."""

    labels: np.ndarray  # (n,) int32, from 0 in order of first point; -1 for none.
    runs: Runs
    kinds: np.ndarray  # (k,) uint8: each cluster's `Kind`.
    solid: np.ndarray  # (n,) bool: what a robot must not hit, whether or not it is in a cluster.


def find_objects(frame: Frame, ground: Ground, scratch: Scratch) -> Objects:
    """Cluster the kept points that are not ground."""
    spacing = measure_spacing(frame)
    rest = frame.kept > ground.mask  # Kept and not ground, in one pass.
    groups, walls = {}, None
    if wants_walls(frame):
        walls = find_walls(frame, ground, spacing, rest > ground.below)
        rest &= walls.labels < 0
    drop_flying(frame, spacing, scratch, rest)
    solid = rest > ground.below
    if (below := (rest > solid) > ground.reflections).any():
        groups[Kind.BELOW] = cluster(frame, below, spacing, scratch)[0]
    objects, noise = cluster(frame, solid, spacing, scratch)
    if walls:
        objects = walls.absorb(frame.xyz, objects, FRINGE)
        noise = walls.absorb(frame.xyz, noise, SPECK_FRINGE)
        groups[Kind.WALL], groups[Kind.CEILING] = walls.clusters(scratch)
        solid |= walls.labels >= 0
    groups[Kind.OBJECT] = mend(frame, ground, spacing, objects, scratch)
    noise.fill(solid, False)

    runs = join_runs(list(groups.values()))
    kinds = np.repeat(np.array(list(groups), np.uint8), [len(r.points) for r in groups.values()])
    order = np.argsort(runs.first_points())
    runs = runs.take(order)
    return Objects(runs.labels(len(solid)), runs, kinds[order], solid)


def wants_walls(frame: Frame) -> bool:
    """Whether the frame may be of a room, seen from a known place."""
    model = frame.params.sensor.model
    in_room = model == "camera" or (model == "lidar" and not is_outdoors(frame))
    return frame.params.walls.enabled and in_room


def mend(frame: Frame, ground: Ground, spacing: Spacing, runs: Runs, scratch: Scratch) -> Runs:
    """Join and part clusters where the grid alone cannot. Every point stays in a cluster."""
    params, model = frame.params, frame.params.sensor.model
    runs = join_slivers(frame, ground, spacing, runs)
    if model != "none" and math.isfinite(ground.height):
        if params.shapes.road_users and model == "lidar":
            runs = free_road_users(frame, spacing, runs, ground, scratch)
            runs = join_vehicles(frame.xyz, runs, ground)
        if params.shapes.heads:
            runs = part_people(frame.xyz, runs, ground, scratch)
    if params.creases.enabled:
        runs = find_runs(split(frame, ground, runs.labels(len(frame.kept))), scratch)
    return runs


def cluster(
    frame: Frame, mask: np.ndarray, spacing: Spacing, scratch: Scratch
) -> tuple[Runs, Runs]:
    """The clusters of the points of `mask`, and the specks that are shown to be noise.

    A group that is too small for `min_cluster_size`, but too large for noise, is in neither.
    """
    xyz, params = frame.exact_xyz, frame.params
    grid = Grid(params.gamma, params.sensor, spacing)
    runs = cluster_runs(xyz, mask, grid, params.min_pts, scratch)
    large = large_enough(xyz, runs, spacing, params)
    clusters = runs.take(np.flatnonzero(large))
    if params.min_pts > 1:  # What it wears away is in no cluster, but is not shown to be noise.
        runs = cluster_runs(xyz, mask, grid, 1, scratch)
        large = np.zeros(len(runs.points), np.bool_)
        large[runs.labels(len(mask))[clusters.first_points()]] = True
    return clusters, runs.take(np.flatnonzero(~(large | no_speckle(xyz, runs, spacing, params))))
