"""What points under a plane mean: that it ends, as a desk does, or only speckle and reflections."""

import numpy as np

from lin_dbscan_ros.scene.ground.candidate import Candidate
from lin_dbscan_ros.scene.ground.plane import axes_of

PROBES = 32
MIN_DEPTH, DEPTH_PER_METRE = 0.04, 0.02  # A depth camera can bend a flat floor down this far.
MAX_SPECKLE = 0.05  # Share of a frame.
MIN_SHARE = 0.0005


def shows_edge(candidate: Candidate, under: np.ndarray, share: float) -> bool:
    """Are things seen past the plane's edge? `under` samples this `share` of the frame."""
    ranges = np.sqrt((under * under).sum(axis=0))
    depths = -(candidate.plane[:3] @ under + candidate.height)
    deep = np.flatnonzero(depths > MIN_DEPTH + DEPTH_PER_METRE * ranges)
    share *= len(deep) / max(len(depths), 1)
    if share < MIN_SHARE:
        return False
    probes = deep[:: len(deep) // PROBES + 1]
    if share < MAX_SPECKLE:
        squares = ((under[:, probes, None] - under[:, None]) ** 2).sum(axis=0)
        solid = (squares < (0.04 * ranges[probes, None]) ** 2).sum(axis=1) > 2
        if solid.mean() < 0.4:
            return False
        probes = probes[solid]
    crossings = under[:, probes] * candidate.height / (candidate.height + depths[probes])
    return bool(_enclosed(crossings, candidate).mean() < 0.75)


def _enclosed(crossings: np.ndarray, candidate: Candidate) -> np.ndarray:
    """Does the plane show on all eight sides of where each ray crosses it, as round a puddle?"""
    along = axes_of(candidate.plane)[:2]
    members = candidate.members[:, :: candidate.members.shape[1] // 256 + 1]
    x, y = (along @ members)[:, None] - (along @ crossings)[:, :, None]
    octants = 4 * (x > 0) + 2 * (y > 0) + (np.abs(x) > np.abs(y))
    return np.bitwise_or.reduce(1 << octants, axis=1) == 255
