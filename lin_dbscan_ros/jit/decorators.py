"""The decorators that compile Python to machine code. None starts a thread pool."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding as llvm
from numba.extending import register_jitable

from lin_dbscan_ros.jit.cache import KernelCache, use_public_cache
from lin_dbscan_ros.jit.compiler import lean_options
from lin_dbscan_ros.jit.tuples import make_tuple_safe

Function = TypeVar("Function", bound=Callable[..., Any])
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# Older LLVM, as on Humble and Jazzy, leaves a loop scalar if it must check over 8 pairs of rows for
# overlap. One that reads x, y and z and writes three rows has 15.
if llvm.llvm_version_info < (15,):
    llvm.set_option("", "--runtime-memory-check-threshold=32")


def kernel(function: Function) -> Function:
    """Compile `function` on first use: cached, without the GIL, and with IEEE division."""
    return _cached(function, OPTIONS)


def bare_kernel(function: Function) -> Function:
    """A kernel that makes no array and returns none, and so need not count references to them.

    The counts are atomic, and where numba fails to prune them they cost more than the loop.
    """
    return _cached(function, OPTIONS | {"_nrt": False})


def inline(function: Function) -> Function:
    """Compile `function` into each kernel that calls it. It has no entry from Python to compile."""
    options = {"forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, register_jitable(**options, **lean_options())(function))


def _cached(function: Function, options: dict[str, Any]) -> Function:
    compiled: Any = numba.njit(**options, **lean_options())(function)
    if hasattr(compiled, "_cache"):
        compiled._cache = KernelCache(compiled)
    elif compiled is not function:  # As it is with NUMBA_DISABLE_JIT.
        use_public_cache(compiled, AttributeError("a dispatcher has no _cache"))
    make_tuple_safe(compiled)
    return cast(Function, compiled)
