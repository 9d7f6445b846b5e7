"""Pictures that are drawn with no display."""

import io
from dataclasses import replace

import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.messages.colours import colours
from lin_dbscan_ros.offline.drawing import pictures
from lin_dbscan_ros.offline.drawing.outlines import EDGE, MAX_OUTLINED, PERSON_RADIUS, outlines
from lin_dbscan_ros.offline.simulation import simulate
from lin_dbscan_ros.scene.objects.kinds import Kind

Image = pytest.importorskip("PIL.Image")
SIZE = (160, 120)
PATCH = np.mgrid[-0.2:0.2:0.005, -0.2:0.2:0.005, 0:1].reshape(3, -1).T


def middle_of(picture, number):
    """The mean column and row of the pixels in an id's colour."""
    rows, columns = np.nonzero((picture == colours([number])[0]).all(axis=2))
    assert len(rows) > 20
    return columns.mean(), rows.mean()


def two_patches(axes):
    """Id 1 is up to the left and near, and id 2 down to the right and far."""
    xyz = np.vstack([PATCH + np.array([-0.5, -0.3, 2]), PATCH + np.array([0.5, 0.3, 3])])
    return xyz @ np.array(axes), np.repeat([1, 2], len(PATCH))


@pytest.mark.parametrize(
    "axes", [np.eye(3), [[0, -1, 0], [0, 0, -1], [1, 0, 0]], np.diag([1, -1, -1])]
)
def test_the_front_view_is_upright_and_no_mirror_for_optical_x_forward_and_opengl_clouds(axes):
    picture = pictures.draw_points(*two_patches(axes), ["front"], SIZE)
    assert np.less(middle_of(picture, 1), middle_of(picture, 2)).all()


def test_in_the_top_view_the_sensor_faces_up_the_picture():
    picture = pictures.draw_points(*two_patches(np.eye(3)), ["top"])
    (left, near), (right, far) = middle_of(picture, 1), middle_of(picture, 2)
    assert left < right
    assert near > far


@pytest.mark.parametrize("order", [1, -1])
def test_the_nearer_point_hides_the_further(order):
    near = PATCH + np.array([0, 0, 1])
    xyz, ids = np.vstack([near, 2 * near]), np.repeat([1, 2], len(near))
    picture = pictures.draw_points(xyz[::order], ids[::order], ["front"], SIZE)
    assert picture[60, 80].tolist() == colours([1])[0].tolist()


def test_a_cloud_in_map_coordinates_fills_the_picture():
    xyz = 100 * PATCH + np.array([5e5, 5e6, 300])
    picture = pictures.draw_points(xyz, np.ones(len(xyz), int), ["front"], SIZE)
    assert (picture != pictures.BACKGROUND).any(axis=2).mean() > 0.3


def test_a_stray_point_does_not_shrink_the_scene():
    xyz, ids = two_patches(np.eye(3))
    clean = pictures.draw_points(xyz, ids, ["top"], SIZE)
    xyz[0] = 1e30
    strayed = pictures.draw_points(xyz, ids, ["top"], SIZE)
    assert middle_of(strayed, 2) == pytest.approx(middle_of(clean, 2), abs=2)


@pytest.mark.parametrize("points", [[], [[np.nan] * 3], [[1, 2, 3]], [[5e6, 4e6, 9]] * 3])
def test_a_frame_with_little_or_nothing_in_it_is_drawn(points):
    result = Segmenter(Params.load("paper")).segment(points)
    picture = pictures.draw(result, size=SIZE, caption="点 \udcff")
    assert picture.shape == (120, 320, 3)
    assert picture[-1, 0].tolist() == list(pictures.BACKGROUND)


def test_a_png_holds_the_pictures_own_pixels():
    picture = pictures.draw_points(*two_patches(np.eye(3)), size=SIZE, caption="two")
    assert np.array_equal(Image.open(io.BytesIO(pictures.png(picture))), picture)


def test_a_box_is_twelve_edges_in_its_clusters_colour():
    block = np.mgrid[1:1.4:9j, 2:2.2:9j, 0:0.1:9j].reshape(3, -1).T
    [box] = outlines(Segmenter(Params.load("paper").updated({"gamma": 0.2})).segment(block))
    lengths = np.linalg.norm(box.segments[:, 0] - box.segments[:, 1], axis=1)
    assert sorted(lengths) == pytest.approx([0.1] * 4 + [0.2] * 4 + [0.4] * 4, abs=1e-3)
    assert list(box.colour) == colours([1])[0].tolist()


