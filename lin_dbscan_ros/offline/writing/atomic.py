"""Make an output appear whole or not at all, and never in the place of an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline import AnyPath
from lin_dbscan_ros.offline.reading.temporary import scratch_folder


def check_output(path: AnyPath, inputs: Iterable[AnyPath] = (), overwrite: bool = False) -> None:
    """Refuse a path that is an input, holds one, or exists when `overwrite` was not asked for."""
    real = Path(os.path.realpath(path))
    if not (os.path.lexists(path) or os.path.lexists(real)):
        return
    for source in inputs:
        same = os.path.exists(real) and os.path.exists(source) and real.samefile(source)
        # An input that is a link lies in two places: where it stands, and where it points.
        stands = Path(os.path.realpath(Path(source).parent), Path(source).name)
        if same or real in (*stands.parents, *Path(os.path.realpath(source)).parents):
            raise InputError(f"{path} {'is' if same else 'holds'} an input: choose another name")
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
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
    if os.path.isdir(os.path.realpath(path)):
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
    if os.path.isfile(path):
        raise InputError(f"{path} is a file: give the name of a folder")
    with writing(path):
        for member in Path(os.path.realpath(path)).glob("*"):
            if not (member.is_file() and member.name.endswith(ours)):
                raise InputError(f"{path} holds {member.name}, which would be lost: choose another")
    with _staged(path, inputs, overwrite) as temporary:
        yield temporary


@contextmanager
def writing(name: AnyPath) -> Iterator[None]:
    """Put a failure of the block, such as a full disk, down to the output called `name`."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{name} cannot be written: {error.strerror or error}") from None


@contextmanager
def _staged(path: Path, inputs: list[AnyPath], overwrite: bool) -> Iterator[Path]:
    with writing(path), ExitStack() as stack:
        check_output(path, inputs, overwrite)
        target = Path(os.path.realpath(path))
        if not target.parent.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
        # Beside the target, as a rename is atomic only within one file system.
        temporary = stack.enter_context(scratch_folder(beside=target)) / target.name
        yield temporary
        _flush(temporary)
        check_output(path, inputs, overwrite)  # It may have appeared during a long run.
        if target.is_dir():
            target.rename(f"{temporary}.old")
        temporary.replace(target)


def _flush(path: Path) -> None:
    """Get the bytes to the disk before the name, so that a power loss leaves no empty file."""
    for member in path.iterdir() if path.is_dir() else [path]:
        with member.open("rb") as file:
            os.fsync(file.fileno())
