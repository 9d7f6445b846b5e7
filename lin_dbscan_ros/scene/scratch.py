"""Working memory that is kept between frames: a new block costs a page fault for every 4 kB."""

import math

import numpy as np
from numpy.typing import DTypeLike


class Scratch:
    """One block of memory, lent to one stage at a time. No result may point into it."""

    def __init__(self) -> None:
        self._block = np.empty(0, np.uint8)

    def lend(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        """An array with arbitrary content, which the next loan overwrites."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if size > len(self._block):
            self._block = np.empty(size + size // 2, np.uint8)  # Untouched pages cost nothing.
        return self._block[:size].view(dtype).reshape(shape)
