"""Make tuple arguments safe on numba 0.55, as on Humble.

It looks up an argument's type by a description of which it loses the first 40 bytes, if there are
more. So it is slow to call a kernel with a NamedTuple of arrays, and may take one for another.
"""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import typeof_impl


class _Typed(tuple[Any, ...]):
    """A tuple that states its own type."""

    _numba_type_: Any


typeof_impl.register(_Typed)(lambda value, context: value._numba_type_)
_classes: dict[Any, type] = {}


def make_tuple_safe(compiled: Any) -> None:
    """Mend a kernel's dispatcher, if this numba has the fault."""
    describe = getattr(getattr(numba, "_dispatcher", None), "compute_fingerprint", None)
    if describe and describe((0,) * 64)[:30] != describe((0,) * 30)[:30]:
        compiled.__class__ = _with_typed_tuples(compiled.__class__)


@cache
def _with_typed_tuples(dispatcher: Any) -> type:
    def call(self: Any, *args: Any, **kwargs: Any) -> Any:
        kwargs = {name: _typed(value) for name, value in kwargs.items()}
        return dispatcher.__call__(self, *map(_typed, args), **kwargs)

    return type(dispatcher)(dispatcher.__name__, (dispatcher,), {"__call__": call})


def _typed(value: Any) -> Any:
    if not isinstance(value, tuple):
        return value
    if (key := _type_key(value)) not in _classes:
        _classes[key] = type("Typed", (_Typed,), {"_numba_type_": numba.typeof(value)})
    return _classes[key](value)


def _type_key(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    return (type(value), *map(_type_key, value)) if isinstance(value, tuple) else type(value)
