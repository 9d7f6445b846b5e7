"""Make a film of pictures, one at a time, so that memory does not grow with its length."""

from collections.abc import Iterable, Iterator

import numpy as np

from lin_dbscan_ros.offline.optional import require

SHORTEST, LONGEST = 2, 100  # Hundredths of a second. Browsers slow a shorter frame right down.
UNSTAMPED = 50
TRAILER = b";"


def gif(pictures: Iterable[tuple[np.ndarray, int | None]]) -> Iterator[bytes]:
    """The parts of a looping GIF file, from pictures of one size and their stamps."""
    images = require("PIL.Image", "Saving a GIF")
    plugin = require("PIL.GifImagePlugin", "Saving a GIF")
    for index, (picture, hundredths) in enumerate(timed(pictures)):
        image = images.fromarray(picture).quantize(method=images.FASTOCTREE)
        if index == 0:
            yield b"".join(plugin.getheader(image.copy(), info={"loop": 0})[0])
        yield b"".join(plugin.getdata(image, duration=10 * hundredths, include_color_table=True))
    yield TRAILER


def timed(pictures: Iterable[tuple[np.ndarray, int | None]]) -> Iterator[tuple[np.ndarray, int]]:
    """Each picture with the hundredths of a second until the next. The last keeps the pace."""
    waiting, began, hundredths = None, None, UNSTAMPED
    for picture, stamp_ns in pictures:
        if waiting is not None:
            if began is not None and stamp_ns is not None and stamp_ns > began:
                # The stamps are rounded, not their gaps, so that the errors do not add up.
                gap = round(stamp_ns / 1e7) - round(began / 1e7)
                hundredths = min(max(gap, SHORTEST), LONGEST)
            yield waiting, hundredths
        waiting, began = picture, stamp_ns
    if waiting is not None:
        yield waiting, hundredths
