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
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name

from lin_dbscan_ros.jit.compiler import lean_libraries
from lin_dbscan_ros.jit.fingerprint import fingerprint

NAME = "lin_dbscan_ros"
PACKAGE = Path(__file__).resolve().parents[1]
DIGEST_BYTES = 32
failures: dict[str, Exception] = {}  # What has been logged in this process.


@dataclass(frozen=True)
class CacheReport:
    """The state of the cache."""

    folder: Path | None  # Where new kernels go. With None, those not cached compile at each start.
    temporary: bool  # Whether a reboot may empty that folder.
    kernels: int  # Sound files, in all folders that are read.
    damaged: int  # Files that will be compiled again.


def cache_report() -> CacheReport:
    """Say where the cache is and how it is."""
    folder = writable_folder()
    files = [path for each in _folders() for path in each.glob("*.nbc")]
    sound = sum(_read(path) is not None for path in files)
    return CacheReport(folder, folder not in [None, *_lasting_folders()], sound, len(files) - sound)


class KernelCache:
    """numba's dispatcher calls `load_overload` before it compiles, and `save_overload` after.

    Both use private parts of numba. Where those have changed, its public cache takes over.
    """

    cache_path = None

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            name, source = self._file_name(sig), fingerprint(self._compiled, sig)
            for folder in _folders():
                if (content := _read(folder / name)) and content.startswith(source):
                    return _rebuild(content[len(source) :], target_context)
        except Exception as error:
            if use_public_cache(self._compiled, error):
                return self._compiled._cache.load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        try:
            *parts, environments = cres._reduce()
            # Empty ones serve nothing, and to load those of numba's own functions imports SciPy.
            code = numba.core.serialize.dumps((*parts, [e for e in environments if e.consts]))
            if cres.library.has_dynamic_globals:
                return
        except Exception as error:
            code = b""  # The next start fails to load this, and so turns to the public cache too.
            if use_public_cache(self._compiled, error):
                self._compiled._cache.save_overload(sig, cres)
        folder = writable_folder()
        try:
            if folder:
                _write(folder / self._file_name(sig), fingerprint(self._compiled, sig) + code)
        except Exception as error:
            _log_once(f"kernels cannot be saved in {folder}, so starts will be slow", error)

    def flush(self) -> None:
        """Nothing is held back."""

    def _file_name(self, sig: Any) -> str:
        function, types = self._compiled.py_func, [str(argument) for argument in sig]
        processor = self._compiled.targetctx.codegen().magic_tuple()
        digest = _digest((types, processor, *_settings()))
        return f"{function.__module__.removeprefix(NAME + '.')}.{function.__name__}-{digest}.nbc"


def mark_complete() -> None:
    """Note that the cache now holds every kernel that the node can reach."""
    with suppress(OSError):  # Without the note, the next start merely checks again.
        if not is_complete() and (folder := writable_folder()):
            _write(folder / _note_name(), "\n".join([_sources(), *_kernel_files()]).encode())


def is_complete() -> bool:
    """Whether it was so noted, with the package unchanged and no file lost or damaged since."""
    notes = [(_read(folder / _note_name()) or b"-").decode().split() for folder in _folders()]
    return any(sources == _sources() and _kernel_files() >= {*files} for sources, *files in notes)


def _note_name() -> str:
    chosen = [vars(numba.config).get(name) for name in ("CPU_NAME", "CPU_FEATURES")]
    return f"complete-{_digest((get_host_cpu_name(), chosen, _settings()))}"


def _sources() -> str:
    files = [(path, path.stat()) for path in sorted(PACKAGE.rglob("*.py"))]
    return _digest([(path.name, status.st_size, status.st_mtime) for path, status in files])


def _kernel_files() -> set[str]:
    return {path.name for folder in _folders() for path in folder.glob("*.nbc") if _read(path)}


def _settings() -> tuple[object, ...]:
    options = [vars(numba.config).get(name) for name in ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE")]
    return (sys.implementation.cache_tag, numba.__version__, np.__version__), options


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def use_public_cache(compiled: Any, cause: Exception) -> bool:
    """Give a kernel numba's own cache, and say so. Return whether that worked."""
    text = f"our kernel cache does not work with numba {numba.__version__}"
    try:
        compiled.enable_caching()
    except Exception as error:
        _log_once(f"{text}, nor does numba's own, so every start compiles", error)
        return False
    _log_once(f"{text}, so numba's own is used", cause)
    return True


def _log_once(text: str, error: Exception) -> None:
    if text not in failures:
        failures[text] = error
        logging.getLogger(NAME).warning("%s (%r)", text, error)


def _rebuild(code: bytes, target_context: Any) -> Any:
    # numba would load its whole compiler here, which takes half a second.
    import_module("numba.core.runtime").rtsys.initialize(target_context)
    with lean_libraries(target_context):
        return numba.core.compiler.CompileResult._rebuild(target_context, *pickle.loads(code))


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


def writable_folder() -> Path | None:
    """Where new kernels go."""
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
