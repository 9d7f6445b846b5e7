"""Tell motion from a change of view, by free space.

What moves comes to where the sensor once saw through, or is seen through where it once stood. A
wall whose visible part slides along with the robot does neither, nor does a box that is uncovered.
"""

import math
from collections import deque
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.prepare.axes import Z_AXIS
from lin_dbscan_ros.scene.tracks.records import moved

READINGS = 16_000  # Of each frame are kept: a few for each pixel of a camera's range image.
PROBES = 100  # Of each cluster's are looked up.
GOLDEN = 0.6180339887  # Its multiples fall in step with no image's columns and no lidar's beams.
QUARTER = 100  # Pixels of the range image in a right angle. Each is 0.6° to 1.1° wide.
NARROWEST_VIEW = 27  # Pixels each side of its axis, or 20°, that every sensor covers.
KEEP_EVERY, KEPT_FRAMES = 0.4, 4  # Seconds. In the oldest, a slow mover is a few pixels away.
ASK_EVERY = 0.09  # Seconds. A sliding wall would else be looked up in every frame.
BASELINE = 0.1  # Metres. A depth camera is blind beside a thing, over this divided by its range,
TOO_NEAR = 0.8  # and a thing within so many metres may go on into where it is too near to measure.
MOVED_SHARE, MOVED_PROBES = 0.05, 2  # Fewer probes seen through are a ragged edge, or speckle.


class Optics(NamedTuple):
    """How a sensor spreads its rays, and how far off its ranges may be."""

    is_camera: bool
    gap: int  # Pixels from one row of rays to the next, at most.
    least: float  # The error is the greatest of this, in metres,
    linear: float  # this times the range,
    square: float  # and this times its square.


class RangeImage(NamedTuple):
    """The nearest reading in each direction."""

    ranges: np.ndarray  # (2·QUARTER, 4·QUARTER) float32; infinite where there is none.
    limits: np.ndarray  # The first and last row, and the first and last column, that are in view.
    optics: Optics


class Probes(NamedTuple):
    """The readings to look up."""

    points: np.ndarray  # (m, 3) ahead, across and upright, about their sensor.
    labels: np.ndarray  # (m,) their clusters, or -1.
    asked: np.ndarray  # (k,) whether each cluster's points are looked up.


class Scan:
    """One frame's readings, thinned when they are first needed."""

    def __init__(self, frame: Frame, labels: np.ndarray, pose: np.ndarray) -> None:
        sensor, gamma = frame.params.sensor, float(frame.params.gamma)
        self._optics = Optics(True, 1, gamma, 0.0, float(sensor.depth_step))
        if sensor.model == "lidar":
            gap = math.ceil(math.radians(sensor.beam_angle) * QUARTER)
            self._optics = Optics(False, gap, gamma, float(sensor.range_step), 0.0)
        self._whole: tuple[Frame, np.ndarray] | None = frame, labels
        self._pose = pose

    def thinned(self) -> "Scan":
        """Itself, having let go of the whole frame."""
        if self._whole:
            frame, labels = self._whole
            axes = (2, 0, 1) if frame.forward == Z_AXIS else (0, 1, 2)
            points, own = np.empty((READINGS, 3), np.float32), np.empty(READINGS, np.int32)
            rows = tuple(frame.xyz[axis] for axis in axes)
            count = thin(rows, frame.valid, labels, points, own)
            self._points, self._labels = points[:count], own[:count]
            self._pose, self._whole = self._pose.take((*axes, 3), axis=1), None
        return self

    def points_of(self, label: int) -> np.ndarray:
        """(m, 3) some points of a cluster, in the tracking frame."""
        self.thinned()
        return self._points[self._labels == label] @ self._pose[:3, :3].T + self._pose[:3, 3]

    def seen_through(self, asked: np.ndarray, other: "Scan") -> np.ndarray:
        """Which of the clusters that are `asked` about lie where the other frame saw through."""
        if not np.count_nonzero(asked):
            return asked
        counts = np.zeros((len(asked), 4), np.int64)
        probes = Probes(self.thinned()._points, self._labels, asked)
        into_other = np.linalg.solve(other.thinned()._pose, self._pose)
        look_up(probes, into_other, other._image, counts)
        return counts[:, 2] >= np.maximum(MOVED_SHARE * counts[:, 1], MOVED_PROBES)

    @cached_property
    def _image(self) -> RangeImage:
        ranges = np.full((2 * QUARTER, 4 * QUARTER), np.inf, np.float32)
        limits = [QUARTER, QUARTER, 2 * QUARTER - NARROWEST_VIEW, 2 * QUARTER + NARROWEST_VIEW]
        image = RangeImage(ranges, np.array(limits), self._optics)
        draw(self._points, image)
        if self._optics.is_camera:
            fill_shadows(image)
        return image


