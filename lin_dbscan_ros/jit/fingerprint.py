"""A digest of all that a kernel's machine code is made from.

numba looks only at the date of the kernel's own file, and so keeps stale code after a change to a
callee or a constant that lives in another.
"""

import hashlib
import linecache
from collections.abc import Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

LIBRARIES = ("llvmlite", "numba", "numpy")  # Their versions stand for their code.


def fingerprint(compiled: Any, signature: Any = ()) -> bytes:
    """Digest a kernel's bytecode and options, and those of all that it names, at any depth."""
    parts = [*_describe(compiled, (), set()), *_named_tuples(signature)]
    return hashlib.sha256(repr(parts).encode()).digest()


def _named_tuples(types: Any) -> Iterator[object]:
    """The name of a numba type does not show its class's module, nor the order of its fields."""
    for each in types:
        if hasattr(each, "instance_class"):
            yield each.instance_class.__module__, getattr(each, "fields", ())
        yield from _named_tuples(getattr(each, "types", ()))


def _describe(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[object]:
    """Yield plain data. `names` are those in the code that uses `value`: a module's attributes."""
    if isinstance(value, ModuleType):
        yield value.__name__
        if _is_ours(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            yield from _describe(_named(vars(value), names), names, seen)
    elif hasattr(value, "py_func"):
        yield from _describe((sorted(value.targetoptions.items()), value.py_func), names, seen)
    elif hasattr(value, "_defn"):  # An intrinsic. Its file may define operators too.
        yield _file_digest(value._defn.__code__.co_filename)
        yield from _describe(value._defn, names, seen)
    elif isinstance(value, FunctionType):
        yield value.__qualname__
        if _is_ours(value.__module__) and value not in seen:
            seen.add(value)
            names = _names_in(value.__code__)
            closure = [cell.cell_contents for cell in value.__closure__ or ()]
            parts = (value.__code__, value.__defaults__, closure, _named(value.__globals__, names))
            yield from _describe(parts, names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, np.ndarray):
        yield str(value.dtype), value.shape, value.tobytes()
    elif isinstance(value, tuple | list):
        yield len(value), getattr(value, "_fields", ())
        for item in value:
            yield from _describe(item, names, seen)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    else:
        without_address = repr(value).partition(" at 0x")[0]
        yield type(value).__name__, without_address, getattr(value, "_fields", ())


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256("".join(linecache.getlines(path)).encode()).hexdigest()


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] not in LIBRARIES


def _named(scope: dict[str, Any], names: tuple[str, ...]) -> list[Any]:
    return [scope[name] for name in names if name in scope]


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = [_names_in(each) for each in code.co_consts if isinstance(each, CodeType)]
    return sum(inner, code.co_names)
