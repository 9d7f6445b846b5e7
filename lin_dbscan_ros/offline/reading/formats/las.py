"""LAS and LAZ files, through laspy. Coordinates stay float64: on a map they are in the millions."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline import AnyPath
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.formats.parsing import (
    CHANNELS,
    Points,
    check_count,
    first_bytes,
    from_fields,
)
from lin_dbscan_ros.offline.reading.frames import cause_of
from lin_dbscan_ros.offline.reading.tables import Table

SUFFIXES = (".las", ".laz")
MAGIC = b"LASF"
RECORD_HEADER_BYTES = 54  # The least that a variable-length record takes.


def is_las(path: AnyPath) -> bool:
    """Whether a name is that of a LAS or LAZ file."""
    return Path(path).suffix.lower() in SUFFIXES


def load_las(path: Path) -> Any:
    """The whole file, as laspy's LasData."""
    laspy = require("laspy", "Reading LAS and LAZ")
    if not first_bytes(path).startswith(MAGIC):
        raise InputError("it does not start as a LAS or LAZ file does")
    size = path.stat().st_size
    with path.open("rb") as file:
        if int.from_bytes(file.read(104)[100:], "little") * RECORD_HEADER_BYTES > size:
            raise InputError("its header is damaged: it claims more records than the file holds")
    # The parallel backend allocates what a damaged chunk table claims, and aborts the process.
    with _laspy_errors(), laspy.open(path, laz_backend=laspy.LazBackend.Lazrs) as reader:
        header = reader.header
        check_count(header.point_count)
        if header.are_points_compressed:
            require("lazrs", "Reading LAZ")
            _check_chunk_table(path, header.offset_to_point_data)
        elif header.offset_to_point_data + header.point_count * header.point_format.size > size:
            raise InputError(f"it is cut short: its header promises {header.point_count:,} points")
        return reader.read()


def read_las(path: Path) -> Points:
    """Read the coordinates, the colours and the extra dimension `label`."""
    data = load_las(path)
    names = {*"xyz", *data.point_format.dimension_names} & {*"xyz", *CHANNELS, "label"}
    with np.errstate(all="ignore"):
        fields = {name: np.asarray(data[name]) for name in names}
    return from_fields(
        {name: each for name, each in fields.items() if each.ndim == 1}, (1, len(data))
    )


def read_las_table(path: AnyPath, columns: str | None = None) -> Table:
    """The points as a table: x, y and z, or those of them that `columns` lists."""
    names = [name.strip().lower() for name in (columns or "x,y,z").split(",")]
    try:
        if len({*names} & {*"xyz"}) < len(names):
            raise InputError("--columns takes x, y and z of a LAS file, as in --columns x,y")
        cloud = read_las(Path(path)).cloud
        if not len(cloud):
            raise InputError("it holds no points")
    except (InputError, OSError) as error:
        raise InputError(f"{path}: {cause_of(error)}") from None
    points = np.column_stack([getattr(cloud, name)[0] for name in names])
    note = f"{path}: {len(points):,} points from {', '.join(names)}, as float64"
    return Table(points, names, None, [note])


def _check_chunk_table(path: Path, points_at: int) -> None:
    """lazrs allocates the table that a file claims, and aborts the process if it cannot."""
    size = path.stat().st_size
    with path.open("rb") as file:
        table_at = int.from_bytes(os.pread(file.fileno(), 8, points_at), "little", signed=True)
        chunks = os.pread(file.fileno(), 4, table_at + 4) if 0 < table_at < size else b""
    if int.from_bytes(chunks, "little") > size:
        raise InputError("it is damaged: it claims more chunks than it has bytes")


@contextmanager
def _laspy_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in lazrs is not an Exception.
        raise InputError(f"it is damaged or cut short: {error}"[:200]) from None
