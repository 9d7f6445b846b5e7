"""Make an output appear whole or not at all, and never in the place of an input."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from lin_dbscan_ros.errors import InputError

AnyPath = str | PathLike[str]

_stages: set[str] = set()


def check_output(path: AnyPath, inputs: Iterable[AnyPath] = (), overwrite: bool = False) -> None:
    """Refuse a path that is an input, holds one, or exists when `overwrite` was not asked for."""
    path = Path(path)
    if not os.path.lexists(path):
        return
    for source in (Path(each).resolve() for each in inputs):
        same = path.exists() and source.exists() and path.samefile(source)
        if same or path.resolve() in source.parents:
            raise InputError(f"{path} {'is' if same else 'holds'} an input: choose another name")
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is a device or a pipe: give the name of a file")
    if not overwrite:
        raise InputError(f"{path} exists: choose another name, or replace it with --force")


@contextmanager
def whole_file(
    path: AnyPath, inputs: Iterable[AnyPath] = (), overwrite: bool = False
) -> Iterator[Path]:
    """Give a temporary path of the same name, and move it into place if the block ends well.

    Missing folders above it are made. `inputs` are the files that were read: see `Source.files`.
    """
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder: give the name of a file")
    with _staged(Path(path), list(inputs), overwrite) as temporary:
        yield temporary


@contextmanager
def whole_folder(
    path: AnyPath, suffixes: Iterable[str], inputs: Iterable[AnyPath] = (), overwrite: bool = False
) -> Iterator[Path]:
    """`whole_file` for a folder, which the block makes.

    Even with `overwrite`, only a folder of nothing but files that end in `suffixes` is replaced.
    """
    path, inputs, ours = Path(path), list(inputs), tuple(suffixes)
    check_output(path, inputs, overwrite)
    if path.is_file():
        raise InputError(f"{path} is a file: give the name of a folder")
    for member in path.glob("*"):
        if not (member.is_file() and member.name.endswith(ours)):
            raise InputError(f"{path} holds {member.name}, which would be lost: choose another")
    with _staged(path, inputs, overwrite) as temporary:
        yield temporary


def discard_partial_files() -> None:
    """Remove all that is still being written. For a process that will end without unwinding."""
    for stage in list(_stages):
        shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def _staged(path: Path, inputs: list[AnyPath], overwrite: bool) -> Iterator[Path]:
    stage = ""
    try:
        check_output(path, inputs, overwrite)
        target = Path(os.path.realpath(path))
        if not target.parent.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
        # Beside the target, as a rename is atomic only within one file system.
        _stages.add(stage := tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
        temporary = Path(stage) / target.name
        yield temporary
        _flush(temporary)
        check_output(path, inputs, overwrite)  # It may have appeared during a long run.
        if target.is_dir():
            target.rename(f"{temporary}.old")
        temporary.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}") from None
    finally:
        if stage:
            shutil.rmtree(stage, ignore_errors=True)
            _stages.discard(stage)


def _flush(path: Path) -> None:
    """Get the bytes to the disk before the name, so that a power loss leaves no empty file."""
    for member in path.iterdir() if path.is_dir() else [path]:
        with member.open("rb") as file:
            os.fsync(file.fileno())
