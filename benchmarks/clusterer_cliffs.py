"""Inputs that could make a grid slow."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.harness import KINECT_FRAMES, data_folder, read_pcd, relay, table, times, verdict
from benchmarks.harness.data import as_records
from lin_dbscan_ros import lin_dbscan
from lin_dbscan_ros.clustering import cell_leaders

PAGE = "performance"
ORDER = 16
GAMMA = 0.05
SCATTERED, MAX_SCATTERED = "One point to a cell, scattered", 15.0


def ours(make: Callable[[], np.ndarray], gamma: float) -> Callable[[], object]:
    points = make()
    return lambda: lin_dbscan(points, gamma)


def frame() -> np.ndarray:
    return as_records(read_pcd(KINECT_FRAMES["five_people"]))[:, :3]


def planar() -> np.ndarray:
    return np.asfortranarray(frame())


def spaced(step: int) -> np.ndarray:
    points = frame()
    view = np.ndarray(points.shape, np.float32, bytearray(len(points) * step), strides=(step, 4))
    view[:] = points
    return view


def utm() -> np.ndarray:
    return frame() + np.array([513_748.0, 5_403_125.0, 310.0])


def strays() -> np.ndarray:
    points = frame()
    points[::1000] = 1e30
    return points


def shuffled() -> np.ndarray:
    return np.random.default_rng(0).permutation(frame())


def wide() -> np.ndarray:
    from lin_dbscan_ros.offline.simulation import simulate

    cloud = next(iter(simulate(seed=0, frames=1, resolution=(1280, 720)))).cloud
    return as_records(np.stack([cloud.x, cloud.y, cloud.z], axis=-1))[:, :3]


def lidar() -> np.ndarray:
    from lin_dbscan_ros.offline.reading.sources import open_source

    cloud = next(iter(open_source(data_folder() / "bags" / "embag_test.bag"))).cloud
    return np.column_stack([cloud.x.ravel(), cloud.y.ravel(), cloud.z.ravel()])


def cube(side: float) -> np.ndarray:
    return np.random.default_rng(0).random((307_200, 3), np.float32) * np.float32(side * GAMMA)


def lattice(pitch: int) -> np.ndarray:
    return ((np.indices((80, 80, 48)).reshape(3, -1).T * pitch + 0.5) * GAMMA).astype(np.float32)


CASES = {
    "`five_people`, 16-byte points": (frame, GAMMA),
    "as three planes": (planar, GAMMA),
    "32-byte points": (partial(spaced, 32), GAMMA),
    "unaligned 22-byte points": (partial(spaced, 22), GAMMA),
    "float64 in UTM": (utm, GAMMA),
    "with strays at 1e30": (strays, GAMMA),
    "shuffled": (shuffled, GAMMA),
    "A simulated 1280×720 frame": (wide, GAMMA),
    "A lidar scan to 250 m, gamma 0.2": (lidar, 0.2),
    "All points in one cell": (partial(cube, 0.9), GAMMA),
    SCATTERED: (partial(cube, 1000), GAMMA),
    "One point to a cell, a solid lattice": (partial(lattice, 1), GAMMA),
    "A lattice of every 2nd cell": (partial(lattice, 2), GAMMA),
    "A lattice of every 1,024th cell": (partial(lattice, 1024), GAMMA),
}


def run(quick: bool) -> str:
    results = relay({"ours": ours}, CASES, 2 if quick else 20)
    rows, usual = [], None
    for name, (make, gamma) in CASES.items():
        points, timing = make(), results[name]["ours"]
        cells = len(cell_leaders(points, gamma))
        each = timing.median / len(points)
        usual = usual or each
        rows.append(
            [
                name,
                f"{len(points):,}",
                f"{cells:,}",
                timing,
                f"{each * 1e9:.1f}",
                times(each / usual),
            ]
        )
    frame_time = next(iter(results.values()))["ours"].median
    met = verdict(results[SCATTERED]["ours"].median <= MAX_SCATTERED * frame_time)
    return f"""## Awkward inputs

`lin_dbscan` at gamma {GAMMA}. Work is done for each point, each run of points in one cell, and each
brick of cells, so the slowest input is one in which every point is all three. The target for
scattered points, at most {MAX_SCATTERED:g}× the first row, is {met}. The inputs are called in turn.
Times are medians in ms, with the 99th percentile in brackets.

{table(["Input", "Points", "Cells", "ms", "ns a point", "Against the first"], rows)}"""
