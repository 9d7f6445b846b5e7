"""Boxes, hulls, ids and arrows, and nothing that RViz warns about."""

from dataclasses import replace

import numpy as np
import pytest
from messages.outputs.scenes import (
    IDS,
    POINTS,
    assert_header,
    brick_and_point,
    nothing,
    segmented,
    xyz,
    xyzw,
)

from lin_dbscan_ros.messages.colours import colours
from lin_dbscan_ros.messages.outputs.markers import markers

ALL = {f"markers.{name}": True for name in ("boxes", "hulls", "ids", "velocities")}
ARROW, CUBE, LINE_LIST, CUBE_LIST, TEXT_VIEW_FACING = 0, 1, 5, 6, 9
ADD, DELETEALL = 0, 3


@pytest.fixture
def draw(decode):
    """A result's markers by namespace, once they have passed each check that RViz makes."""

    def checked(result):
        first, *rest = every = decode(markers(result), "visualization_msgs/msg/MarkerArray").markers
        assert (first.action, first.ns) == (DELETEALL, "")  # With a name it clears only that.
        assert len({(marker.ns, marker.id) for marker in every}) == len(every)
        groups = {}
        for marker in rest:
            assert_header(marker.header, result.cloud.frame_id)
            assert_drawable(marker)
            groups.setdefault(marker.ns, []).append(marker)
        return groups

    return checked


def assert_drawable(marker):
    assert marker.action == ADD and marker.color.a > 0 and min(xyz(marker.scale)) > 0
    assert np.isfinite([xyz(each) for each in (marker.pose.position, marker.scale)]).all()
    assert np.isfinite([xyz(point) for point in marker.points]).all()
    assert np.linalg.norm(xyzw(marker.pose.orientation)) == pytest.approx(1)
    assert len(marker.colors) in (0, len(marker.points)) and len(marker.points) % 2 == 0
    assert bool(marker.points) == (marker.type in (ARROW, LINE_LIST, CUBE_LIST))
    assert bool(marker.text) == (marker.type == TEXT_VIEW_FACING)


def rgb(colour):
    return [round(255 * part) for part in (colour.r, colour.g, colour.b)]


def test_each_cluster_gets_a_box_in_the_colour_of_its_points(draw):
    groups = draw(brick_and_point())
    assert list(groups) == ["boxes"]
    brick, point = boxes = groups["boxes"]
    assert [(box.id, box.type) for box in boxes] == [(number, CUBE) for number in IDS]
    assert [rgb(box.color) for box in boxes] == colours(IDS).tolist()
    assert xyz(brick.pose.position) == pytest.approx([2, 1.5, 1.25])
    assert xyz(brick.scale) == pytest.approx([2, 1, 0.5])
    assert xyz(point.pose.position) == pytest.approx([9, 8, 7])


def test_a_box_is_turned_as_its_cluster_is(draw):
    turn = np.array([[0.8, -0.6, 0], [0.6, 0.8, 0], [0, 0, 1]])
    (box,) = draw(segmented(POINTS.reshape(-1, 3)[:12] @ turn.T))["boxes"]
    x, y, z, w = xyzw(box.pose.orientation)
    assert [x, y, np.tan(2 * np.arctan2(z, w))] == pytest.approx([0, 0, 0.6 / 0.8], abs=1e-3)


def test_an_empty_frame_only_clears_the_screen(draw):
    assert draw(nothing(ALL)) == {}


def test_boxes_can_be_switched_off(draw):
    assert draw(brick_and_point({"markers.boxes": False})) == {}


def test_a_hull_is_a_closed_outline_at_the_foot_of_its_cluster(draw):
    (lines,) = draw(brick_and_point(ALL))["hulls"]
    ends = [tuple(np.round(xyz(point), 3)) for point in lines.points[:8]]
    corners = [(1, 1, 1), (3, 1, 1), (3, 2, 1), (1, 2, 1)]
    assert set(zip(ends[::2], ends[1::2])) == set(zip(corners, corners[1:] + corners[:1]))
    assert [rgb(lines.colors[end]) for end in (0, 7, -1)] == colours([7, *IDS]).tolist()


def test_an_id_is_written_above_its_cluster(draw):
    texts = draw(brick_and_point(ALL))["ids"]
    assert [text.text for text in texts] == ["7", "2147483647"]
    assert xyz(texts[0].pose.position) == pytest.approx([2, 1.5, 1.6])


def test_an_arrow_shows_the_next_second_of_a_cluster_that_moves(draw):
    (arrow,) = draw(brick_and_point(ALL))["velocities"]
    assert (arrow.id, arrow.type) == (7, ARROW)
    np.testing.assert_allclose(list(map(xyz, arrow.points)), [[2, 1.5, 1.25], [2, 2, 1.25]])


def test_beyond_the_limit_the_largest_are_drawn_and_the_rest_are_counted(draw):
    points = [[20, 0, 1], [30, 0, 1], *POINTS.reshape(-1, 3)]
    groups = draw(segmented(points, {**ALL, "markers.max_clusters": 1}))
    assert [box.id for box in groups["boxes"]] == [text.id for text in groups["ids"]] == [3]
    assert len(groups["hulls"][0].points) == 8
    assert groups["limit"][0].text == "3 smaller clusters are not drawn"


@pytest.mark.parametrize("frame_id", ["", "é", *("camera_link"[:n] for n in range(3, 11))])
def test_frame_names_of_any_length_keep_the_fields_aligned(draw, frame_id):
    groups = draw(brick_and_point(ALL, frame_id))
    assert [len(group) for group in groups.values()] == [2, 1, 2, 1]


def test_flat_thin_and_far_clusters_are_drawable(draw):
    points = [[1, 1, 1], [1, 1, 1], [5, 5, 1], [5, 5.5, 1], [1e30, 0, 0], [3e38, -3e38, 3e38]]
    assert len(draw(segmented(np.float32(points), ALL))["boxes"]) >= 2


def test_300_clusters_each_get_their_own_box_and_id(draw):
    points = np.mgrid[1:61:3, 1:46:3, 1:2].reshape(3, -1).T
    groups = draw(segmented(points, ALL))
    np.testing.assert_allclose([xyz(box.pose.position) for box in groups["boxes"]], points)
    assert [text.text for text in groups["ids"]] == [str(number) for number in range(1, 301)]


def test_structure_is_muted_so_that_objects_stand_out(draw):
    result = brick_and_point()
    result = replace(result, clusters=replace(result.clusters, kind=np.uint8([5, 6])))
    thing, wall = (marker.color for marker in draw(result)["boxes"])
    assert wall.a < thing.a / 2
    assert np.ptp([wall.r, wall.g, wall.b]) < 0.2 < np.ptp([thing.r, thing.g, thing.b])


def test_drop_off_edges_are_red_cubes(draw):
    result, edges = brick_and_point(), np.array([[2, 0, 0], [2, 0.05, 0]])
    (marker,) = draw(replace(result, ground=replace(result.ground, edges=edges)))["edges"]
    assert (marker.type, marker.color.r) == (CUBE_LIST, 1)
    assert [xyz(point) for point in marker.points] == edges.tolist()
