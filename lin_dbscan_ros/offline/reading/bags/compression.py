"""Unpack chunks, messages and files: as much as is there, and never more than a limit."""

import bz2
import io
from collections.abc import Iterator
from typing import IO, Any

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.bags.storage import MAX_RECORD_BYTES

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
PIECE_BYTES = 2**18


def unpack(
    compression: str, packed: bytes | memoryview, limit: int = MAX_RECORD_BYTES
) -> bytes | memoryview:
    """The plain bytes. Data that is cut short gives those before the cut."""
    if limit > MAX_RECORD_BYTES:
        raise InputError(f"it claims {limit:,} bytes; the limit is {MAX_RECORD_BYTES:,}")
    if compression in ("", "none"):
        return packed
    plain = bytearray()
    for piece in pieces(compression, io.BytesIO(packed), limit):
        plain += piece
    return memoryview(plain).toreadonly()


def pieces(compression: str, packed: IO[bytes], limit: int) -> Iterator[bytes]:
    """`unpack` for a stream."""
    stream, total = _open(compression, packed), 0
    while total <= limit:
        try:
            piece = stream.read1(PIECE_BYTES)
        except EOFError:
            return
        except Exception as error:  # Each library has errors of its own.
            raise InputError(f"its {compression} data is damaged: {error}") from None
        if not piece:
            return
        total += len(piece)
        yield piece
    raise InputError(f"it unpacks to more than the {limit:,} bytes allowed")


def _open(compression: str, packed: IO[bytes]) -> Any:
    if compression == "bz2":
        return bz2.open(packed)
    if compression == "lz4":
        return require("lz4.frame", "Reading this bag").open(packed)
    if compression == "zstd":
        decompressor = require("zstandard", "Reading this bag").ZstdDecompressor()
        return decompressor.stream_reader(packed, read_across_frames=True)
    raise InputError(f"its compression is {compression!r:.30}, not zstd, lz4 or bz2")
