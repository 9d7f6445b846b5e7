"""The one rule for whether a robot may steer by a frame.

An empty answer means "all clear". So a frame is doubted when its answer could be empty for some
other reason than a clear way.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.prepare.axes import level_axes
from lin_dbscan_ros.scene.prepare.coverage import (
    MAX_STRAYS,
    MIN_FILL,
    SAMPLE_SIZE,
    hidden_rays,
    is_scatter,
)

MIN_SHARE = 0.03  # Of an image that must have readings, and of readings that the crop must leave.
MAX_HIDDEN_SHARE = 0.3  # Of the view. A stereo camera's own blind band is up to a tenth.
MIN_CAMERA_READINGS = 12  # Fewer can be evenly spaced by chance.
MAX_NEAREST = 10.0  # Metres. A depth camera always sees something nearer, if only the floor.
TURN_FRAMES, TURN_NS = 90, 2_000_000_000  # A sensor that is back so soon is taking turns.
SETTLE_FRAMES = 10  # With no change of sensor, after which the frames are trusted again.
BLOCK_RANGE = 0.3  # Metres from the sensor to the points that block a direction,
BLOCK_STEP = math.radians(5)  # the angle between them,
BLOCK_MARGIN = math.radians(10)  # and how far they reach to each side of a hidden one.
CAMERA_HALF_VIEW = math.radians(45)  # What is blocked when the frame does not tell its own view.
LOOK_FOR = "Look for a cover, sunlight or something too near"


class Doubt(NamedTuple):
    """Why a frame cannot be trusted."""

    reason: str
    blocked: np.ndarray  # (m, 3) points across the unseen directions, level with the sensor.


class Findings(NamedTuple):
    """What the later stages made of a frame."""

    floor: np.ndarray | None = None  # (4,) the plane where floor is expected, if that is known.
    is_empty: bool = False  # It shows no ground and no obstacle: all that was kept is noise.


class Trust:
    """Judges the frames of one input. It remembers only which sensors they came from."""

    def __init__(self) -> None:
        self._frames = 0
        self._last_seen: dict[str, tuple[int, int]] = {}  # By frame_id: frame number and stamp.
        self._turns, self._turns_until = "", 0

    def note_sensor(self, cloud: Cloud) -> None:
        """Call this with each cloud as it arrives."""
        if not len(cloud):
            return  # Some drivers send empty clouds with no frame_id.
        self._frames += 1
        name, stamp = cloud.frame_id, cloud.stamp_ns or 0
        last = next(reversed(self._last_seen), name)
        number, earlier = self._last_seen.pop(name, (-TURN_FRAMES, 0))
        if (
            name != last
            and self._frames - number <= TURN_FRAMES
            and 0 <= stamp - earlier <= TURN_NS
        ):
            self._turns, self._turns_until = (
                " and ".join(map(repr, sorted((last, name)))),
                self._frames + SETTLE_FRAMES,
            )
        self._last_seen[name] = self._frames, stamp
        if len(self._last_seen) > TURN_FRAMES:
            del self._last_seen[next(iter(self._last_seen))]

    @np.errstate(all="ignore")  # Junk coordinates may overflow.
    def judge(self, frame: Frame, findings: Findings | None = None) -> Doubt | None:
        """Why the frame cannot be trusted, or None if it can."""
        floor, is_empty = findings or Findings()
        is_camera = frame.params.sensor.model == "camera"
        if self._frames < self._turns_until:
            reason = (
                f"the frames {self._turns} take turns on one topic, so each would clear what the "
                "other sees. Give each sensor its own topic, and list them in `sensors`"
            )
        elif not (reason := _why_blind(frame, is_empty) or _why_cropped(frame)):
            if not is_camera or floor is None or _is_mostly_valid(frame):
                return None
            share, rays = hidden_rays(frame, floor)
            if share <= MAX_HIDDEN_SHARE:
                return None
            reason = f"{share:.0%} of the view gives no reading where floor should show. {LOOK_FOR}"
            return Doubt(reason, _block(frame, rays, BLOCK_MARGIN))
        ahead = np.eye(3)[frame.forward] * frame.looks_along.sign
        return Doubt(reason, _block(frame, ahead[None], CAMERA_HALF_VIEW if is_camera else math.pi))


def _is_mostly_valid(frame: Frame) -> bool:
    """Whether an image has too few holes to hide much: a quick test, for the usual frame."""
    holes = len(frame.valid) - frame.readings
    return frame.cloud.shape[0] > 1 and holes < (1 - MIN_FILL) * MAX_HIDDEN_SHARE * len(frame.valid)


def _why_blind(frame: Frame, is_empty: bool) -> str:
    count, model = frame.readings, frame.params.sensor.model
    share = count / max(len(frame.valid), 1)
    if not count or (share < MIN_SHARE and model != "lidar"):  # Most of a lidar's beams may miss.
        return f"the camera is blinded: only {share:.1%} of its points are valid. {LOOK_FOR}"
    # Some drivers leave out the pixels with no reading. There, a blinded frame is a small one.
    may_be_strays = count <= MAX_STRAYS and (frame.cloud.shape[0] == 1 or share < MIN_SHARE)
    if model == "none" or not (is_empty or may_be_strays) or not frame.kept.any():
        return ""
    is_few = model == "camera" and count < MIN_CAMERA_READINGS
    if is_empty or (may_be_strays and (is_few or is_scatter(frame.xyz[:, frame.valid]))):
        return f"the sensor is blinded: its {count:,} readings are stray points. {LOOK_FOR}"
    return ""


def _why_cropped(frame: Frame) -> str:
    readings, kept = frame.readings, np.count_nonzero(frame.kept)
    if kept >= (1 - MIN_SHARE) * readings:
        return ""
    step = len(frame.valid) // SAMPLE_SIZE | 1
    sample = frame.xyz[:, ::step][:, frame.valid[::step]].astype(np.float64)
    nearest = math.sqrt(np.square(sample).sum(axis=0).min(initial=math.inf))
    if MAX_NEAREST < nearest < math.inf and (frame.params.sensor.model == "camera" or not kept):
        return (
            f"the crop leaves out readings, and the nearest is {nearest:,.0f} m away. The cloud "
            "must be in metres from the sensor: set cloud_scale for millimetres, or sensor.frame "
            "for a cloud in odom or map"
        )
    if kept < MIN_SHARE * readings:
        return f"the crop leaves only {kept / readings:.1%} of the readings: check crop.*"
    return ""


def _block(frame: Frame, rays: np.ndarray, margin: float) -> np.ndarray:
    """An arc of points around the sensor, on every bearing within `margin` of some (k, 3) rays."""
    axes = level_axes(frame.up)[:2]
    angles = np.arange(0, math.tau, BLOCK_STEP)
    around = np.column_stack([np.cos(angles), np.sin(angles)])
    level = rays @ axes.T
    limits = math.cos(margin) * np.linalg.norm(level, axis=1) - 1e-9
    return BLOCK_RANGE * around[(around @ level.T >= limits).any(axis=1)] @ axes
