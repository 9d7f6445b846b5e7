"""How much of its view a sensor covers, judged from one frame."""

import math

import numpy as np

from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.prepare.axes import IN_CONE_SHARE, WIDEST_VIEW

SAMPLE_SIZE = 1009  # Points. A prime does not fall in step with an image's columns.
MAX_BINS = 12  # Along each side of the view.
POINTS_PER_BIN = 4  # A sparser cloud gets fewer bins, so that none is empty by chance.
MIN_FILL = 0.1  # Share of a bin's pixels. Fewer readings are stray ones.
FLOOR_RANGE = (0.8, 3.0)  # Metres. Every depth camera sees a floor between these ranges.
PLAIN_DESCENT = 0.17  # sin 10°. At a flatter angle, a floor may give no reading.
MIN_FAR_SHARE = 0.4  # Of the view. Less, at its far edge, may be a dark stretch of floor.
MAX_STRAYS = 2000  # A cloud with more readings is no handful of stray points.
PROBES = 64
DENSE_GAP = 0.08  # Metres to the third nearest point, on a surface after a 5 cm voxel filter.
MAX_VOXEL = 0.3  # Metres. After a coarser filter, those gaps are up to this wide,
VOXEL_SPREAD = 1.25  # and four in five are within this ratio of the usual one.
EVEN_RATIO = 0.88  # Nearest over second nearest gap: 1 on a lattice, and 0.71 for random points.


def is_scatter(points: np.ndarray) -> bool:
    """Whether a few planar readings are strays, and no picture of any surface.

    A sensor's rays and a voxel filter's points are evenly spaced, however few they are. What a
    covered camera lets through is not.
    """
    if points.shape[1] < 4:
        return True
    points = points.astype(np.float64)
    gaps = _nearest_gaps(points)
    usual, wide = np.sort(gaps[:, 2])[[len(gaps) // 2, len(gaps) * 4 // 5]]
    if usual <= DENSE_GAP or wide <= min(MAX_VOXEL, VOXEL_SPREAD * usual):
        return False
    return _evenness(_nearest_gaps(points / np.linalg.norm(points, axis=0))) < EVEN_RATIO


def _nearest_gaps(points: np.ndarray) -> np.ndarray:
    """(k, 3) the distances from some of the points to their three nearest."""
    probes = points[:, :: points.shape[1] // PROBES + 1]
    squares = sum(np.square(row[:, None] - others) for row, others in zip(probes, points))
    return np.sqrt(np.sort(np.partition(squares, 3, axis=1)[:, :4], axis=1)[:, 1:])


def _evenness(gaps: np.ndarray) -> float:
    return float(np.median(gaps[:, 0] / np.maximum(gaps[:, 1], 1e-12)))


def hidden_rays(frame: Frame, floor: np.ndarray) -> tuple[float, np.ndarray]:
    """The share of a camera's view that something too near hides, and (k, 3) rays into it.

    Open space gives no reading either. So a direction counts as hidden only if readings are missing
    from the near or the far edge of the view, over a stretch where the `floor` plane must show.
    """
    nothing = 0.0, np.zeros((0, 3))
    view = _view(frame)
    if view is None:
        return nothing
    rays, is_blind = view
    if not is_blind.any():
        return nothing
    # Turn the bins so that each column runs from the near edge of the view to the far one.
    descent = -(rays @ floor[:3])
    axis = int(np.ptp(descent.mean(axis=0)) > np.ptp(descent.mean(axis=1)))
    rays, is_blind, descent = (each.swapaxes(0, axis) for each in (rays, is_blind, descent))
    if descent[0].sum() < descent[-1].sum():
        rays, is_blind, descent = rays[::-1], is_blind[::-1], descent[::-1]
    near, far = FLOOR_RANGE
    shows_floor = (descent * near <= floor[3]) & (descent * far >= floor[3])
    is_hidden = np.logical_and.accumulate(is_blind)
    is_hidden &= (is_hidden & shows_floor).any(axis=0)
    from_far = np.logical_and.accumulate(is_blind[::-1])[::-1]
    from_far &= (from_far & shows_floor & (descent > PLAIN_DESCENT)).any(axis=0)
    if from_far.mean() >= MIN_FAR_SHARE:
        is_hidden |= from_far
    return float(is_hidden.mean()), rays[is_hidden]


def _view(frame: Frame) -> tuple[np.ndarray, np.ndarray] | None:
    """(b, b, 3) unit rays to bins of the view, and which bins are empty. None for no camera."""
    (height, width), size = frame.cloud.shape, len(frame.valid)
    step = size // SAMPLE_SIZE | 1
    while step > 1 and math.gcd(step, width if height > 1 else 1) > 1:
        step += 2
    picks = np.flatnonzero(frame.valid[::step]) * step
    ahead, sign = frame.looks_along
    points = np.roll(frame.xyz.take(picks, axis=1), 2 - ahead, axis=0)  # Across, down and ahead.
    with np.errstate(all="ignore"):
        slopes = points[:2] / (sign * points[2])
        in_cone = (sign * points[2] > 0) & (np.abs(slopes).max(axis=0) < WIDEST_VIEW)
    if not len(picks) or in_cone.mean() < IN_CONE_SHARE:
        return None
    slopes, picks = slopes[:, in_cone], picks[in_cone]
    reach = np.abs(slopes).max(axis=1)  # A camera's view is symmetric about its axis.
    fewest, count = 0.0, len(picks)
    if min(height, width) > 1:  # The image's own edges tell how much further the view goes.
        rows, columns = np.divmod(picks, width)
        used = [
            (np.abs(2 * at - side + 1).max() + 1) / side
            for at, side in ((columns, width), (rows, height))
        ]
        reach, count = reach / used, size // step
    if not reach.all():
        return None
    bins = int(min(max(math.sqrt(count / POINTS_PER_BIN), 2), MAX_BINS))
    if min(height, width) > 1:
        fewest = MIN_FILL * count / bins**2
    across, down = np.minimum(((slopes / reach[:, None] + 1) * bins / 2).astype(int), bins - 1)
    is_blind = np.bincount(across * bins + down, minlength=bins**2).reshape(bins, bins) <= fewest
    middles = (2 * np.arange(bins) + 1) / bins - 1
    rays = np.empty((bins, bins, 3))
    rays[..., (ahead + 1) % 3], rays[..., (ahead + 2) % 3] = (
        middles[:, None] * reach[0],
        middles * reach[1],
    )
    rays[..., ahead] = sign
    return rays / np.linalg.norm(rays, axis=2, keepdims=True), is_blind
