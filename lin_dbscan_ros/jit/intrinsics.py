"""Operations that numba lacks. Each is plain LLVM, and so serves x86-64 and ARM alike."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from lin_dbscan_ros.jit import inline

LANES = 16


def _load(typing_context: Any, address: Any, offset: Any, like: Any) -> Any:
    """Read a number of the type of `like`, `offset` bytes from `address`, aligned or not.

    numba compiles anew for each layout and writability of an array. An address has neither.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.gep(builder.inttoptr(args[0], ir.IntType(8).as_pointer()), [args[1]])
        return builder.load(builder.bitcast(place, args[2].type.as_pointer()), align=1)

    return like(types.int64, types.int64, like), emit


def _count_bits(typing_context: Any, mask: Any) -> Any:
    """Count the bits that are set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.uint64(types.uint64), emit


def _store_lanes(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """Write `value` to LANES elements of a contiguous array from `index` on, as one vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(args[2].type, LANES)
        lanes = vector(ir.Undefined)
        for lane in range(LANES):
            lanes = builder.insert_element(lanes, args[2], ir.IntType(32)(lane))
        place = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        builder.store(lanes, builder.bitcast(place, vector.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.void(array, types.int64, array.dtype), emit


def _prefetch(typing_context: Any, address: Any) -> Any:
    """Start to bring the memory at `address` into the cache. It can never fault."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = builder.inttoptr(args[0], ir.IntType(8).as_pointer())
        hint = [place, *map(ir.IntType(32), (0, 3, 1))]  # To be read, into level 1, as data.
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in hint])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", [place.type], kind), hint)
        return context.get_dummy_value()

    return types.void(types.int64), emit


def _lower(typing_context: Any, array: Any, index: Any, values: Any) -> Any:
    """Lower the floats of a contiguous array from `index` on to `values`, as one vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(args[2].type.element, len(values))
        new = vector(ir.Undefined)
        for lane in range(len(values)):
            value = builder.extract_value(args[2], lane)
            new = builder.insert_element(new, value, ir.IntType(32)(lane))
        start = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        place = builder.bitcast(start, vector.as_pointer())
        old = builder.load(place, align=1)
        builder.store(builder.select(builder.fcmp_ordered("<", old, new), old, new), place, align=1)
        return context.get_dummy_value()

    return types.void(array, types.int64, types.UniTuple(array.dtype, len(values))), emit


load: Any = intrinsic(_load)
count_bits: Any = intrinsic(_count_bits)
store_lanes: Any = intrinsic(_store_lanes)
prefetch: Any = intrinsic(_prefetch)
lower: Any = intrinsic(_lower)


@inline
def prefetch_element(array: np.ndarray, index: Any) -> None:
    """Prefetch the element that is `index` places into a contiguous array."""
    prefetch(np.int64(array.ctypes.data) + np.int64(index) * array.itemsize)
