"""numba's compiler, less the work whose result no kernel uses.

numba optimises each helper that a kernel calls, makes machine code of it, and then links it into
the kernel and does both again. Here a helper is only linked. That takes private parts of numba, so
a version that has not been tried gets numba's own compiler: slower, with the same results.
"""

from types import SimpleNamespace
from typing import Any

import numba

TRIED = (0, 55) <= tuple(numba.version_info.short) <= (0, 68)


def lean_options() -> dict[str, Any]:
    """What to add to the options of `numba.njit`."""
    return {"pipeline_class": _Compiler} if TRIED else {}


if TRIED:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class _Library(JITCodeLibrary):
        """The code of one function. It is a helper if it has no wrapper for Python to call."""

        _is_helper: bool | None = None  # It stays None for code from the cache.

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
            codegen = self.state.targetctx.codegen()  # numba's lock keeps other threads out.
            usual, codegen._library_class = codegen._library_class, _Library
            try:
                return super().compile_extra(function)
            finally:
                codegen._library_class = usual
