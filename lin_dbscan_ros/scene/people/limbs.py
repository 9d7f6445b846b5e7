"""Legs, their pairs, and the hips above them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from lin_dbscan_ros.params.legs import LegParams
from lin_dbscan_ros.scene.people import uprights as up
from lin_dbscan_ros.scene.people.heads import TALLEST
from lin_dbscan_ros.scene.people.sections import HIPS, SLICE
from lin_dbscan_ros.scene.people.uprights import Figure, Section, Upright, bulge, is_straight, width

# All in metres.
ANKLE, KNEE, WAIST, SHOULDERS = 2 * SLICE, 0.45, 1.2, 1.45  # Above the floor.
WIDEST_LEG, WIDEST_LEGS = 0.23, 0.36  # One, and two that touch.
SEAT, WIDEST_BODY = 0.42, 0.75  # In girth.
TROUSERS = 0.11  # A straight leg that is thinner is a table's.
STRIDE = 0.5  # Between the tops of two legs.
STANCE = 0.38  # The same for straight ones, as in wide trousers: a table's are further apart.
LEG_GIRTH, TRUNK_GIRTH = 0.3, 0.2  # The most of a leg, and the least of a trunk.
TRUNK_SIDE, TRUNK_FRONT, TRUNK_DEPTH = 0.15, 0.55, 0.3  # Limits of its width and depth.
NARROWEST_HIPS = 0.19  # From the side.
WIDEST_SHINS = 0.28  # Side by side. A cupboard's base is wider.

HIPS_PER_LEG = 1.35  # The least ratio of their widths.
# In bulge.
ROUND_LEG, CORNER = 0.3, 0.95  # A leg lies between.
ROUND_BODY, PILLAR = 0.2, 0.65  # So does a trunk.
HOLLOW = -0.3  # Arms can make a trunk look flat, but not hollow.


@dataclass(frozen=True, eq=False)
class Limb:
    """An upright that rises from the ankles, or from behind something."""

    upright: Upright
    leg: Upright  # Its sections that make a leg; none if they are too thin, flat or angular.
    trunk: Upright  # Likewise for a trunk.
    straight: bool

    @property
    def unoccluded(self) -> bool:
        """Whether the leg's own outline shows."""
        return sum(not s.masked for s in self.leg) >= 2


def by_legs(sections: list[Section], params: LegParams) -> Iterator[Figure]:
    """A figure for each upright that is no furniture. Those with a trunk come first."""
    starts = [
        s
        for s in sections
        if ANKLE < s.height < (WAIST if s.below < 0 else ANKLE + SLICE)
        and s.range <= params.max_range
    ]
    limbs = [limb for s in starts if (limb := as_limb(up.follow(sections, s, "above"), params))]
    mates = pair(limbs)
    for limb in sorted(limbs, key=lambda limb: (not limb.trunk, limb not in mates)):
        mate = mates.get(limb)
        tops = [limb.leg[-1], mate.leg[-1]] if mate else limb.leg[-2:]
        yield up.figure_at(
            limb.trunk or tops or limb.upright[-3:], limb.upright[0].z, evidence(limb, mate)
        )


def as_limb(upright: Upright, params: LegParams) -> Limb | None:
    """None for what is too low, too tall, too wide or too regular to be part of a person."""
    top = upright[-1]
    goes_on = any(s.capped for s in upright[-2:])
    if len(upright) < 3 or top.height > TALLEST or (top.height < params.min_height and not goes_on):
        return None
    lower = [s for s in upright if s.height < HIPS]
    leg = [s for s in lower if s.width < WIDEST_LEG and s.girth < LEG_GIRTH]
    seat = min(
        (s.height for s in lower if s.girth > SEAT and s.height > KNEE - SLICE), default=HIPS
    )
    leg = [s for s in leg if s.height < seat]  # Or the back of a chair would pass for one.
    if len(leg) < 2 or width(leg) < params.min_width or not ROUND_LEG < bulge(leg) < CORNER:
        leg = []
    trunk = [s for s in upright if HIPS <= s.height < SHOULDERS and s.girth < WIDEST_BODY]
    if len(trunk) < 2 or max(s.girth for s in trunk) < TRUNK_GIRTH or bulge(trunk) < HOLLOW:
        trunk = []
    straight = is_straight([s for s in upright[:-1] if not s.masked]) or is_straight(upright[:-1])
    if straight and (width(leg) < TROUSERS or top.height > WAIST):
        return None
    if not trunk:
        stands = upright[0].height < KNEE and all(s.girth < WIDEST_BODY for s in lower)
        fits = params.min_width <= width(lower) < WIDEST_LEGS
        if not stands or not fits or bulge(lower) < ROUND_BODY:
            return None
    return Limb(upright, leg, trunk, straight)


def pair(limbs: list[Limb]) -> dict[Limb, Limb]:
    """The other leg of each that has one. The closest are paired first."""
    offers = []
    for a, b in itertools.combinations([limb for limb in limbs if limb.leg], 2):
        apart = up.apart(a.leg[-1], b.leg[-1])
        if apart < (STANCE if a.straight or b.straight else STRIDE):
            shared = len(set(a.leg) & set(b.leg))
            if min(len(a.leg), len(b.leg)) - shared >= 2:
                offers.append((apart, a, b))
    mates: dict[Limb, Limb] = {}
    for _, a, b in sorted(offers, key=lambda offer: offer[0]):
        if a not in mates and b not in mates:
            mates[a], mates[b] = b, a
    return mates


def evidence(limb: Limb, mate: Limb | None) -> float:
    """One cue can come from noise or occlusion, so two are needed to be sure."""
    hips = max(HIPS_PER_LEG * width(limb.leg), NARROWEST_HIPS)
    has_hips = bool(limb.leg) and width(limb.trunk) > hips
    is_joined = mate is not None and bool(limb.trunk) and limb.upright[-1] is mate.upright[-1]
    is_paired = mate is not None and mate.unoccluded
    cues = up.tapers(limb.leg) + has_hips + is_joined + is_paired
    if cues + limb.unoccluded >= 2:
        return up.SURE
    return up.LIKELY if cues or is_body(limb) else up.DOUBTFUL


def is_body(limb: Limb) -> bool:
    """Whether it has a trunk's width and curve, and no base as wide as a cupboard's."""
    return (
        len(limb.trunk) >= 3
        and TRUNK_SIDE < width(limb.trunk) < TRUNK_FRONT
        and min(s.depth for s in limb.trunk) < TRUNK_DEPTH
        and ROUND_BODY < bulge(limb.trunk) < PILLAR
        and width([s for s in limb.upright if s.height < KNEE + SLICE]) < WIDEST_SHINS
        and not is_straight(limb.upright[1:-1])
    )
