"""Film a room with the simulated Kinect."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lin_dbscan_ros.messages.depth import Intrinsics, depth_to_cloud
from lin_dbscan_ros.offline.simulation.camera import Camera
from lin_dbscan_ros.offline.simulation.kinect import sense
from lin_dbscan_ros.offline.simulation.raycast import cast
from lin_dbscan_ros.offline.simulation.room import Room, random_room
from lin_dbscan_ros.offline.simulation.shapes import NO_READING
from lin_dbscan_ros.offline.simulation.walkers import Person
from lin_dbscan_ros.scene.cloud import Cloud

FRAME_ID = "camera_depth_optical_frame"
FIRST_STAMP_NS = 1_000_000_000  # Not zero, which ROS reads as "no stamp".


@dataclass(frozen=True, eq=False)
class SimFrame:
    """One frame, and the truth about it."""

    cloud: Cloud  # Organised, in the optical frame; NaN for no reading.
    depth: np.ndarray  # (h, w) float32 metres, in whole millimetres; NaN for no reading.
    intrinsics: Intrinsics
    truth: np.ndarray  # (n,) uint32: 0 no reading, 1 floor, 2 walls, then one for each object.
    true_depth: np.ndarray  # (h, w) without noise; NaN for no reading.
    people: tuple[Person, ...]  # Everyone, in view or not, in the world's frame.
    pose: np.ndarray  # 4×4, from the optical frame into the world, whose floor is z = 0.
    names: Mapping[int, str]  # What each label is.

    @cached_property
    def above_floor(self) -> np.ndarray:
        """(n,) the true height of the surface that each point measured; NaN for no reading."""
        exact = depth_to_cloud(self.true_depth, self.intrinsics, 1.0, None, FRAME_ID)
        x, y, z, height = self.pose[2]
        return (x * exact.x + y * exact.y + z * exact.z + height).ravel()


def film(
    room: Room,
    camera: Camera,
    frames: int = 1,
    *,
    seed: int = 0,
    rate: float = 30.0,
    noise: bool = True,
    flying_pixels: float = 0.0,
) -> Iterator[SimFrame]:
    """Frames of any room, `rate` a second. Without `noise` the depth is exact and has no holes.

    `flying_pixels` is the share of pixels at depth edges that land between the two surfaces.
    """
    rng = np.random.default_rng([seed, 2])
    for index in range(frames):
        seconds = index / rate
        posed = [walker.at(seconds) for walker in room.walkers]
        view = camera.after(seconds)
        exact = cast([*room.shapes, *(part for _, body in posed for part in body)], view)
        true_depth, truth = exact[0].astype(np.float32), exact[1]
        depth = true_depth
        if noise:
            depth, seen = sense(exact, view.intrinsics.fx, rng, flying_pixels)
            true_depth, truth = true_depth.take(seen), truth.take(seen)
        lost = ~np.isfinite(depth)
        depth[lost], true_depth[lost], truth[lost] = np.nan, np.nan, NO_READING
        stamp_ns = FIRST_STAMP_NS + round(seconds * 1e9)
        yield SimFrame(
            cloud=depth_to_cloud(depth, view.intrinsics, 1.0, stamp_ns, FRAME_ID),
            depth=depth,
            intrinsics=view.intrinsics,
            truth=truth.ravel(),
            true_depth=true_depth,
            people=tuple(person for person, _ in posed),
            pose=view.pose,
            names=room.names,
        )


def simulate(
    seed: int = 0,
    frames: int = 1,
    *,
    height: float = Camera.height,
    pitch_degrees: float = Camera.pitch_degrees,
    roll_degrees: float = 0.0,
    resolution: tuple[int, int] = (640, 480),
    furniture: int = 6,
    people: int = 2,
    standing: int = 0,
    rate: float = 30.0,
    noise: bool = True,
    flying_pixels: float = 0.0,
) -> Iterator[SimFrame]:
    """Frames of a `random_room`, from a still camera. `resolution` is (width, height).

    >>> next(simulate(seed=3, resolution=(160, 120))).cloud.shape
    (120, 160)
    """
    room = random_room(seed, frames / rate, furniture, people, standing)
    camera = Camera(height, pitch_degrees, roll_degrees, columns=resolution[0], rows=resolution[1])
    return film(
        room, camera, frames, seed=seed, rate=rate, noise=noise, flying_pixels=flying_pixels
    )
