"""The TF tree, for the node and for bags. A look-up answers at once, or names what is missing."""

import math
import threading
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.fields import SECOND, read_stamp
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud

MAX_FRAMES = 1000
MAX_SAMPLES = 1000  # For each frame: 10 s at 100 Hz.
MAX_HOLD = SECOND // 2  # Beyond a history's ends, the nearest sample serves for this long.
MAX_DISORDER = SECOND  # A sample that is later than this may mean that time has jumped back.
MAX_NORM_ERROR = 0.01  # Of a quaternion's squared length, as in tf2.
BASE_FRAMES = ("base_footprint", "base_link")  # The first lies on the floor, so it is preferred.

Pose = tuple[float, ...]  # x, y, z, and a unit quaternion's x, y, z, w.


@dataclass
class History:
    """Poses in order of time."""

    stamps: list[int] = field(default_factory=list)
    poses: list[Pose] = field(default_factory=list)

    def add(self, stamp: int, pose: Pose) -> None:
        """Record a sample, and forget those that can no longer be asked for."""
        index = bisect_left(self.stamps, stamp)
        end = index + (self.stamps[index : index + 1] == [stamp])
        self.stamps[index:end], self.poses[index:end] = [stamp], [pose]
        del self.stamps[:-MAX_SAMPLES], self.poses[:-MAX_SAMPLES]

    def gap(self, stamp: int) -> int:
        """Nanoseconds by which `stamp` lies outside the history."""
        return max(self.stamps[0] - stamp, stamp - self.stamps[-1], 0)

    def at(self, stamp: int) -> Pose:
        """The pose at `stamp`."""
        after = bisect_left(self.stamps, stamp)
        if 0 < after < len(self.stamps):
            start, end = self.stamps[after - 1 : after + 1]
            share = (stamp - start) / (end - start)
            return _interpolate(self.poses[after - 1], self.poses[after], share)
        if self.gap(stamp) > MAX_HOLD:
            side = "ends {:.1f} s before" if after else "starts {:.1f} s after"
            raise InputError(f"{side.format(self.gap(stamp) / SECOND)} the frame's stamp")
        return self.poses[-1 if after else 0]


@dataclass
class Link:
    """Where a frame has been in its parent.

    A sample from the past is either late, or the first after a jump in time, as when a bag loops.
    Only later samples tell which, so both histories are kept until one of them goes on.
    """

    parent: str
    static: bool
    history: History = field(default_factory=History)
    before_jump: History | None = None

    def add(self, stamp: int, pose: Pose) -> None:
        """Record a sample."""
        if self.static:
            self.history = History()
        elif self.before_jump and stamp >= self.before_jump.stamps[-1]:
            self.history, self.before_jump = self.before_jump, None
        elif self.history.stamps and stamp < self.history.stamps[-1] - MAX_DISORDER:
            self.history, self.before_jump = History(), self.before_jump or self.history
        self.history.add(stamp, pose)
        if len(self.history.stamps) > 2 and stamp - self.history.stamps[0] > MAX_DISORDER:
            self.before_jump = None

    def at(self, stamp: int | None) -> Pose:
        """The pose at `stamp`. As in tf2, a stamp of 0 asks for the latest."""
        new, old = self.history, self.before_jump
        if self.static or not stamp:
            return (old if old and len(new.stamps) == 1 else new).poses[-1]
        return (old if old and new.gap(stamp) > MAX_HOLD >= old.gap(stamp) else new).at(stamp)


class Chain(NamedTuple):
    """The links from a frame up to one of its ancestors."""

    rigid: np.ndarray  # 4×4, through the static links that come first.
    rest: list[tuple[str, Link]]  # Each with its child frame.

    def at(self, stamp: int | None) -> np.ndarray:
        """A new 4×4 matrix, into the ancestor."""
        matrix = self.rigid
        for child, link in self.rest:
            try:
                matrix = pose_matrix(link.at(stamp)).dot(matrix)
            except InputError as error:
                raise InputError(f"TF from {link.parent!r} to {child!r} {error}") from None
        return matrix if self.rest else matrix.copy()


def frames_named(params: Params) -> list[str]:
    """The TF frames that `params` names. A cloud that cannot reach one of them is lost."""
    names = params.target_frame, params.fixed_frame, params.output_frame, params.sensor.frame
    return [name for name in dict.fromkeys(names) if name]


