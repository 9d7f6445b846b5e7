"""Free people and vehicles from hedges and trees, and make each vehicle whole.

A lidar's cells must be large enough to hold together the side of a car that is seen nearly
edge-on. They then also bridge the gap from a person to a fence, or from a roof to a branch.
"""

import math
from dataclasses import replace

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.jit.vectors import bits_of, vector_at, where
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.chunks import cluster_runs
from lin_dbscan_ros.scene.objects.runs import Runs
from lin_dbscan_ros.scene.objects.shapes.extents import TURNS, Extents, extents_of, make_ruler
from lin_dbscan_ros.scene.objects.shapes.heads import SHORTEST, TALLEST
from lin_dbscan_ros.scene.objects.shapes.regroup import CUT, regroup
from lin_dbscan_ros.scene.prepare.sensor_model import Grid, Spacing

FINE_SIDE, FINE_DEPTH = 2 / 3, 1 / 3  # Of `gamma` and of `sensor.range_step`, for the fine cells.
FINE_BEAM = 1.0  # Degrees: the least height of a fine cell. It bridges one beam that gave nothing.
BEAM_SAMPLE = 997  # Points. A prime does not fall in step with the beams.
MIN_POINTS = 8  # Fewer show no shape.
# From here on, all is in metres. A shape is its least length, width and height, and then its most.
PERSON = (0.2, 0.08, SHORTEST), (1.0, 1.0, TALLEST)  # Thinner is a slice of a wall.
CAR = (1.4, 0.0, 0.9), (6.5, 3.0, 3.0)  # From a bicycle to a van.
VEHICLE = (1.4, 0.0, 0.9), (14.0, 3.5, 4.2)  # Up to a bus or a lorry.
HIDDEN_FOOT = 0.8  # Something nearer, or the gap between beams, may hide this much of a thing.
ON_GROUND = 0.15  # What reaches lower than this stands by itself.
UNSEEN_SIDE = 0.8  # How far a vehicle may go on beyond its outline, on the sides turned away.
NEAR_SIDE = 0.1  # On the sides in view, the outline is off by no more than this.
ROOF = 0.3  # How far it may go on above its top.


def free_road_users(
    frame: Frame, spacing: Spacing, runs: Runs, ground: Ground, scratch: Scratch
) -> Runs:
    """Cluster again, finely. A person leaves any cluster, and a car one that is too large."""
    xyz, params, sensor = frame.xyz, frame.params, frame.params.sensor
    ruler, labels = make_ruler(xyz, ground), runs.labels(xyz.shape[1])
    beam = min(max(beam_gap(frame), FINE_BEAM), sensor.beam_angle)
    sensor = replace(sensor, range_step=sensor.range_step * FINE_DEPTH, beam_angle=beam)
    fine = Grid(params.gamma * FINE_SIDE, sensor, spacing)
    parts = cluster_runs(xyz, labels >= 0, fine, 1, scratch)
    wholes = extents_of(ruler, runs, 2 * MIN_POINTS).sizes, runs.points
    owners = np.arange(len(runs.points))
    count = label_leavers(wholes, parts, extents_of(ruler, parts, MIN_POINTS).sizes, owners, labels)
    return regroup(runs, owners, labels, count, scratch)


def join_vehicles(xyz: np.ndarray, runs: Runs, ground: Ground) -> Runs:
    """Join to each vehicle the small clusters in its outline: its seats, its roof, its far side."""
    extents, owners = extents_of(make_ruler(xyz, ground), runs), np.arange(len(runs.points))
    find_hosts(extents, runs.points, (-runs.points).argsort(kind="stable"), owners)
    return regroup(runs, owners, np.empty(0, np.int32), len(owners), Scratch())


