"""Floor removal on simulated rooms, beside Open3D's `segment_plane`."""

import itertools

import numpy as np

from benchmarks.harness import table, verdict
from benchmarks.harness.recipe import load_open3d, recipe_per_point
from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.simulation import FLOOR, SimFrame, simulate

PAGE = "quality"
ORDER = 20
HEIGHTS, PITCHES = (0.2, 0.5, 1.0, 1.5), (0, 15, 30, 45)
FLOOR_TARGET, OBSTACLE_TARGET, OBSTACLE_HEIGHT = 0.98, 0.99, 0.05


def tally(frame: SimFrame, removed: np.ndarray) -> list[int]:
    """Floor points removed and in all, then obstacle points kept and in all."""
    floor = frame.truth == FLOOR
    standing = (frame.truth > FLOOR) & (frame.above_floor > OBSTACLE_HEIGHT)
    return [int(each.sum()) for each in (floor & removed, floor, standing & ~removed, standing)]


def figures(tallies: np.ndarray) -> list[str]:
    """The two shares over some frames, and how many frames miss a target on their own."""
    gone, floor, kept, standing = tallies.reshape(-1, 4).T
    missed = (gone < FLOOR_TARGET * floor) | (kept < OBSTACLE_TARGET * standing)
    shares = (gone.sum() / floor.sum(), kept.sum() / standing.sum())
    return [*(f"{share:.2%}" for share in shares), str(missed.sum())]


def run(quick: bool) -> str:
    utility = load_open3d().utility
    utility.set_verbosity_level(utility.VerbosityLevel.Error)  # It warns if only floor shows.
    params, rooms = Params.load("kinect"), 1 if quick else 15
    tallies = np.zeros((2, len(HEIGHTS), len(PITCHES), rooms, 4), np.int64)
    for seed, (row, column, room) in enumerate(itertools.product(*map(range, tallies.shape[1:4]))):
        (frame,) = simulate(seed, height=HEIGHTS[row], pitch_degrees=PITCHES[column])
        ours = Segmenter(params).segment(frame.cloud).ground.mask
        _, theirs = recipe_per_point(frame.cloud.xyz(), params.gamma)
        tallies[:, row, column, room] = tally(frame, ours), tally(frame, theirs)
    rows = [
        [f"{height:g} m", *figures(tallies[0, row]), *figures(tallies[1, row])]
        for row, height in enumerate(HEIGHTS)
    ]
    rows.append(["All", *figures(tallies[0]), *figures(tallies[1])])
    columns = ["floor gone", "obstacles kept", "frames missed"]
    header = [
        "Camera height",
        *(f"{who}: {what}" for who in ("Ours", "Open3D") for what in columns),
    ]
    gone, floor, kept, standing = tallies[0].reshape(-1, 4).sum(axis=0)
    met = gone >= FLOOR_TARGET * floor and kept >= OBSTACLE_TARGET * standing
    return f"""## Floor removal

{tallies[0, ..., 0].size} simulated rooms, one 640×480 frame of each, with the camera pitched down
by {", ".join(map(str, PITCHES))} degrees. Ours is the `kinect` preset, with no TF and no earlier
frame. The Open3D recipe removes the plane that `segment_plane` finds among 5 cm voxels, within
3 cm. Obstacle points are those more than 5 cm above the floor, walls included. A frame is missed
if it fails a target on its own.

{table(header, rows)}

Target: {FLOOR_TARGET:.0%} of the floor gone and {OBSTACLE_TARGET:.0%} of obstacle points kept: \
{verdict(met)}."""