def test_only_the_largest_clusters_are_outlined():
    specks = np.mgrid[1:21, 1:21, 1:2].reshape(3, -1).T
    lines = outlines(Segmenter(Params.load("paper")).segment(np.vstack([specks, specks[-1]])))
    assert len(lines) == MAX_OUTLINED
    assert lines[0].segments[0, 0] == pytest.approx([20, 20, 1])


def test_a_person_gets_a_ring_on_the_floor():
    room = {"furniture": 0, "people": 0, "standing": 1, "resolution": (320, 240)}
    frame = next(simulate(1, height=0.3, pitch_degrees=0, **room))
    result = Segmenter(Params.load("legs")).segment(frame.cloud)
    spokes = outlines(result)[-1].segments[:-1, 0] - result.people.position[0]
    assert np.linalg.norm(spokes, axis=1) == pytest.approx(PERSON_RADIUS)
    assert spokes @ result.ground.up == pytest.approx(0, abs=1e-9)


def where(picture, colour):
    """The columns and rows of the pixels of a colour."""
    return np.nonzero((picture == colour).all(axis=2))[::-1]


def segmented(*kinds):
    result = Segmenter(Params.load("paper")).segment(two_patches(np.eye(3))[0])
    return replace(result, clusters=replace(result.clusters, kind=np.array(kinds, np.uint8)))


def test_a_wall_is_muted_and_a_ceiling_is_left_out_of_the_top_view():
    picture = pictures.draw(segmented(Kind.OBJECT, Kind.WALL), ["front"], SIZE).astype(int)
    vivid, lit = np.ptp(picture, axis=2) > 60, picture.min(axis=2) > 60
    assert vivid[:60, :80].any() and lit[60:, 90:].any() and not vivid[70:, 90:].any()
    with_wall, with_ceiling = (
        pictures.draw(segmented(Kind.OBJECT, kind), ["top"], SIZE)[:20].max()
        for kind in (Kind.WALL, Kind.CEILING)
    )
    assert with_wall > 60 > with_ceiling


def test_a_drop_off_edge_is_drawn_in_its_place_in_both_views():
    result = segmented(Kind.OBJECT, Kind.OBJECT)
    result = replace(result, ground=replace(result.ground, edges=np.array([[0.5, 0.3, 3.0]])))
    for view in ("front", "top"):
        picture = pictures.draw(result, [view])
        assert np.mean(where(picture, EDGE), axis=1) == pytest.approx(middle_of(picture, 2), abs=3)


def test_the_top_view_shows_the_sensor_and_a_grid_as_wide_as_its_scale():
    picture = pictures.draw_points(*two_patches(np.eye(3)), ["top"])
    (left, near), (right, far) = middle_of(picture, 1), middle_of(picture, 2)
    metre = near - far
    sensor = np.mean(where(picture, pictures.SENSOR), axis=1)
    assert sensor == pytest.approx([(left + right) / 2, near + 2 * metre], abs=4)
    grid = np.flatnonzero(picture[3, :, 0] > pictures.BACKGROUND[0])
    assert np.diff(grid) == pytest.approx(metre / 2, abs=2)
    assert (picture[-8, :, 0] == 255)[: round(metre / 2) + 6].sum() == pytest.approx(
        metre / 2, abs=2
    )


def test_a_caption_covers_no_point():
    plain = pictures.draw_points(*two_patches(np.eye(3)), size=(160, 120 - pictures.STRIP))
    captioned = pictures.draw_points(*two_patches(np.eye(3)), size=SIZE, caption="W" * 60)
    assert np.array_equal(captioned[pictures.STRIP :], plain)


def test_a_cloud_that_has_left_its_sensors_frame_is_still_seen_from_the_sensor():
    result = segmented(Kind.OBJECT, Kind.OBJECT)
    pose = np.array([[0, 0, 1, 40], [-1, 0, 0, 7], [0, -1, 0, 1], [0, 0, 0, 1.0]])
    sketch = pictures.Sketch.of(result)
    moved = replace(
        sketch,
        xyz=sketch.xyz @ pose[:3, :3].T + pose[:3, 3],
        up=np.eye(3)[2],
        sensors=[pose],
        boxes=(),
    )
    here, there = (
        pictures.render(each, ["front"], SIZE) for each in (replace(sketch, boxes=()), moved)
    )
    assert middle_of(there, 2) == pytest.approx(middle_of(here, 2), abs=1)
