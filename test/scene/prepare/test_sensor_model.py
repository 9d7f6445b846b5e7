import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.scene.prepare import sensor_model as sensor

NO_FLOOR = Params().updated({"ground.enabled": False})
EVEN = NO_FLOOR.updated({"sensor.model": "none"})
FOCAL = 525.0


def image(depth):
    rows, columns = np.indices(depth.shape)
    x, y = (columns - depth.shape[1] / 2) / FOCAL, (rows - depth.shape[0] / 2) / FOCAL
    return np.float32(np.stack([x * depth, y * depth, depth], axis=-1))


def labelled(depth, params=NO_FLOOR):
    return Segmenter(params).segment(image(depth)).labels.reshape(depth.shape)


def edge(near, far, trail):
    row = np.concatenate([[near] * 40, np.linspace(near, far, trail + 2)[1:-1], [far] * 40])
    return np.tile(row, (60, 1))


def test_a_far_wall_that_depth_steps_cut_into_slices_is_whole():
    slanted = np.tile(np.linspace(6, 9, 400), (50, 1))
    stepped = 348 / np.round(348 / slanted)  # A Kinect measures disparity in whole steps.
    assert labelled(stepped, EVEN).max() > 10
    assert (labelled(stepped) == 0).all()


def test_near_the_camera_the_grid_is_the_papers():
    rng = np.random.default_rng(0)
    points = np.float32(rng.uniform(-1, 1, (2000, 1, 3)) + rng.normal(0, 0.002, (2000, 8, 3)))
    points = points.reshape(-1, 3)
    camera, even = (Segmenter(p.updated({"min_cluster_size": 1})) for p in (NO_FLOOR, EVEN))
    assert np.array_equal(camera.segment(points).labels, even.segment(points).labels)


def test_a_person_half_a_metre_before_a_wall_at_five_metres_is_apart_from_it():
    labels = labelled(edge(4.5, 5.0, trail=0))
    assert (labels[:, :40] == 0).all()
    assert (labels[:, 40:] == 1).all()


def test_a_chair_leg_at_four_metres_survives_where_speckle_at_one_does_not():
    depth = np.full((100, 100), np.nan)
    depth[10:60, 10:13] = 4.0  # 2.3 by 38 cm.
    depth[10:20, 60:75] = 1.0  # As many pixels, but 2 by 3 cm.
    assert np.array_equal(labelled(depth) == 0, depth == 4.0)
    assert labelled(depth).max() == 0


def test_a_cluster_that_fills_the_whole_frame_is_kept():
    assert (labelled(np.full((720, 1280), 1.5)) == 0).all()


@pytest.mark.parametrize("turn", [np.asarray, np.transpose, np.fliplr])
@pytest.mark.parametrize(("near", "far", "trail"), [(1.02, 1.16, 2), (1, 1.3, 7), (2.02, 2.25, 4)])
def test_flying_pixels_join_nothing(near, far, trail, turn):
    depth = turn(edge(near, far, trail))
    assert labelled(depth, NO_FLOOR.updated({"sensor.flying_angle": 0})).max() == 0
    labels = labelled(depth)
    assert {*labels[depth == near]} | {*labels[depth == far]} == {0, 1}
    assert {*labels[depth == near]} != {*labels[depth == far]}


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
@pytest.mark.parametrize("axes", [[0, 1, 2], [2, 0, 1]])
def test_flying_pixels_join_nothing_in_a_cloud_with_its_holes_left_out(turn, axes):
    depth = turn(edge(1, 1.3, trail=7))
    depth[np.random.default_rng(0).random(depth.shape) < 0.1 * np.isin(depth, (1, 1.3))] = np.nan
    depth[3:5, 3:20] = np.nan
    seen = np.isfinite(depth)
    labels = Segmenter(NO_FLOOR).segment(image(depth)[seen][:, axes]).labels
    assert labels.max() == 1
    assert np.array_equal(labels, labelled(depth)[seen])


def test_a_wire_one_pixel_wide_is_no_flying_pixel():
    depth = np.full((100, 60), 3.0)
    depth[:, 31:] = 4.0
    depth[:, 30] = 2.0
    assert (labelled(depth)[:, 30] == 1).all()


def test_a_wire_beside_pixels_with_no_reading_is_no_flying_pixel():
    depth = np.full((100, 60), 3.0)
    depth[:, 31:] = 0.0  # How RealSense says "no reading".
    depth[:, 30] = 2.0
    assert (labelled(depth)[:, 30] == 1).all()


def test_a_step_of_a_few_centimetres_is_no_edge():
    assert (labelled(edge(1.0, 1.06, trail=2)) == 0).all()


def test_the_steep_rim_of_a_round_object_stays_on_it():
    depth = edge(1.0, 2.0, trail=2)
    depth[:, 40] = 1.03
    assert labelled(depth)[0, 39:43].tolist() == [0, 0, -1, 1]


def test_two_stray_points_are_no_object_however_far_away():
    depth = np.full((100, 100), np.nan)
    depth[50, 50:52] = 18.0
    assert labelled(depth).max() == -1


def test_a_wall_seen_edge_on_is_no_trail_of_flying_pixels():
    assert (labelled(edge(1.0, 2.0, trail=22)) == 0).all()


def test_a_lidars_rings_on_a_far_pole_join_and_two_poles_stay_apart():
    heights = 30 * np.tan(np.radians(np.arange(-3, 8, 2)))  # A VLP-16's beams: over 1 m apart.
    poles = np.array([[30, y, z] for y in (0, 2) for z in heights])
    lidar = NO_FLOOR.updated({"sensor.model": "lidar", "gamma": 0.2, "crop.enabled": False})
    assert Segmenter(lidar).segment(poles).labels.tolist() == [0] * 6 + [1] * 6


@pytest.mark.parametrize("model", ["camera", "lidar", "none"])
@pytest.mark.parametrize("range_m", [1.0, 4.0, 12.0])
def test_the_stated_cell_size_is_that_of_the_grid(model, range_m):
    params = Params().updated({"sensor.model": model})
    step = range_m / 1000
    xyz = np.float32([[range_m, range_m, range_m + step], [0, step, 0], [0, 0, 0]])
    warped = np.empty_like(xyz)
    sensor.warp(xyz, np.ones(3, bool), params, warped)
    cells = np.array([warped[1, 1], warped[0, 2] - warped[0, 0]]) / params.gamma
    assert sensor.cell_size(params, range_m) == pytest.approx(step / cells, rel=0.01)
