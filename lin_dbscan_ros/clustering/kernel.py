"""The decorator that compiles every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use: cached, without the GIL, and with IEEE division."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def reduction(function: Function) -> Function:
    """A kernel that meets no NaN, and whose sums and minima may be reordered, to vectorise."""
    flags = {"reassoc", "nnan", "nsz"}
    jit = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=flags)
    return cast(Function, jit(function))


def inline(function: Function) -> Function:
    """Compile `function` into each kernel that calls it. From Python it runs as plain Python."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


def template(function: Function) -> Function:
    """Paste `function` into each call before it is optimised, so that LLVM sees its constants."""
    return cast(Function, numba.njit(inline="always")(function))
