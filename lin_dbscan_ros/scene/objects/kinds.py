"""What a point or a cluster is."""

from enum import IntEnum


class Kind(IntEnum):
    """The numbers are published and saved, so they never change. Clusters are from `BELOW` on."""

    NO_READING = 0
    CROPPED = 1
    NOISE = 2
    GROUND = 3
    BELOW = 4  # Under the ground: a lower level, or a reflection.
    OBJECT = 5
    WALL = 6
    CEILING = 7
    PERSON = 8
