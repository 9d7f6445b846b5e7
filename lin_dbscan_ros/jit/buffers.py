"""Working memory kept between calls: a new array's page faults cost more than filling it."""

import math
from collections import deque

import numpy as np
from numpy.typing import DTypeLike

MAX_KEPT_BYTES = 8 << 20  # Of one array: enough for a frame of 1920×1080.


class Buffers:
    """Arrays by name, for one call at a time. What they hold means nothing to the next call."""

    def __init__(self) -> None:
        self._kept: dict[str, np.ndarray] = {}

    def take(self, name: str, size: int, dtype: type) -> np.ndarray:
        """Return `size` elements, which reuse the memory last taken under this `name`."""
        array = self._kept.get(name)
        if array is None or len(array) < size:
            self._kept.pop(name, None)
            array = np.empty(size, dtype)
            if array.nbytes <= MAX_KEPT_BYTES:
                self._kept[name] = array
        return array[:size]

    def copy(self, name: str, array: np.ndarray) -> np.ndarray:
        """`take` room for a flat array, and fill it."""
        room = self.take(name, len(array), array.dtype.type)
        room[:] = array
        return room


_spares: deque[Buffers] = deque(maxlen=2)  # Its pop and append are atomic.


class borrowed:
    """Lend buffers that no other thread has, in a `with` statement."""

    def __enter__(self) -> Buffers:
        try:
            self._buffers = _spares.pop()
        except IndexError:
            self._buffers = Buffers()
        return self._buffers

    def __exit__(self, *error: object) -> None:
        _spares.append(self._buffers)


class Scratch:
    """One block of memory, lent to one stage at a time. No result may point into it."""

    def __init__(self) -> None:
        self._block = np.empty(0, np.uint8)

    def lend(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        """An array with arbitrary content, which the next loan overwrites."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if size > len(self._block):
            self._block = np.empty(size + size // 2, np.uint8)  # Untouched pages cost nothing.
        return np.ndarray(shape, dtype, self._block)
