"""From the points that are not ground to labelled clusters."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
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
from lin_dbscan_ros.scene.objects.specks import large_enough, no_speckle
from lin_dbscan_ros.scene.objects.walls.labelling import FRINGE, SPECK_FRINGE, find_walls
from lin_dbscan_ros.scene.objects.walls.view import is_outdoors
from lin_dbscan_ros.scene.prepare.sensor_model import Grid, Spacing

NO_WALLS = np.zeros(0, np.int8)


class Objects(NamedTuple):
    """The clusters of a frame, before they are measured."""

    labels: np.ndarray  # (n,) int32, from 0 in order of first point; -1 for none.
    runs: Runs
    kinds: np.ndarray  # (k,) uint8: each cluster's `Kind`.
    solid: np.ndarray  # (n,) bool: what a robot must not hit, whether or not it is in a cluster.


class Masks(NamedTuple):
    """(n,) bool: what the ground stage left."""

    kept: np.ndarray
    ground: np.ndarray
    below: np.ndarray
    reflections: np.ndarray


def find_objects(frame: Frame, ground: Ground, scratch: Scratch) -> Objects:
    """Cluster the kept points that are not ground."""
    spacing = frame.spacing
    masks = Masks(frame.kept, ground.mask, ground.below, ground.reflections)
    rest, solid = np.empty(len(frame.kept), np.bool_), np.empty(len(frame.kept), np.bool_)
    has_sunk = mark_rest(masks, rest, solid)
    walls = find_walls(frame, ground, spacing, solid) if wants_walls(frame) else None
    if walls:
        drop_walls(walls.labels, rest)
    drop_flying(frame, spacing, scratch, rest)
    groups = {}
    if has_sunk:
        sunk = (rest & ground.below) > ground.reflections
        groups[Kind.BELOW] = cluster(frame, sunk, spacing, scratch)[0]
    settle_solid(ground.below, walls.labels if walls else NO_WALLS, rest, solid)
    objects, noise = cluster(frame, rest, spacing, scratch)
    if walls:
        objects = walls.absorb(frame.xyz, objects, FRINGE)
        noise = walls.absorb(frame.xyz, noise, SPECK_FRINGE)
        groups[Kind.WALL], groups[Kind.CEILING] = walls.clusters(scratch)
    groups[Kind.OBJECT] = mend(frame, ground, spacing, objects, scratch)
    noise.fill(solid, False)

    runs = join_runs(list(groups.values()))
    kinds = np.array(list(groups), np.uint8).repeat([len(r.points) for r in groups.values()])
    order = runs.first_points().argsort()
    runs = runs.take(order)
    return Objects(runs.labels(len(solid)), runs, kinds[order], solid)


@bare_kernel
def mark_rest(masks: Masks, out_rest: np.ndarray, out_above: np.ndarray) -> bool:
    """Mark what is not ground, and what of that is not below it. Is a real surface below it?"""
    (kept, ground, below, reflections), has_sunk = masks, False
    for point in range(len(kept)):
        out_rest[point] = rest = kept[point] > ground[point]
        out_above[point] = rest > below[point]
        has_sunk |= below[point] > reflections[point]
    return has_sunk


@bare_kernel
def drop_walls(labels: np.ndarray, rest: np.ndarray) -> None:
    """Clear the points that are on a wall."""
    for point in range(len(labels)):
        rest[point] &= labels[point] < 0


@bare_kernel
def settle_solid(below: np.ndarray, walls: np.ndarray, rest: np.ndarray, out: np.ndarray) -> None:
    """Clear what is `below` from the `rest`. That and the `walls`, if any, are solid."""
    for point in range(len(rest)):
        out[point] = rest[point] = rest[point] > below[point]
    for point in range(len(walls)):
        out[point] |= walls[point] >= 0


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
    clusters = runs.where(large)
    if params.min_pts > 1:  # What it wears away is in no cluster, but is not shown to be noise.
        runs = cluster_runs(xyz, mask, grid, 1, scratch)
        large = np.zeros(len(runs.points), np.bool_)
        large[runs.labels(len(mask))[clusters.first_points()]] = True
    return clusters, runs.where(~(large | no_speckle(xyz, runs, spacing, params)))
