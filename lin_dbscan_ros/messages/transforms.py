"""The TF tree, for the node and for bags. A look-up answers at once, or names what is missing."""

import math
import threading
from bisect import bisect_left
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.fields import SECOND, read_stamp
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud

MAX_FRAMES = 1000
MAX_SAMPLES = 1000  # For each frame: 10 s at 100 Hz.
MAX_HOLD = SECOND // 2  # Beyond a history's ends, the nearest sample serves for this long.
MAX_DISORDER = SECOND  # A sample that is later than this means that time has jumped back.

Pose = tuple[float, ...]  # x, y, z, and a unit quaternion's x, y, z, w.


@dataclass
class Link:
    """Where a frame has been in its parent, in order of time."""

    parent: str
    static: bool
    stamps: list[int] = field(default_factory=list)
    poses: list[Pose] = field(default_factory=list)

    def add(self, stamp: int, pose: Pose) -> None:
        """Record a sample, and forget those that can no longer be asked for."""
        if self.static or (self.stamps and stamp < self.stamps[-1] - MAX_DISORDER):
            self.stamps, self.poses = [], []
        index = bisect_left(self.stamps, stamp)
        end = index + (self.stamps[index : index + 1] == [stamp])
        self.stamps[index:end], self.poses[index:end] = [stamp], [pose]
        del self.stamps[:-MAX_SAMPLES], self.poses[:-MAX_SAMPLES]

    def at(self, stamp: int | None) -> Pose:
        """The pose at `stamp`. As in tf2, a stamp of 0 asks for the latest."""
        if self.static or not stamp:
            return self.poses[-1]
        after = bisect_left(self.stamps, stamp)
        if 0 < after < len(self.stamps):
            start, end = self.stamps[after - 1 : after + 1]
            return _interpolate(
                self.poses[after - 1], self.poses[after], (stamp - start) / (end - start)
            )
        nearest = -1 if after else 0
        gap = abs(stamp - self.stamps[nearest])
        if gap > MAX_HOLD:
            side = "ends {:.1f} s before" if after else "starts {:.1f} s after"
            raise InputError(f"{side.format(gap / SECOND)} the frame's stamp")
        return self.poses[nearest]


class TransformTree:
    """What /tf and /tf_static have said lately. Any thread may add to it and ask it."""

    def __init__(self) -> None:
        self._links: dict[str, Link] = {}  # By child frame; the last was updated last.
        self._lock = threading.Lock()

    def add(self, message: Any, static: bool) -> None:
        """Take in a TFMessage. Like tf2, ignore a transform that is nameless or not a number."""
        with self._lock:
            for stamped in message.transforms:
                parent, child = _name(stamped.header.frame_id), _name(stamped.child_frame_id)
                pose = _read_pose(stamped.transform)
                if pose and parent and child and parent != child:
                    self._link(child, parent, static).add(read_stamp(stamped.header), pose)

    def place(self, cloud: Cloud, params: Params) -> Cloud:
        """The cloud with the transforms into the frames that `params` names."""
        found = {
            frame: self.lookup(frame, cloud.frame_id, cloud.stamp_ns)
            for frame in dict.fromkeys((params.target_frame, params.fixed_frame))
            if frame
        }
        to_target = found.get(params.target_frame)
        return replace(
            cloud, to_target=to_target, to_fixed=found.get(params.fixed_frame, to_target)
        )

    def lookup(self, target: str, source: str, stamp_ns: int | None) -> np.ndarray:
        """The 4×4 matrix that takes points from `source` into `target`."""
        try:
            with self._lock:
                rising, falling = self._ancestry(_name(source)), self._ancestry(_name(target))
                shared = next((frame for frame in rising if frame in falling), None)
                if shared is None:
                    raise InputError(self._why_apart(rising, falling))
                from_source = self._compose(rising[: rising.index(shared)], stamp_ns)
                from_target = self._compose(falling[: falling.index(shared)], stamp_ns)
        except InputError as error:
            raise InputError(f"no transform from {source!r} to {target!r}: {error}") from None
        return _inverse(from_target) @ from_source

    def _link(self, child: str, parent: str, static: bool) -> Link:
        link = self._links.pop(child, None)
        if link is None or (link.parent, link.static) != (parent, static):
            link = Link(parent, static)
        if len(self._links) >= MAX_FRAMES:  # The stalest goes; static ones are sent only once.
            del self._links[min(self._links, key=lambda frame: self._links[frame].static)]
        self._links[child] = link
        return link

    def _ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on up to the root, or once round a loop."""
        frames = [frame]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)
        return frames

    def _compose(self, children: list[str], stamp: int | None) -> np.ndarray:
        matrix = np.eye(4)
        for child in children:
            link = self._links[child]
            try:
                matrix = _matrix(link.at(stamp)) @ matrix
            except InputError as error:
                raise InputError(f"TF from {link.parent!r} to {child!r} {error}") from None
        return matrix

    def _why_apart(self, rising: list[str], falling: list[str]) -> str:
        if not rising[0]:
            return "the frame has no frame_id"
        if not self._links:
            return "nothing has come on /tf or /tf_static"
        known = sorted({*self._links, *(link.parent for link in self._links.values())})
        for frame in (rising[0], falling[0]):
            if frame not in known:
                return f"TF has no frame {frame!r}, only {', '.join(known):.300}"
        return f"they are in separate trees, under {rising[-1]!r} and {falling[-1]!r}"


def _name(frame: str) -> str:
    return frame.lstrip("/")  # ROS 1 wrote /odom for odom.


def _read_pose(transform: Any) -> Pose | None:
    move, turn = transform.translation, transform.rotation
    norm = math.hypot(turn.x, turn.y, turn.z, turn.w)
    if not (0.5 < norm < 2 and math.hypot(move.x, move.y, move.z) < 1e12):
        return None
    return move.x, move.y, move.z, turn.x / norm, turn.y / norm, turn.z / norm, turn.w / norm


def _interpolate(start: Pose, end: Pose, share: float) -> Pose:
    """Linear in position, and spherical linear (slerp) in rotation."""
    cosine = sum(a * b for a, b in zip(start[3:], end[3:]))
    angle = max(math.acos(min(abs(cosine), 1.0)), 1e-9)
    of_start = math.sin((1 - share) * angle) / math.sin(angle)
    of_end = math.copysign(math.sin(share * angle) / math.sin(angle), cosine)
    position = (a + share * (b - a) for a, b in zip(start[:3], end[:3]))
    return *position, *(of_start * a + of_end * b for a, b in zip(start[3:], end[3:]))


def _matrix(pose: Pose) -> np.ndarray:
    x, y, z, w = pose[3:]
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), pose[0]],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), pose[1]],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), pose[2]],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def _inverse(matrix: np.ndarray) -> np.ndarray:
    inverse = np.eye(4)
    inverse[:3, :3] = matrix[:3, :3].T
    inverse[:3, 3] = -inverse[:3, :3] @ matrix[:3, 3]
    return inverse
