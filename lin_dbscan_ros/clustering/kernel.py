"""The decorator that compiles every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use: cached, without the GIL, and with IEEE division."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