@bare_kernel
def thin(
    rows: tuple[np.ndarray, ...],
    valid: np.ndarray,
    labels: np.ndarray,
    points: np.ndarray,
    own: np.ndarray,
) -> int:
    """Copy evenly spread readings into `points`, and their labels into `own`. Return how many."""
    count, step, (ahead, across, up) = 0, max(len(valid) / len(own), 1.0), rows
    for k in range(min(len(valid), len(own))):
        phase = k * GOLDEN
        point = np.uint32(min(int(k * step + (phase - int(phase)) * (step - 1)), len(valid) - 1))
        at = np.uint32(count)  # Each is copied, and the next overwrites it if it is no reading.
        points[at, 0], points[at, 1], points[at, 2] = ahead[point], across[point], up[point]
        own[at] = labels[point]
        count += valid[point]
    return count


@inline
def pixel_of(ahead: float, across: float, up: float, is_camera: bool) -> tuple[int, int]:
    """The row and column of a direction, by ratios that grow as angles do, but cost less."""
    base = max(abs(ahead), abs(across)) if is_camera else math.sqrt(ahead * ahead + across * across)
    rise, turn = up / (base + abs(up)), across / (abs(ahead) + abs(across))
    if not abs(rise) < 1.0 or not abs(turn) <= 1.0:  # Straight up or down.
        return 0, 2 * QUARTER
    if ahead < 0.0:
        turn = math.copysign(2.0, turn) - turn
    row = min(int((rise + 1.0) * QUARTER), 2 * QUARTER - 1)
    return row, min(int((turn + 2.0) * QUARTER), 4 * QUARTER - 1)


@bare_kernel
def draw(points: np.ndarray, image: RangeImage) -> None:
    """Enter each reading, and widen the view to hold it."""
    ranges, is_camera = image.ranges, image.optics.is_camera
    first, last, left, right = image.limits[0], image.limits[1], image.limits[2], image.limits[3]
    for k in range(len(points)):
        x, y, z = np.float64(points[k, 0]), np.float64(points[k, 1]), np.float64(points[k, 2])
        row, column = pixel_of(x, y, z, is_camera)
        ranges[row, column] = min(ranges[row, column], math.sqrt(x * x + y * y + z * z))
        first, last = min(first, row), max(last, row)
        left, right = min(left, column), max(right, column)
    if is_camera:  # It looks as far up as down, though only the floor may give readings.
        first, last = min(first, 2 * QUARTER - 1 - last), max(last, 2 * QUARTER - 1 - first)
    image.limits[0], image.limits[1], image.limits[2], image.limits[3] = first, last, left, right


@bare_kernel
def fill_shadows(image: RangeImage) -> None:
    """Beside a near thing, no reading is no sign of free space far behind it."""
    ranges, limits = image.ranges, image.limits
    for row in range(limits[0], limits[1] + 1):
        for way in (-1, 1):
            edge, left = math.inf, 0.0
            for step in range(limits[3] - limits[2] + 1):
                column = limits[2] + step if way > 0 else limits[3] - step
                here = np.float64(ranges[row, column])
                if here < math.inf:
                    edge, left = here, math.inf if here < TOO_NEAR else QUARTER * BASELINE / here
                elif left > 0:
                    ranges[row, column], left = 2 * edge, left - 1  # The thing itself may move.


