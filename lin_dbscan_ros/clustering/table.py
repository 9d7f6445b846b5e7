"""The sparse grid: a hash table of the occupied bricks.

A row of `bricks` is a mask of occupied cells, then the brick's key: its index on each axis. A brick
is four cells wide on the first three axes, and one on any others. Row 0 is in no slot: its one
cell holds the points that are not finite.

`mixers` has one odd number for each axis. On the fast path it is a tuple of three, whose length
the compiler knows, so that every loop over axes unrolls. On the general path it is an array.
"""

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline

Mixers = tuple[np.uint64, ...] | np.ndarray
MIXERS = np.array(
    [
        *(0xD1B54A32D192ED03, 0xABC98388FB8FAC03, 0x8CB92BA72F3D8DD7, 0x9E3779B97F4A7C15),
        *(0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53),
    ],
    np.uint64,
)
FAST_MIXERS = tuple(MIXERS[:3])
STIR = np.uint64(0x2545F4914F6CDD1D)
HALF = np.uint64(32)


def mixers_for(dimensions: int) -> Mixers:
    """Choose the path. Points of one or two dimensions take the fast one, as a flat layer."""
    return FAST_MIXERS if dimensions <= 3 else MIXERS[:dimensions]


@inline
def stir(mixed: np.uint64) -> np.uint64:
    """Finish a hash. The plain sum of key times mixer would pile up some regular lattices."""
    return (mixed ^ mixed >> HALF) * STIR >> HALF


@inline
def hash_key(key: np.ndarray, mixers: Mixers) -> np.uint64:
    mixed = np.uint64(0)
    for axis in range(len(mixers)):
        mixed += key[axis] * mixers[axis]
    return stir(mixed)


@inline
def find_slot(
    slots: np.ndarray, bricks: np.ndarray, key: np.ndarray, slot: np.uint64, mixers: Mixers
) -> np.uint64:
    """From `slot`, the hash of `key`, go on to its brick, or to the gap where that belongs."""
    while True:
        slot &= np.uint64(len(slots) - 1)
        brick = slots[slot]
        if brick == 0:
            return slot
        difference = np.uint64(0)
        for axis in range(len(mixers)):
            difference |= bricks[brick, 1 + axis] ^ key[axis]
        if not difference:
            return slot
        slot += np.uint64(1)


@inline
def enter(
    slots: np.ndarray,
    bricks: np.ndarray,
    count: int,
    key: np.ndarray,
    hashed: np.uint64,
    mixers: Mixers,
) -> tuple[np.uint32, int]:
    """Return the brick with `key`, added empty if it is new, and the `count` of bricks after."""
    slot = find_slot(slots, bricks, key, hashed, mixers)
    brick = slots[slot]
    if brick:
        return brick, count
    brick = slots[slot] = np.uint32(count)
    bricks[brick, 0] = 0
    for axis in range(len(mixers)):
        bricks[brick, 1 + axis] = key[axis]
    return brick, count + 1


@bare_kernel
def add_bricks(
    slots: np.ndarray,
    bricks: np.ndarray,
    count: int,
    others: np.ndarray,
    mixers: Mixers,
    places: np.ndarray,
) -> int:
    """Add the rows of another table, and note their `places` in this one. Return the new count."""
    places[0] = 0
    for other in range(1, len(others)):
        mask, key = others[other, 0], others[other, 1:]
        places[other], count = enter(slots, bricks, count, key, hash_key(key, mixers), mixers)
        bricks[places[other], 0] |= mask
    return count
