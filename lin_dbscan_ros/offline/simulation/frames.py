"""Film a room with a simulated sensor."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lin_dbscan_ros.messages.depth import depth_to_cloud
from lin_dbscan_ros.offline.simulation.camera import Camera, Lidar
from lin_dbscan_ros.offline.simulation.noise import Exact, Gloss, Readings
from lin_dbscan_ros.offline.simulation.raycast import cast
from lin_dbscan_ros.offline.simulation.room import Room, random_room
from lin_dbscan_ros.offline.simulation.shapes import FLOOR, NO_READING, Shape
from lin_dbscan_ros.offline.simulation.walkers import Person
from lin_dbscan_ros.scene.cloud import Cloud, Intrinsics

FIRST_STAMP_NS = 1_000_000_000  # Not zero, which ROS reads as "no stamp".
ON_FLOOR = 1e-4  # Metres from z = 0 within which a surface is the floor that may shine.


@dataclass(frozen=True, eq=False)
class SimFrame:
    """One frame, and the truth about it."""

    cloud: Cloud  # In the sensor's frame; NaN for no reading. Organised, unless voxel-filtered.
    depth: np.ndarray  # (h, w) float32 metres, in whole millimetres; NaN for no reading.
    intrinsics: Intrinsics
    truth: np.ndarray  # (n,) uint32: 0 no reading, 1 floor, 2 walls, then one for each object.
    true_depth: np.ndarray  # (h, w) without noise; NaN for no reading.
    people: tuple[Person, ...]  # Everyone, in view or not, in the world's frame.
    pose: np.ndarray  # 4×4, from the sensor's frame into the world, whose floor is z = 0.
    names: Mapping[int, str]  # What each label is.
    true_cloud: Cloud  # The surface point that each reading is of. A reflection's is on the floor.

    @cached_property
    def above_floor(self) -> np.ndarray:
        """(n,) the true height of the surface that each point measured; NaN for no reading."""
        exact, (x, y, z, height) = self.true_cloud, self.pose[2]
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

    `flying_pixels`, if above 0, replaces the `flying` share of the camera's `Noise`.
    """
    rng = np.random.default_rng([seed, 2])
    if flying_pixels:
        camera = replace(camera, noise=replace(camera.noise, flying=flying_pixels))
    for index in range(frames):
        seconds = index / rate
        yield snapshot(room, camera.after(seconds), seconds, rng if noise else None)


def snapshot(
    room: Room, camera: Camera, seconds: float = 0.0, rng: np.random.Generator | None = None
) -> SimFrame:
    """One frame of the room at a time, from where the camera stands. With no `rng` it is exact."""
    posed = [walker.at(seconds) for walker in room.walkers]
    shapes = [*room.shapes, *(part for _, body in posed for part in body)]
    exact = cast(shapes, camera)
    if rng is None:
        depth, source = Readings.of(exact.depth)
    else:
        seen = with_reflections(exact, shapes, camera, room.gloss, rng) if room.gloss else exact
        depth, source = camera.noise.sense(seen, camera.intrinsics.fx, rng)
    true_depth, truth = exact.depth.astype(np.float32).take(source), exact.labels.take(source)
    lost = ~np.isfinite(depth)
    depth[lost], true_depth[lost], truth[lost] = np.nan, np.nan, NO_READING
    stamp_ns = FIRST_STAMP_NS + round(seconds * 1e9)
    frame = SimFrame(
        cloud=as_cloud(depth, camera, stamp_ns),
        depth=depth,
        intrinsics=camera.intrinsics,
        truth=truth.ravel(),
        true_depth=true_depth,
        people=tuple(person for person, _ in posed),
        pose=camera.pose,
        names=room.names,
        true_cloud=as_cloud(true_depth, camera, stamp_ns),
    )
    return voxel_filtered(frame, camera.voxel) if camera.voxel else frame


def with_reflections(
    exact: Exact, shapes: Sequence[Shape], camera: Camera, gloss: Gloss, rng: np.random.Generator
) -> Exact:
    """What the rays reach once some have been mirrored by the floor."""
    flip = np.diag([1.0, 1.0, -1.0])
    images = [
        replace(shape, center=flip @ shape.center, axes=flip @ shape.axes)
        for shape in shapes
        if shape.label != FLOOR and shape.center[2] > 0
    ]
    shiny = gloss.apply(exact, cast(images, camera).depth, camera.intrinsics.fx, rng)
    with np.errstate(invalid="ignore"):
        height = np.tensordot(camera.pose[2, :3], camera.rays, 1) * exact.depth + camera.height
    on_floor = (exact.labels == FLOOR) & (np.abs(height) < ON_FLOOR)
    return exact._replace(depth=np.where(on_floor, shiny, exact.depth))


def as_cloud(depth: np.ndarray, camera: Camera, stamp_ns: int) -> Cloud:
    """The organised cloud of a depth image, or of a lidar's ranges."""
    if isinstance(camera, Lidar):
        x, y, z = (camera.rays * depth).astype(np.float32)
        return Cloud(x, y, z, stamp_ns, camera.frame_id)
    return depth_to_cloud(depth, camera.intrinsics, 1.0, stamp_ns, camera.frame_id)


def voxel_filtered(frame: SimFrame, side: float) -> SimFrame:
    """The mean point of each voxel, as PCL's VoxelGrid gives. Its label is its first point's."""
    seen = np.flatnonzero(frame.truth != NO_READING)
    cells = np.floor(frame.cloud.xyz()[seen] / side).astype(np.int64)
    keys = cells @ (1, 2**20, 2**40)
    _, first, voxel, counts = np.unique(keys, True, True, True)

    def means(cloud: Cloud) -> Cloud:
        sums = [np.bincount(voxel, axis.ravel()[seen]) for axis in (cloud.x, cloud.y, cloud.z)]
        xyz = (np.array(sums) / counts).astype(np.float32).T
        return Cloud.from_xyz(xyz, cloud.stamp_ns, cloud.frame_id)

    truth = frame.truth[seen[first]]
    return replace(frame, cloud=means(frame.cloud), true_cloud=means(frame.true_cloud), truth=truth)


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
