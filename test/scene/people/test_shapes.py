"""Each rule of shape, on stacks of sections that are written out by hand."""

import pytest

from lin_dbscan_ros import Params
from lin_dbscan_ros.scene.people.heads import by_heads
from lin_dbscan_ros.scene.people.limbs import by_legs
from lin_dbscan_ros.scene.people.uprights import DOUBTFUL, LIKELY, SURE, Section

LEGS = Params.load("legs").legs
LEG = [0.10 + 0.008 * k for k in range(10)]  # Widths from the floor up, one for each 8 cm.
COAT = [0.25] * 7 + [0.3, 0.33, 0.36, 0.4, 0.38, 0.42, 0.4, 0.44]
BUST = [0.36] * 17 + [0.3, 0.11, 0.16, 0.16]


def upright(widths, bulge, **others):
    """Sections 2 m ahead, with one bulge for all."""
    plain = Section(0, 99, 2.0, 0.0, 0.0, 2.0, 0.0, 0.05, bulge, -1, -1, False, False)
    above = [*range(1, len(widths)), -1]
    return [
        plain._replace(slice=k, width=width, above=above[k], below=k - 1, **others)
        for k, width in enumerate(widths)
    ]


def evidence(figures):
    return max((figure.evidence for figure in figures), default=None)


@pytest.mark.parametrize(("bulge", "sure"), [(0.0, False), (0.6, True), (1.0, False)])
def test_a_leg_is_round_and_neither_a_board_nor_a_corner(bulge, sure):
    assert (evidence(by_legs(upright(LEG + [0.35] * 5, bulge), LEGS)) == SURE) == sure


@pytest.mark.parametrize(("bulge", "expected"), [(0.0, None), (0.6, SURE)])
def test_a_flat_shape_with_no_trunk_in_view_is_not_even_a_figure(bulge, expected):
    assert evidence(by_legs(upright(LEG, bulge, capped=True), LEGS)) == expected


@pytest.mark.parametrize(("bulge", "expected"), [(0.0, DOUBTFUL), (0.4, LIKELY), (0.8, DOUBTFUL)])
def test_a_body_with_no_legs_in_view_is_rounder_than_a_board_and_flatter_than_a_pillar(
    bulge, expected
):
    assert evidence(by_legs(upright(COAT, bulge), LEGS)) == expected


def test_a_base_as_wide_as_a_cupboards_is_no_body():
    assert evidence(by_legs(upright([0.32] * 7 + COAT[7:], 0.4), LEGS)) == DOUBTFUL


@pytest.mark.parametrize(
    ("bulge", "others", "expected"),
    [(0.5, {}, SURE), (0.0, {}, None), (0.5, {"points": 9}, None), (0.5, {"masked": True}, 0)],
)
def test_a_head_is_round_has_many_points_and_is_not_cut_out_by_a_nearer_thing(
    bulge, others, expected
):
    assert evidence(by_heads(upright(BUST, bulge, **others), True, LEGS)) == expected