def beam_gap(frame: Frame) -> float:
    """A little over the widest angle between two beams, in degrees."""
    stride = len(frame.kept) // BEAM_SAMPLE | 1
    elevations = np.empty(len(frame.kept) // stride + 1)
    elevations = elevations[: list_elevations(frame.xyz, frame.kept, stride, elevations)]
    elevations.sort()
    middle = elevations[len(elevations) // 4 : -len(elevations) // 10]  # Outer beams fan out.
    return 1.25 * math.degrees((middle[1:] - middle[:-1]).max(initial=0))


@bare_kernel
def list_elevations(xyz: np.ndarray, kept: np.ndarray, stride: int, out: np.ndarray) -> int:
    """Of every `stride`th point that is kept, in radians. Count them."""
    count = 0
    for point in range(0, len(kept), stride):  # With no call in it, the loads overlap.
        x, y, z = np.float64(xyz[0, point]), np.float64(xyz[1, point]), xyz[2, point]
        out[count] = z / math.sqrt(x * x + y * y)
        count += kept[point] & (out[count] == out[count])
    for index in range(count):
        out[index] = math.atan(out[index])
    return count


@inline
def is_within(size: np.record, most: tuple) -> bool:
    """Whether a cluster is smaller than a length, a width and a height."""
    return (size.length < most[0]) & (size.width < most[1]) & (size.top < most[2])


@inline
def fits(size: np.record, shape: tuple) -> bool:
    """Whether a cluster stands on the ground, and has the size of a `shape`."""
    least, most = shape
    is_large = (size.length >= least[0]) & (size.width >= least[1]) & (size.top >= least[2])
    return is_large & is_within(size, most) & (size.bottom < HIDDEN_FOOT)


@bare_kernel
def label_leavers(
    wholes: tuple, parts: Runs, sizes: np.ndarray, owners: np.ndarray, labels: np.ndarray
) -> int:
    """Give a new label to each part that leaves, and cut its cluster. Count the labels.

    `wholes` are the sizes and the point counts of the clusters, and `sizes` those of the parts.
    """
    (whole_sizes, whole_points), count = wholes, len(owners)
    for part in range(len(sizes)):
        owner = labels[parts.spans[parts.firsts[part], 0]]
        size, whole = sizes[part], whole_sizes[owner]
        is_person = fits(size, PERSON) and not fits(whole, PERSON)
        is_car = fits(size, CAR) and not is_within(whole, CAR[1])
        if (is_person or is_car) and parts.points[part] + MIN_POINTS <= whole_points[owner]:
            for run in range(parts.firsts[part], parts.firsts[part + 1]):
                for point in range(parts.spans[run, 0], parts.spans[run, 1]):
                    owners[labels[point]], labels[point] = CUT, count
            count += 1
    return count


@bare_kernel
def find_hosts(extents: Extents, points: np.ndarray, order: np.ndarray, owners: np.ndarray) -> None:
    """Give each cluster to the first vehicle in `order` that holds it: wholly, if it stands."""
    lows, highs, sizes = extents
    for host in order:
        if owners[host] != host or not fits(sizes[host], VEHICLE):
            continue
        low, high = vector_at(lows, host * TURNS), vector_at(highs, host * TURNS)
        # The sensor is at 0.
        wide_low = where(low < 0, low - UNSEEN_SIDE, low - NEAR_SIDE)
        wide_high = where(high > 0, high + UNSEEN_SIDE, high + NEAR_SIDE)
        for cluster in range(len(owners)):
            starts, ends = vector_at(lows, cluster * TURNS), vector_at(highs, cluster * TURNS)
            if bits_of((starts <= wide_low) | (ends >= wide_high)):
                continue
            size = sizes[cluster]
            stands = size.bottom < ON_GROUND or fits(size, PERSON)
            if stands and bits_of((starts <= low - NEAR_SIDE) | (ends >= high + NEAR_SIDE)):
                continue
            is_small = 2 * points[cluster] < points[host] and size.top < sizes[host].top + ROOF
            if is_small and owners[cluster] == cluster:
                owners[cluster] = host
