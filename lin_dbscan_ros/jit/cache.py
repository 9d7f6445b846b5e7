"""Compiled kernels on disk, in place of numba's own cache.

That one fails at import where no folder is writable, crashes on a damaged file, and can mix up two
signatures that two processes save at once. Here each signature has one file, which appears whole
or not at all and carries a checksum. A failure is logged, and the kernel is compiled again.
"""

import hashlib
import logging
import os
import pickle
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from lin_dbscan_ros.jit.fingerprint import fingerprint

NAME = "lin_dbscan_ros"
PACKAGE = Path(__file__).resolve().parents[1]
DIGEST_BYTES = 32


@dataclass(frozen=True)
class CacheReport:
    """The state of the cache."""

    folder: Path | None  # Where new kernels go. With None, those not cached compile at each start.
    temporary: bool  # Whether a reboot may empty that folder.
    kernels: int  # Sound files, in all folders that are read.
    damaged: int  # Files that will be compiled again.


def cache_report() -> CacheReport:
    """Say where the cache is and how it is."""
    folder = _writable_folder()
    files = [path for each in _folders() for path in each.glob("*.nbc")]
    sound = sum(_read(path) is not None for path in files)
    return CacheReport(folder, folder not in [None, *_lasting_folders()], sound, len(files) - sound)


class KernelCache(NullCache):
    """numba's dispatcher calls `load_overload` before it compiles, and `save_overload` after."""

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with _logged("loaded"):
            name, source = self._file_name(sig), fingerprint(self._compiled, sig)
            for folder in _folders():
                if (content := _read(folder / name)) and content.startswith(source):
                    # numba would load its whole compiler here, which takes half a second.
                    rtsys.initialize(target_context)
                    parts = pickle.loads(content[len(source) :])
                    return CompileResult._rebuild(target_context, *parts)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with _logged("saved"):
            if not cres.library.has_dynamic_globals and (folder := _writable_folder()):
                code = numba.core.serialize.dumps(cres._reduce())
                _write(folder / self._file_name(sig), fingerprint(self._compiled, sig) + code)

    def _file_name(self, sig: Any) -> str:
        function, config = self._compiled.py_func, vars(numba.config)
        setting = (
            [str(argument) for argument in sig],
            self._compiled.targetctx.codegen().magic_tuple(),  # The processor and its features.
            (sys.implementation.cache_tag, numba.__version__, np.__version__),
            [config.get(name) for name in ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE")],
        )
        digest = hashlib.sha256(repr(setting).encode()).hexdigest()[:16]
        return f"{function.__module__.removeprefix(NAME + '.')}.{function.__name__}-{digest}.nbc"


@contextmanager
def _logged(action: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Another release of numba may differ in any way.
        cause = error.strerror if isinstance(error, OSError) else repr(error)
        _warn_once(f"a compiled kernel could not be {action}, so starts will be slow: {cause}")


_warn_once = cache(logging.getLogger(NAME).warning)


def _lasting_folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / NAME]
    folders = [PACKAGE / "__pycache__" / "kernels"]
    if os.path.isabs(caches := os.environ.get("XDG_CACHE_HOME", "")):
        folders.append(Path(caches) / NAME)
    elif os.path.isdir(home := os.path.expanduser("~")):
        folders.append(Path(home) / ".cache" / NAME)
    return folders


def _temporary_folder(create: bool) -> list[Path]:
    """The last resort, unless another user could have put code in it."""
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"{NAME}-{os.getuid()}"
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid():
            return [] if status.st_mode & 0o022 else [folder]
    return []


def _folders() -> list[Path]:
    """All are read, so that a read-only install can bring its kernels with it."""
    return [*filter(os.path.isdir, _lasting_folders()), *_temporary_folder(create=False)]


def _writable_folder() -> Path | None:
    for folder in _lasting_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return next(iter(_temporary_folder(create=True)), None)


def _read(path: Path) -> bytes | None:
    with suppress(OSError):
        whole = path.read_bytes()
        if hashlib.sha256(whole[DIGEST_BYTES:]).digest() == whole[:DIGEST_BYTES]:
            return whole[DIGEST_BYTES:]
    return None


def _write(path: Path, content: bytes) -> None:
    draft = path.with_suffix(f".{os.urandom(8).hex()}.part")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
