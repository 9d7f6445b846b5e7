"""Vectors of eight numbers, for loops that LLVM cannot vectorise by itself.

Those are sums and minima of floats, very short loops, and loops that list some of their items. A
vector takes + - * /, comparisons, `abs`, `min`, `max` and `[lane]`; a number beside it stands for
eight of itself. A comparison gives flags, which take & | ~. As `min` and `max` give their second
argument unless the first is beyond it, they ignore a NaN in the first.

All is plain LLVM: one AVX2 instruction, or two on NEON. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
Vector = Any  # For annotations. A vector exists only inside a kernel.
INDEX = ir.IntType(32)
LANE_NUMBERS = np.arange(WIDTH, dtype=np.int32)


class VectorType(types.Type):
    """numba's type of a vector."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


FLAGS = VectorType(types.boolean)


def _widened(context: Any, builder: Any, value: Any, kind: Any, wanted: VectorType) -> Any:
    """A vector as it is, or a number in every lane."""
    if isinstance(kind, VectorType):
        return value
    empty = context.get_value_type(wanted)(ir.Undefined)
    one = builder.insert_element(empty, context.cast(builder, value, kind, wanted.dtype), INDEX(0))
    return builder.shuffle_vector(one, empty, ir.VectorType(INDEX, WIDTH)(None))


def _common(*kinds: Any) -> VectorType | None:
    """The one type of vector among some vectors and numbers."""
    vectors = {kind for kind in kinds if not isinstance(kind, types.Number)}
    kind = vectors.pop() if len(vectors) == 1 else None
    return kind if isinstance(kind, VectorType) else None


def _define(function: Any, emit: Callable[..., Any], gives: VectorType | None = None) -> None:
    """Let a Python operator take two vectors, or a vector and a number."""
    type_callable(function)(lambda _: lambda a, b: (kind := _common(a, b)) and (gives or kind))

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind: Any = _common(*signature.args)
        pairs = zip(args, signature.args)
        return emit(builder, *(_widened(context, builder, *pair, kind) for pair in pairs))

    for pair in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
        lower_builtin(function, *pair)(lower)


def _compare(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        if isinstance(a.type.element, ir.IntType):
            return builder.icmp_signed(sign, a, b)
        return (builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered)(sign, a, b)

    return emit


def _beyond(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(_compare(sign)(builder, a, b), a, b)


def _call(name: str, builder: Any, *vectors: Any) -> Any:
    kind = vectors[0].type
    full_name = f"llvm.{name}.v{WIDTH}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), vectors
    )


def _define_unary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a: a if isinstance(a, VectorType) else None)
    lower_builtin(function, VectorType)(lambda _, builder, __, args: emit(builder, args[0]))


def _define_operators() -> None:
    steps = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
    for name, step in {**steps, "and_": "and_", "or_": "or_"}.items():
        for each in (name, f"i{name.rstrip('_')}"):
            _define(getattr(operator, each), getattr(ir.IRBuilder, step))
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "ne": "!="}.items():
        _define(getattr(operator, name), _compare(sign), FLAGS)
    _define(min, _beyond("<"))
    _define(max, _beyond(">"))
    _define_unary(operator.invert, ir.IRBuilder.not_)
    _define_unary(abs, lambda builder, vector: _call("fabs", builder, vector))
    type_callable(operator.getitem)(
        lambda _: lambda vector, lane: vector.dtype if isinstance(vector, VectorType) else None
    )
    lower_builtin(operator.getitem, VectorType, types.Integer)(
        lambda _, builder, __, args: builder.extract_element(*args)
    )


def _place(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())


