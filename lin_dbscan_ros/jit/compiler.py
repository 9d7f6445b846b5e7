"""numba's compiler, less the work whose result no kernel uses.

numba optimises each helper that a kernel calls, makes machine code of it, and then links it into
the kernel and does both again. Here a helper is only linked. numba also parses the bitcode of each
cached kernel, which here waits until another kernel calls that one.

This takes private parts of numba, so a version that has not been tried gets numba's own compiler:
slower, with the same results.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding as llvm

TRIED = (0, 55) <= tuple(numba.version_info.short) <= (0, 68)


def lean_options() -> dict[str, Any]:
    """What to add to the options of `numba.njit`."""
    return {"pipeline_class": _Compiler} if TRIED else {}


@contextmanager
def lean_libraries(target_context: Any) -> Iterator[None]:
    """Have numba compile and load code in our way. Hold its lock, as it does when it compiles."""
    if not TRIED:
        yield
        return
    codegen = target_context.codegen()
    usual, codegen._library_class = codegen._library_class, _Library
    try:
        yield
    finally:
        codegen._library_class = usual


if TRIED:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class _Library(JITCodeLibrary):
        """The code of one function. It is a helper if it has no wrapper for Python to call."""

        _is_helper: bool | None = None  # It stays None for code from the cache.
        _bitcode = b""  # Of code from the cache, until it is parsed.

        @classmethod
        def _unserialize(cls, codegen: Any, state: Any) -> Any:
            name, kind, (machine_code, bitcode) = state
            nothing = llvm.parse_assembly("").as_bitcode()
            library = super()._unserialize(codegen, (name, kind, (machine_code, nothing)))
            library._bitcode = bitcode
            return library

        def get_pointer_to_function(self, name: str) -> Any:
            if self._bitcode:
                return self._codegen._engine.get_function_address(name)
            return super().get_pointer_to_function(name)

        def _get_module_for_linking(self) -> Any:
            if self._bitcode:
                self._shared_module, self._bitcode = llvm.parse_bitcode(self._bitcode), b""
            return super()._get_module_for_linking()

        def add_ir_module(self, module: Any) -> None:
            if self._is_helper is None or module.name == "wrapper":
                self._is_helper = module.name != "wrapper"
            if module.name != "cfunc_wrapper":  # For calls from C.
                super().add_ir_module(module)

        def _optimize_final_module(self) -> None:
            if not self._is_helper:
                super()._optimize_final_module()

        def _finalize_final_module(self) -> None:
            if self._is_helper:
                self._finalize_dynamic_globals()
                self._finalized = True
            else:
                super()._finalize_final_module()

        @property
        def codegen(self) -> Any:
            """A finished helper has no machine code, and so no place for numba's environment."""
            if self._is_helper and self._finalized:
                return SimpleNamespace(set_env=lambda name, environment: None)
            return self._codegen

    _helpers: dict[tuple[Any, ...], Any] = {}

    class _Compiler(Compiler):
        """Compiles a function, and all that it calls, into a `_Library`."""

        def compile_extra(self, function: Any) -> Any:
            state = self.state
            if not state.flags.no_cpython_wrapper:
                return self._compile(function)
            # numba would compile a helper again for each set of options that its callers have.
            key = function, tuple(state.args), state.flags.get_mangle_string()
            if key not in _helpers:
                _helpers[key] = self._compile(function)
            return _helpers[key]._replace(metadata=None)  # Its caller adds to that, once.

        def _compile(self, function: Any) -> Any:
            with lean_libraries(self.state.targetctx):
                return super().compile_extra(function)
