"""Free people and vehicles from hedges and trees, and make each vehicle whole.

A lidar's cells must be large enough to hold together the side of a car that is seen nearly
edge-on. They then also bridge the gap from a person to a fence, or from a roof to a branch.
"""

import math
from dataclasses import replace

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.chunks import cluster_runs
from lin_dbscan_ros.scene.objects.runs import Runs, find_runs
from lin_dbscan_ros.scene.objects.shapes.extents import Extents, extents_of
from lin_dbscan_ros.scene.objects.shapes.heads import SHORTEST, TALLEST
from lin_dbscan_ros.scene.prepare.sensor_model import Grid, Spacing

FINE_SIDE, FINE_DEPTH = 2 / 3, 1 / 3  # Of `gamma` and of `sensor.range_step`, for the fine cells.
FINE_BEAM = 1.0  # Degrees: the least height of a fine cell. It bridges one beam that gave nothing.
BEAM_SAMPLE = 997  # Points. A prime does not fall in step with the beams.
MIN_POINTS = 8  # Fewer show no shape.
# From here on, all is in metres. A shape is its least length, width and height, and then its most.
PERSON = np.array([(0.2, 0.08, SHORTEST), (1.0, 1.0, TALLEST)])  # Thinner is a slice of a wall.
CAR = np.array([(1.4, 0.0, 0.9), (6.5, 3.0, 3.0)])  # From a bicycle to a van.
VEHICLE = np.array([(1.4, 0.0, 0.9), (14.0, 3.5, 4.2)])  # Up to a bus or a lorry.
HIDDEN_FOOT = 0.8  # Something nearer, or the gap between beams, may hide this much of a thing.
ON_GROUND = 0.15  # What reaches lower than this stands by itself.
UNSEEN_SIDE = 0.8  # How far a vehicle may go on beyond its outline, on the sides turned away.
NEAR_SIDE = 0.1  # On the sides in view, the outline is off by no more than this.
ROOF = 0.3  # How far it may go on above its top.


def fits(extents: Extents, shape: np.ndarray) -> np.ndarray:
    """(k,) whether each cluster stands on the ground, and has the size of a `shape`."""
    right_size = ((extents.sizes >= shape[0]) & (extents.sizes < shape[1])).all(axis=1)
    return right_size & (extents.bottom < HIDDEN_FOOT)


def free_road_users(
    frame: Frame, spacing: Spacing, runs: Runs, ground: Ground, scratch: Scratch
) -> Runs:
    """Cluster again, finely. A person leaves any cluster, and a car one that is too large."""
    xyz, params, sensor = frame.xyz, frame.params, frame.params.sensor
    whole, labels = extents_of(xyz, runs, ground), runs.labels(xyz.shape[1])
    beam = min(max(beam_gap(frame), FINE_BEAM), sensor.beam_angle)
    sensor = replace(sensor, range_step=sensor.range_step * FINE_DEPTH, beam_angle=beam)
    fine = Grid(params.gamma * FINE_SIDE, sensor, spacing)
    parts = cluster_runs(xyz, labels >= 0, fine, 1, scratch)
    parts = parts.take(np.flatnonzero(parts.points >= MIN_POINTS))
    part, owners = extents_of(xyz, parts, ground), labels[parts.first_points()]
    too_large = (whole.sizes >= CAR[1]).any(axis=1)
    leaves = (fits(part, PERSON) & ~fits(whole, PERSON)[owners]) | (
        fits(part, CAR) & too_large[owners]
    )
    leaving = parts.take(
        np.flatnonzero(leaves & (parts.points + MIN_POINTS <= runs.points[owners]))
    )
    leaving.fill(labels, len(runs.points) + np.arange(len(leaving.points), dtype=np.int32))
    return find_runs(labels, scratch).without_empty()


def beam_gap(frame: Frame) -> float:
    """A little over the widest angle between two beams, in degrees."""
    stride = len(frame.kept) // BEAM_SAMPLE | 1
    x, y, z = frame.xyz[:, ::stride][:, frame.kept[::stride]].astype(np.float64)
    elevations = np.sort(np.arctan2(z, np.hypot(x, y)))
    middle = elevations[len(elevations) // 4 : -len(elevations) // 10]  # Outer beams fan out.
    return 1.25 * math.degrees(np.diff(middle).max(initial=0))


def join_vehicles(xyz: np.ndarray, runs: Runs, ground: Ground) -> Runs:
    """Join to each vehicle the small clusters in its outline: its seats, its roof, its far side."""
    extents, owners = extents_of(xyz, runs, ground), np.arange(len(runs.points))
    stands = (extents.bottom < ON_GROUND) | fits(extents, PERSON)
    hosts = np.flatnonzero(fits(extents, VEHICLE))
    find_hosts(extents, runs.points, hosts[np.argsort(-runs.points[hosts])], stands, owners)
    return runs.merged(owners)


@bare_kernel
def find_hosts(
    extents: Extents, points: np.ndarray, hosts: np.ndarray, stands: np.ndarray, owners: np.ndarray
) -> None:
    """Give each cluster to the first of the `hosts` that holds it: wholly, if it `stands`."""
    lows, highs, tops = extents.lows, extents.highs, extents.sizes[:, 2]
    for host in hosts:
        for cluster in range(len(owners) if owners[host] == host else 0):
            margin = NEAR_SIDE if stands[cluster] else UNSEEN_SIDE
            inside = 2 * points[cluster] < points[host] and tops[cluster] < tops[host] + ROOF
            for turn in range(lows.shape[1]):
                low, high = lows[host, turn], highs[host, turn]  # The sensor is at 0.
                inside &= lows[cluster, turn] > low - (margin if low < 0 else NEAR_SIDE)
                inside &= highs[cluster, turn] < high + (margin if high > 0 else NEAR_SIDE)
            if inside and owners[cluster] == cluster:
                owners[cluster] = host
