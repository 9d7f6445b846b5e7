"""Compile every kernel that the node can reach, or load it from the cache, before a frame comes."""

from dataclasses import replace
from functools import partial

import numpy as np

from lin_dbscan_ros.clustering import cell_leaders, lin_dbscan
from lin_dbscan_ros.jit.cache import mark_complete
from lin_dbscan_ros.jit.team import Step
from lin_dbscan_ros.messages.depth import Intrinsics, depth_to_cloud
from lin_dbscan_ros.messages.outputs import OUTPUTS, messages_of
from lin_dbscan_ros.messages.png import decode_png, encode_png
from lin_dbscan_ros.messages.rvl import SIZE, decode_rvl
from lin_dbscan_ros.params import DECLARATIONS, Params
from lin_dbscan_ros.params.files import presets
from lin_dbscan_ros.scene.boxes.measure import measure_rows
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.halves.world import WorldHalf
from lin_dbscan_ros.scene.navigation import Navigation
from lin_dbscan_ros.scene.prepare.axes import has_fixed_frame
from lin_dbscan_ros.scene.segmenter import Segmenter
from lin_dbscan_ros.scene.tracks.tracker import Ids, Tracker

ONE_BLANK_RVL_PIXEL = SIZE.pack(1, 1) + b"\x00\x00\x00\x10"
# The parameters that choose between stages. A user's numbers, or `up`, might hide the small scene.
SWITCHES = [
    name
    for name, declared in DECLARATIONS.items()
    if name != "up" and (declared.choices or isinstance(declared.default, bool))
]
# No preset has these, and each reaches kernels of its own.
VARIANTS = (
    {"creases.enabled": True, "creases.rejoin": True, "ground.surface": "terrain"},
    {"crop.body_max": (0.1, 0.1, 0.1), "min_cluster_size": 2000},
    {"sensor.model": "none", "min_pts": 2},
)
FIXED = {"fixed_frame": "odom"}  # Obstacles are then remembered.
TWO_SENSORS = ("front", "rear")
NO_GROUND, NO_WALLS = {"ground.enabled": False}, {"walls.enabled": False}
NO_TRACKS, NO_HEADS = {"tracks.enabled": False}, {"shapes.heads": False}
SHORTCUTS = (
    NO_GROUND,
    NO_WALLS | NO_HEADS | NO_TRACKS,
    NO_GROUND | NO_WALLS | NO_HEADS,
    NO_GROUND | NO_WALLS | NO_HEADS | NO_TRACKS,
)


def warm_up() -> None:
    """Reach every kernel."""
    for step in every_step():
        step()
    mark_complete()


def warm_up_for(params: Params) -> None:
    """Reach the kernels that an ordinary sensor's frames need with `params`, whatever they show.

    A coarse camera or a compressed image needs more, but does so from its very first frame.
    """
    for step in steps_for(params):
        step()


def load_usual(params: Params) -> None:
    """Reach the kernels of an ordinary frame. From a full cache, the others load when needed."""
    for each in _switched(params):
        segmenter, cloud = Segmenter(each), _as_cloud(2 * small_scene(), each, np.float32)
        segmenter.segment(cloud)
        list(messages_of(segmenter.segment(cloud)))


def every_step() -> list[Step]:
    """What `warm_up` does."""
    every = [Params.load(name) for name in presets()] + [Params().updated(v) for v in VARIANTS]
    every.append(Params.load("paper").updated({"tracks.enabled": True}))
    steps: list[Step] = [_project, _decode, _segment_coarse]  # A node may be waiting for these.
    for precision in (np.float32, np.float64):
        steps += [partial(_segment, params.updated(FIXED), precision) for params in every]
        steps += [partial(_cluster, precision), partial(_track, precision)]
    return steps


def steps_for(params: Params) -> list[Step]:
    """What `warm_up_for` does."""
    steps: list[Step] = [partial(_segment, each, np.float32) for each in _switched(params)]
    if params.sensors or params.fixed_frame or params.tracks.enabled:
        sensors = TWO_SENSORS if params.sensors else ("",)
        steps.append(partial(_track, np.float32, sensors, has_fixed_frame(params)))
    return [*steps, _project]


def shortcuts_for(params: Params) -> list[Step]:
    """Steps that leave out the early stages, and so need not wait for their kernels."""
    fewer_stages = [
        partial(_segment, each.updated(shortcut), np.float32)
        for each in _switched(params)
        for shortcut in SHORTCUTS
    ]
    return [*fewer_stages, _navigate, *[_follow_boxes] * params.tracks.enabled]


def _switched(params: Params) -> list[Params]:
    """The default parameters, with the switches of each sensor."""
    given = [params.of_sensor(name).values() for name in params.sensors or [""]]
    fixed = FIXED if has_fixed_frame(params) else {}
    return [Params().updated({name: each[name] for name in SWITCHES} | fixed) for each in given]


