import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.reading.sources import open_source
from lin_dbscan_ros.offline.simulation.shapes import rotation

BEAMS = {16: np.linspace(-15, 15, 16), 64: np.linspace(-24, 2, 64)}
LANDS = {
    "flat": lambda x, y: 0 * x,
    "ramp up": lambda x, y: 0.14 * np.maximum(x - 8, 0),
    "ramp down": lambda x, y: -0.06 * np.maximum(x - 8, 0),
    "valley": lambda x, y: 0.1 * np.maximum(abs(y) - 6, 0),
    "rolling": lambda x, y: 0.5 * np.sin(x / 7) + 0.4 * np.sin(y / 9),
}
# Middle in x and y, then width and height: a person, a car, a bin, a shed and a car.
THINGS = [(6, 2, 0.5, 1.7), (13, -4, 2, 1.5), (-7, 3, 0.6, 0.8), (0, -12, 4, 3), (-15, -9, 2, 1.5)]


def scan(land, beams=16, height=1.5, things=THINGS, pitch=0.0):
    """March each beam until it is under the land or inside a thing.

    Returns the points from the sensor, their heights above the land, and the thing hit or -1.
    """
    up, around = np.radians(np.meshgrid(BEAMS[beams], np.arange(0.25, 360, 0.5))).reshape(2, -1)
    rays = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    turned = rotation(1, np.radians(pitch)) @ rays

    def probe(among, ranges):
        x, y, z = turned[:, among] * ranges
        above, hit = z + height - land(x, y), np.full(len(x), -1)
        for index, (at_x, at_y, width, top) in enumerate(things):
            hit[(np.maximum(abs(x - at_x), abs(y - at_y)) < width / 2) & (above < top)] = index
        return above, hit, (above < 0) | (hit >= 0)

    ranges, flying = np.full(len(up), np.nan), np.arange(len(up))
    for distance in np.arange(1, 40, 0.25):
        stopped = probe(flying, distance)[2]
        ranges[flying[stopped]], flying = distance, flying[~stopped]
    landed = np.flatnonzero(np.isfinite(ranges))
    ranges = ranges[landed]
    for step in 0.25 / 2 ** np.arange(1, 6):
        ranges -= step * probe(landed, ranges - step)[2]
    above, hit, _ = probe(landed, ranges)
    ranges += np.random.default_rng(0).normal(0, 0.02, len(ranges))
    return (rays[:, landed] * ranges).T, above, hit


def segment(points, **changes):
    changes = {f"ground.{name}": value for name, value in changes.items()}
    return Segmenter(Params.load("lidar").updated(changes)).segment(points)


@pytest.mark.parametrize("beams", BEAMS)
@pytest.mark.parametrize("land", LANDS)
def test_ground_that_slopes_and_bends_goes_and_what_stands_on_it_stays(land, beams):
    points, above, hit = scan(LANDS[land], beams)
    result = segment(points)
    assert result.ground.mask[hit < 0].mean() > 0.98
    assert (result.labels[above > 0.25] >= 0).mean() > 0.99
    mains = [np.bincount(result.labels[hit == each] + 1).argmax() for each in range(len(THINGS))]
    assert len(set(mains) - {0}) == len(THINGS)


def test_one_plane_would_leave_much_of_rolling_ground():
    points, _, hit = scan(LANDS["rolling"])
    assert segment(points, surface="table").ground.mask[hit < 0].mean() < 0.8


def test_a_tilted_sensor_finds_its_height_and_which_way_is_up():
    points, _, hit = scan(LANDS["flat"], height=0.6, pitch=12)
    ground = segment(points).ground
    assert ground.height == pytest.approx(0.6, abs=0.02)
    assert ground.up == pytest.approx([-0.208, 0, 0.978], abs=0.01)
    assert ground.mask[hit < 0].mean() > 0.98


def test_a_low_box_that_one_beam_hits_is_no_slope():
    points, above, hit = scan(LANDS["flat"], things=[(14, 0, 1, 0.45)])
    assert np.ptp(above[hit == 0]) < 0.01
    assert not segment(points).ground.mask[hit == 0].any()


def test_the_tops_of_desks_and_pallets_stay():
    things = [(5, 0, 2, 0.7), (0, 6, 1.2, 0.2), (-5, 0, 2, 0.7), (0, -5, 3, 0.4)]
    points, above, _ = scan(LANDS["flat"], 64, things=things)
    assert not segment(points).ground.mask[above > 0.18].any()


def test_ground_goes_from_under_a_canopy_and_in_spite_of_reflections_below_it():
    points, _, _ = scan(LANDS["flat"], things=[])
    canopy, reflections = points + np.array([0, 0, 3]), points[::97] * 1.8
    mask = segment(np.vstack([points, canopy, reflections])).ground.mask
    assert mask[: len(points)].mean() > 0.98
    assert not mask[len(points) : 2 * len(points)].any()


def test_a_flat_scan_of_walls_has_no_ground():
    around = np.radians(np.arange(0, 360, 0.2))
    ranges = 4 + 3 * np.sin(40 * around)
    ground = segment(np.c_[ranges * np.cos(around), ranges * np.sin(around), 0 * around]).ground
    assert (ground.state, ground.mask.any()) == ("unsure", False)
    assert "too little bare ground" in ground.reason


def test_ground_at_another_height_than_the_known_one_stays():
    points, _, _ = scan(LANDS["flat"])
    assert segment(points, sensor_height=1.5).ground.state == "found"
    assert segment(points, sensor_height=2.2).ground.state == "unsure"


@pytest.mark.parametrize(
    ("name", "road"),
    [
        ("lidar/cloudini_lidar.pcd", [(5, -1.5), (9, 1.5)]),
        ("bags/embag_test.bag", [(-2, 10), (3, 60)]),
    ],
)
def test_real_roads_go(data, name, road):
    for frame in open_source(data / name):
        result = segment(frame.cloud)
        places = result.xyz[:2].T
        on_road = ((places > road[0]) & (places < road[1])).all(axis=1)  # Model-labelled.
        assert result.ground.mask[on_road].mean() > 0.98
        assert 0.2 < result.ground.mask.mean() < 0.5


@pytest.mark.parametrize(
    "name",
    ["lidar/nebula_vlp16.pcd", "lidar/nebula_xt32.pcd", "bags/pointcloudset_ros1_profile.mcap"],
)
def test_a_lidar_on_a_desk_takes_nothing_for_the_ground(data, name):
    for frame in open_source(data / name):
        result = segment(frame.cloud)
        assert result.ground.state == "unsure"
        assert (result.labels[result.kept] >= 0).mean() > 0.98