def _vector_at(typing_context: Any, array: Any, index: Any) -> Any:
    """Read from a contiguous array, as if it were flat. One of bools gives flags."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        vector = builder.load(_place(context, builder, signature, args, kind), align=1)
        is_flags = signature.return_type == FLAGS
        return builder.icmp_unsigned("!=", vector, kind(None)) if is_flags else vector

    return (VectorType(array.dtype)(array, types.int64), emit) if array.is_c_contig else None


def _xyz_at(typing_context: Any, address: Any, stride: Any, like: Any) -> Any:
    """The x, y and z of eight points that are `stride` bytes apart. Each has a fourth number after
    them, which is read too. LLVM's own transposition takes twice the instructions."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def mix(one: Any, other: Any, *lanes: int) -> Any:
            both_halves = [*lanes, *(lane + 4 for lane in lanes)]
            return builder.shuffle_vector(one, other, ir.VectorType(INDEX, WIDTH)(both_halves))

        def point(index: int) -> Any:
            place = builder.add(args[0], builder.mul(args[1], args[1].type(index)))
            kind = ir.VectorType(args[2].type, 4).as_pointer()
            return builder.load(builder.inttoptr(place, kind), align=1)

        a, b, c, d = (mix(point(index), point(index + 4), 0, 1, 2, 3) for index in range(4))
        low, high = (mix(a, b, 0, 8, 1, 9), mix(c, d, 0, 8, 1, 9))
        z = mix(mix(a, b, 2, 10, 3, 11), mix(c, d, 2, 10, 3, 11), 0, 1, 8, 9)
        axes = mix(low, high, 0, 1, 8, 9), mix(low, high, 2, 3, 10, 11), z
        return context.make_tuple(builder, signature.return_type, axes)

    return types.UniTuple(VectorType(like), 3)(types.int64, types.int64, like), emit


def _put_vector(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector, or a number eight times, to a contiguous array, as if it were flat."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        vector = _widened(context, builder, args[2], value, VectorType(array.dtype))
        vector = builder.zext(vector, kind) if array.dtype == types.boolean else vector
        builder.store(vector, _place(context, builder, signature, args, kind), align=1)
        return context.get_dummy_value()

    return (types.void(array, types.int64, value), emit) if array.is_c_contig else None


def _filled(typing_context: Any, value: Any, array: Any) -> Any:
    """A vector with `value` in each lane, in the precision of an array."""
    kind = VectorType(array.dtype)
    return kind(value, array), lambda c, builder, _, args: _widened(
        c, builder, args[0], value, kind
    )


def _where(typing_context: Any, flags: Any, one: Any, other: Any) -> Any:
    """Take each lane from `one` if its flag is set, and else from the `other`."""
    kind: Any = _common(one, other)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args[1:], (one, other))
        return builder.select(args[0], *(_widened(context, builder, *each, kind) for each in pairs))

    return kind(FLAGS, one, other), emit


def _bits_of(typing_context: Any, flags: Any) -> Any:
    """The flags as the low bits of an integer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.uint64(FLAGS), emit


def _differs(typing_context: Any, one: Any, other: Any) -> Any:
    """`!=` for the bits of floats: two like NaNs do not differ, and 0 and -0 do."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.VectorType(ir.IntType(one.dtype.bitwidth), WIDTH)
        return builder.icmp_unsigned("!=", *(builder.bitcast(each, kind) for each in args))

    return FLAGS(one, one), emit


def _preceding(typing_context: Any, before: Any, vector: Any) -> Any:
    """For each lane, the one to its left. The first gets the last lane of the vector `before`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = ir.VectorType(INDEX, WIDTH)([WIDTH - 1 + lane for lane in range(WIDTH)])
        return builder.shuffle_vector(*args, lanes)

    return vector(before, vector), emit


def _floor(typing_context: Any, vector: Any) -> Any:
    """Round down."""
    return vector(vector), lambda _, builder, __, args: _call("floor", builder, args[0])


def _multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c. With AVX2 and on ARM it is one instruction, and is rounded only once."""
    kind: Any = _common(a, b, c)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, (a, b, c))
        return _call(
            "fmuladd", builder, *(_widened(context, builder, *each, kind) for each in pairs)
        )

    return kind(a, b, c), emit


_define_operators()
vector_at: Any = intrinsic(_vector_at)
put_vector: Any = intrinsic(_put_vector)
filled: Any = intrinsic(_filled)
where: Any = intrinsic(_where)
bits_of: Any = intrinsic(_bits_of)
preceding: Any = intrinsic(_preceding)
multiply_add: Any = intrinsic(_multiply_add)
differs: Any = intrinsic(_differs)
xyz_at: Any = intrinsic(_xyz_at)
floor: Any = intrinsic(_floor)