def _cluster(precision: type) -> None:
    """Keys of one word and of several, in tables that have to grow."""
    for far in (0, 1e9):
        line: np.ndarray = np.linspace(far, 1e5, 20_000, dtype=precision)
        lin_dbscan(line[:, None], 1.0, min_pts=2)
        cell_leaders(line[:, None], 1.0)


def _decode() -> None:
    decode_rvl(memoryview(ONE_BLANK_RVL_PIXEL))
    decode_png(memoryview(encode_png(np.full((2, 2), 1000, np.uint16))))


def _project() -> None:
    image = np.full((2, 2), 1000, np.uint16)
    Frame.of(depth_to_cloud(image, Intrinsics(525.0, 525.0, 0.5, 0.5), 1000.0), Params())


def _as_cloud(points: np.ndarray, params: Params, precision: type) -> Cloud:
    cloud = Cloud.from_xyz(points.astype(precision))
    return replace(cloud, to_fixed=np.eye(4)) if params.fixed_frame else cloud


def _segment(params: Params, precision: type) -> None:
    """Pass small frames of all that a sensor may come to see, and build every output."""
    segmenter, image = Segmenter(params), small_scene()
    frames = (
        image,
        image,  # There are tracks to match.
        image[:48],  # The floor is out of view, and must be held.
        image.reshape(-1, 3),  # In scan order: its image is rebuilt.
        np.random.default_rng(0).permutation(image[:48].reshape(-1, 3)),  # Its spacing is sought.
        image[..., [2, 0, 1]] * (1, -1, -1),  # z is up, as for a lidar.
    )
    results = [segmenter.segment(_as_cloud(frame, params, precision)) for frame in frames]
    for output in OUTPUTS:
        output.build(results[1])
    Segmenter(params).segment((2 * image).astype(precision))  # The wall is tall enough to be one.
    segmenter, cubes = Segmenter(params.updated(NO_GROUND)), _row_of_cubes()
    for stamp in (0.0, 0.2):  # With no pose, the sensor's motion is told from things that stand.
        segmenter.segment((cubes + stamp * np.eye(3)[0]).astype(precision), stamp)


def _segment_coarse() -> None:
    """A camera with few pixels is clustered in four dimensions."""
    Segmenter().segment(small_scene()[::3, ::3])


def _navigate() -> None:
    frame = Frame.of(_as_cloud(small_scene(), Params(), np.float32), Params())
    navigation = Navigation.of(frame, Ground(~frame.kept, "off", "", frame.up), frame.kept, True)
    navigation.obstacle_points(), navigation.clearing_points(), navigation.scan()


def _follow_boxes() -> None:
    tracker, cubes = Tracker(Ids()), _row_of_cubes()
    for shift in np.arange(6) / 10:
        points = (cubes + shift * np.eye(3)[0]).astype(np.float32)
        frame, labels = Frame.of(Cloud.from_xyz(points), Params()), np.zeros(points.size // 3, "i4")
        tracker.update(frame, frame.up, labels, measure_rows(points, np.eye(3)), 0.2, [])


def _track(precision: type, sensors: tuple[str, ...] = TWO_SENSORS, is_fixed: bool = True) -> None:
    """Sensors that share their tracks, and see them move."""
    world, pose = WorldHalf(), np.eye(4)
    image: np.ndarray = small_scene().astype(precision)
    params = Params() if is_fixed else Params().updated({"obstacles.memory_time": 0.0})
    segmenters = [Segmenter(params, world, name) for name in sensors]
    for frame in range(10):
        pose = pose + 0.03 * np.eye(4, k=3)
        segmenter = segmenters[frame % len(sensors)]
        result = segmenter.segment(replace(Cloud.from_xyz(image), to_fixed=pose))
        if sensors == TWO_SENSORS:
            world.merged(result)


def _row_of_cubes() -> np.ndarray:
    """An (h, w, 3) optical image of six cubes, one in each row."""
    cube = np.mgrid[:7, :7, :7].reshape(3, -1).T * 0.02
    return np.stack([cube + np.array([0.7 * i - 2, 0.3, 1 + i % 2]) for i in range(6)])


def small_scene() -> np.ndarray:
    """An (h, w, 3) optical image: a floor, a wall, and two legs before it."""
    down, across = np.mgrid[-0.3:0.6:216j, -0.3:0.3:192j]
    depth = 0.4 / np.maximum(down, 0.4 / 3)
    depth = np.where(abs(abs(across) - 0.08) < 0.04, np.minimum(depth, 1.3), depth)
    depth[-12:-6, 90:102] *= 1.5  # A reflection in the floor.
    depth[132:168, :48] *= 1.6  # A pit.
    return np.stack([across * depth, down * depth, depth], axis=-1)
