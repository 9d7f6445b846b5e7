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
        function, config = self._compiled.py_func, vars(numba.config)
        setting = (
            [str(argument) for argument in sig],
            self._compiled.targetctx.codegen().magic_tuple(),  # The processor and its features.
            (sys.implementation.cache_tag, numba.__version__, np.__version__),
            [config.get(name) for name in ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE")],
        )
        digest = hashlib.sha256(repr(setting).encode()).hexdigest()[:16]
        return f"{function.__module__.removeprefix(NAME + '.')}.{function.__name__}-{digest}.nbc"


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