@bare_kernel
def look_up(probes: Probes, pose: np.ndarray, image: RangeImage, counts: np.ndarray) -> None:
    """Count each cluster's points: those passed, looked up and seen through, and then all."""
    limits, optics = image.limits, image.optics
    for k in range(len(probes.labels)):
        if probes.labels[k] >= 0 and probes.asked[probes.labels[k]]:
            counts[probes.labels[k], 3] += 1
    for k in range(len(probes.labels)):
        label = probes.labels[k]
        if label < 0 or not probes.asked[label]:
            continue
        counts[label, 0] += 1
        if counts[label, 0] <= counts[label, 1] * (1 + counts[label, 3] // PROBES):
            continue
        counts[label, 1] += 1
        point = probes.points[k]
        x, y, z = moved(pose, 0, point), moved(pose, 1, point), moved(pose, 2, point)
        row, column = pixel_of(x, y, z, optics.is_camera)
        if limits[0] <= row <= limits[1] and limits[2] <= column <= limits[3]:
            r = math.sqrt(x * x + y * y + z * z)
            error = max(optics.least, optics.linear * r, optics.square * r * r)
            counts[label, 2] += nearest_around(image.ranges, row, column, optics.gap) > r + error


@inline
def nearest_around(ranges: np.ndarray, row: int, column: int, gap: int) -> float:
    """The nearest reading in a pixel, beside it, and in the next row of rays above and below."""
    rows, columns = ranges.shape
    left, right, nearest = (column - 1) % columns, (column + 1) % columns, math.inf
    for way in (-1, 1):
        for step in range(gap + 1):
            at = min(max(row + way * step, 0), rows - 1)
            here = min(ranges[at, left], ranges[at, column], ranges[at, right])
            nearest = min(nearest, here)
            if step > 0 and here < math.inf:
                break
    return nearest


def _is_among(ids: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """As `np.isin`, which is slow to start."""
    return np.fromiter(map(set(chosen.tolist()).__contains__, ids.tolist()), bool, len(ids))


class Witness:
    """Keeps a few earlier frames of one sensor, to show which tracks have really moved."""

    def __init__(self) -> None:
        self._kept: deque[tuple[Scan, np.ndarray]] = deque(maxlen=KEPT_FRAMES)  # With their ids.
        self._wait = self._rest = 0.0  # Seconds until a frame is kept, and until it is asked again.

    @property
    def rests(self) -> bool:
        """Whether it is too soon to ask."""
        return self._rest > 0 or not self._kept

    def have_moved(self, scan: Scan, ids: np.ndarray, asked: np.ndarray) -> np.ndarray:
        """Which of the clusters that are `asked` about have entered free space, or left some."""
        shown = np.zeros(len(ids), bool)
        self._rest = ASK_EVERY
        # The oldest frame shows slow things best, and the newest what has just come into view.
        earlier = [self._kept[0], self._kept[-1]][: len(self._kept)]
        for old, _ in earlier:
            shown |= scan.seen_through(asked > shown, old)
        for old, old_ids in earlier:
            if (open_ids := ids[asked > shown]).size:
                left = old.seen_through(_is_among(old_ids, open_ids), scan)
                shown |= _is_among(ids, old_ids[left])
        return shown

    def remember(self, scan: Scan, ids: np.ndarray, seconds: float) -> None:
        """Keep the frame, if the last one that was kept is old enough."""
        self._wait, self._rest = self._wait - seconds, self._rest - seconds
        if self._wait <= 0:
            self._kept.append((scan.thinned(), ids))
            self._wait = KEEP_EVERY