class TransformTree:
    """What /tf and /tf_static have said lately. Any thread may add to it and ask it."""

    def __init__(self) -> None:
        self._links: dict[str, Link] = {}  # By child frame; the last was updated last.
        self._lock = threading.Lock()
        # By target and source, until a link comes, goes or, if it is static, changes.
        self._routes: dict[tuple[str, str], tuple[Chain, Chain | None]] = {}
        self.refused = ""  # The last transform that was ignored for its numbers, and why.

    def add(self, message: Any, static: bool) -> None:
        """Take in a TFMessage."""
        for stamped in message.transforms:
            header, transform = stamped.header, stamped.transform
            move, turn = transform.translation, transform.rotation
            pose = move.x, move.y, move.z, turn.x, turn.y, turn.z, turn.w
            self.add_link(header.frame_id, stamped.child_frame_id, read_stamp(header), pose, static)

    def add_link(self, parent: str, child: str, stamp_ns: int, pose: Pose, static: bool) -> None:
        """Take in one transform. Like tf2, ignore one that has no names, or is no rigid motion."""
        parent, child = _name(parent), _name(child)
        if not parent or not child or parent == child:
            return
        length = math.hypot(*pose[3:])
        if not abs(length * length - 1) < MAX_NORM_ERROR:
            fault = f"its quaternion has the length {length:.3g}, not 1"
        elif not math.hypot(*pose[:3]) < 1e12:
            fault = "its translation is not a usable number"
        else:
            pose = (*pose[:3], *(value / length for value in pose[3:]))
            with self._lock:
                self._link(child, parent, static).add(stamp_ns, pose)
            return
        self.refused = f"TF from {parent!r:.80} to {child!r:.80} is ignored: {fault}"

    def place(self, cloud: Cloud, params: Params) -> Cloud:
        """The cloud with the transforms into the frames that `params` names, and into the base."""
        found = {
            frame: self.lookup(frame, cloud.frame_id, cloud.stamp_ns)
            for frame in frames_named(params)
        }
        to_target = found.get(params.target_frame)
        base_frame, to_base = self._find_base(cloud, params.sensor.frame or cloud.frame_id)
        return replace(
            cloud,
            to_target=to_target,
            to_fixed=found.get(params.fixed_frame, to_target),
            to_output=found.get(params.output_frame),
            to_sensor=found.get(params.sensor.frame),
            to_base=to_base,
            base_frame=base_frame,
        )

    def lookup(self, target: str, source: str, stamp_ns: int | None) -> np.ndarray:
        """The 4×4 matrix that takes points from `source` into `target`."""
        try:
            with self._lock:
                rising, falling = self._routes.get((target, source)) or self._route(target, source)
                matrix = rising.at(stamp_ns)
                return _inverse(falling.at(stamp_ns)) @ matrix if falling else matrix
        except InputError as error:
            cause = ". ".join(filter(None, (str(error), self.refused)))
            raise InputError(f"no transform from {source!r} to {target!r}: {cause}") from None

    def _route(self, target: str, source: str) -> tuple[Chain, Chain | None]:
        """From each frame up to their nearest common ancestor, which may be `target` itself."""
        rising, falling = self._ancestry(_name(source)), self._ancestry(_name(target))
        shared = next((frame for frame in rising if frame in falling), None)
        if shared is None:
            raise InputError(self._why_apart(rising, falling))
        if len(self._routes) >= MAX_FRAMES:
            self._routes.clear()
        up, down = (self._chain(frames[: frames.index(shared)]) for frames in (rising, falling))
        self._routes[target, source] = route = up, None if shared == falling[0] else down
        return route

    def _find_base(self, cloud: Cloud, sensor_frame: str) -> tuple[str, np.ndarray | None]:
        """The base frame of the robot that carries the sensor, and the transform into it."""
        with self._lock:
            ancestors = self._ancestry(_name(sensor_frame))
        # The base nearest the root is the robot's: an arm on it may have a base_link too.
        bases = [frame for frame in ancestors if frame.rpartition("/")[2] in BASE_FRAMES]
        prefix = "".join(bases[-1].rpartition("/")[:2]) if bases else ""
        for name in BASE_FRAMES:
            frame = prefix + name
            if frame in ancestors or frame in self._links:
                with suppress(InputError):
                    return frame, self.lookup(frame, cloud.frame_id, cloud.stamp_ns)
        return "", None

    def _link(self, child: str, parent: str, static: bool) -> Link:
        link = self._links.pop(child, None)
        if link is None or (link.parent, link.static) != (parent, static):
            link = Link(parent, static)
        if static or not link.history.stamps:
            self._routes.clear()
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

    def _chain(self, children: list[str]) -> Chain:
        rigid, links = np.eye(4), [(child, self._links[child]) for child in children]
        while links and links[0][1].static:
            rigid = pose_matrix(links.pop(0)[1].at(None)) @ rigid
        return Chain(rigid, links)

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


def _interpolate(start: Pose, end: Pose, share: float) -> Pose:
    """Linear in position, and spherical linear (slerp) in rotation."""
    cosine = sum(a * b for a, b in zip(start[3:], end[3:]))
    angle = max(math.acos(min(abs(cosine), 1.0)), 1e-9)
    of_start = math.sin((1 - share) * angle) / math.sin(angle)
    of_end = math.copysign(math.sin(share * angle) / math.sin(angle), cosine)
    position = (a + share * (b - a) for a, b in zip(start[:3], end[:3]))
    return *position, *(of_start * a + of_end * b for a, b in zip(start[3:], end[3:]))


def pose_matrix(pose: Pose) -> np.ndarray:
    """The 4×4 matrix of a position and a unit quaternion."""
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
