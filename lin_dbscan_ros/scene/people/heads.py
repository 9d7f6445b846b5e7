"""Heads on shoulders. They show people whose legs are hidden, and need no floor."""

from collections.abc import Iterator

from lin_dbscan_ros.params.legs import LegParams
from lin_dbscan_ros.scene.people import uprights as up
from lin_dbscan_ros.scene.people.uprights import Figure, Section, Upright, apart, bulge, width

# All in metres.
NARROWEST_HEAD, WIDEST_HEAD = 0.135, 0.27  # Wider than a hand, and as wide as a hood.
NARROWEST_NECK = 0.08
NARROWEST_CHEST, WIDEST_CHEST = 0.25, 1.4  # In girth. People who touch share one section.
ONE_BODY = 0.65  # The most girth of one trunk.
CHEST_SIDE = 0.17  # A chest is wider, even from the side.
HEAD_OFFSET = 0.2  # How far a head leans from its trunk.
TALLEST = 2.15

HEAD_GIRTH = 1.2 * WIDEST_HEAD
CHEST_PER_HEAD = 1.3  # The least ratio of their girths.
NECK_SHARE, CROWN_SHARE = 0.85, 0.9  # Of the head's width: both are narrower.
CURVED = 0.15  # A board bulges less, even with noise.
HEAD_AND_CHEST = 6  # Slices.
FEWEST_POINTS = 40  # A head at 4 m has more, even at 320×240. Speckle takes any shape.


def by_heads(sections: list[Section], has_floor: bool, params: LegParams) -> Iterator[Figure]:
    """A figure for each upright that ends in a head."""
    for top in sections:
        if top.above >= 0 or top.width > WIDEST_HEAD or top.range > params.max_range:
            continue
        if has_floor and not params.min_height <= top.height <= TALLEST:
            continue
        down = up.follow(sections, top, "below")
        # The top slice may hold no more than the crown.
        head = down[1:] if top.width < NARROWEST_HEAD else down
        if len(head) >= HEAD_AND_CHEST and is_head_on_shoulders(head):
            trunk = [s for s in head[3:9] if s.girth < ONE_BODY and apart(s, head[0]) < HEAD_OFFSET]
            yield up.figure_at(trunk or head[:2], down[-1].z, evidence(top, head))


def is_head_on_shoulders(down: Upright) -> bool:
    """Whether an upright, from its top, has a head's size and roundness, and then a chest's."""
    skull, chest = down[:2], down[3:7]
    skull_girth, chest_girth = max(s.girth for s in skull), max(s.girth for s in chest)
    return (
        NARROWEST_HEAD <= max(s.width for s in skull) <= WIDEST_HEAD
        and skull_girth < HEAD_GIRTH
        and bulge(skull) > CURVED
        and sum(s.points for s in skull) >= FEWEST_POINTS
        and min(s.width for s in down[:3]) > NARROWEST_NECK
        and max(NARROWEST_CHEST, CHEST_PER_HEAD * skull_girth) < chest_girth < WIDEST_CHEST
        and width(chest) > CHEST_SIDE
        and max(s.bulge for s in down[2:9]) > CURVED
        and apart(chest[1], skull[1]) < max(HEAD_OFFSET, chest[1].girth / 2)
    )


def evidence(top: Section, down: Upright) -> float:
    """A nearer thing can cut any outline out of a cupboard, so a head must be unoccluded."""
    size = max(s.width for s in down[:2])
    has_neck = min(s.width for s in down[1:4]) < NECK_SHARE * size
    has_crown = top.width < CROWN_SHARE * size
    if any(s.masked for s in down[:2]):
        return up.LIKELY if has_neck and has_crown else up.DOUBTFUL
    return up.SURE if has_neck or has_crown or not top.capped else up.DOUBTFUL
