"""Files of labels, in the input's point order.

An .npz has one array for each frame, named "0", "1", ... The other kinds hold one frame each.
"""

import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline import AnyPath
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.formats.arrays import load_array, read_array
from lin_dbscan_ros.offline.reading.formats.parsing import check_count
from lin_dbscan_ros.offline.reading.frames import cause_of
from lin_dbscan_ros.offline.reading.tables import read_label_column
from lin_dbscan_ros.scene.cloud import MAX_POINTS


class LabelFile(Mapping[int, np.ndarray]):
    """The (n,) labels of each frame, by `InputFrame.index`, read when they are asked for."""

    def __init__(self, path: AnyPath) -> None:
        self.path = Path(path)
        try:
            self._archive = zipfile.ZipFile(self.path)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror or error}") from None
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise InputError(f"{path}: it is not an .npz file, or is cut short") from None
        names = {member.filename.removesuffix(".npy"): member for member in self._archive.filelist}
        self._members = {
            int(name): names[name] for name in names if name.isdecimal() and len(name) < 19
        }
        if not self._members:
            raise InputError(f'{path}: its arrays must be named by frame: "0", "1" and so on')

    def __getitem__(self, index: int) -> np.ndarray:
        member = self._members[index]
        try:
            if member.file_size > 8 * MAX_POINTS + 4096:
                raise InputError(f"it claims more than {MAX_POINTS:,} labels")
            with self._archive.open(member) as file:
                return _integers(read_array(file, member.file_size))
        except Exception as error:  # Each of zipfile's decompressors has errors of its own.
            raise InputError(f"{self.path}, frame {index}: {error}") from None

    def __contains__(self, index: object) -> bool:
        return index in self._members

    def __iter__(self) -> Iterator[int]:
        return iter(sorted(self._members))

    def __len__(self) -> int:
        return len(self._members)


def read_labels(path: Path) -> np.ndarray:
    """The (n,) integer labels of a file of one frame."""
    try:
        if path.suffix.lower() not in READERS:
            path.stat()
            raise InputError(f"labels must be in an .npz, or in one of {', '.join(READERS)}")
        return _integers(READERS[path.suffix.lower()](path))
    except (InputError, OSError) as error:
        raise InputError(f"{path}: {cause_of(error)}") from None


def label_files_in(folder: Path) -> dict[str, Path]:
    """A folder's label files by stem. One that is a number is also there without its zeros."""
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in READERS and found.setdefault(path.stem, path) != path:
            raise InputError(f"{folder} has both {found[path.stem].name} and {path.name}: keep one")
    if not found:
        raise InputError(f"{folder} holds no label file: {', '.join(READERS)}")
    return {stem.lstrip("0") or "0": found[stem] for stem in found if stem.isdecimal()} | found


def _integers(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind not in "fiub":
        raise InputError(f"labels must be whole numbers, not {array.dtype}"[:200])
    with np.errstate(invalid="ignore"):
        labels = array.astype(np.int64).reshape(-1)
    if len(odd := np.flatnonzero(labels != array.reshape(-1))):
        raise InputError(f"label {odd[0] + 1:,} is {array.flat[odd[0]]}, not a whole number")
    return labels


def _read_semantic_kitti(path: Path) -> np.ndarray:
    count, rest = divmod(path.stat().st_size, 4)
    check_count(count)
    if rest:
        raise InputError("its bytes do not divide into SemanticKITTI's labels of 4")
    return np.fromfile(path, "<u4")


def _read_mask(path: Path) -> np.ndarray:
    pillow = require("PIL.Image", "Reading label images")
    with path.open("rb") as file:
        try:
            image = pillow.open(file, formats=("PNG",))
            check_count(image.width * image.height)
            values = np.asarray(image)
        except Exception as error:  # Pillow's decoders raise many kinds.
            raise InputError(f"it cannot be decoded as PNG: {error}"[:200]) from None
    if values.ndim != 2:
        raise InputError("it is a colour picture: save one number a pixel, grey or with a palette")
    return values


READERS: dict[str, Callable[[Path], np.ndarray]] = {
    ".npy": load_array,
    ".png": _read_mask,
    ".label": _read_semantic_kitti,
    ".txt": read_label_column,
    ".csv": read_label_column,
}
