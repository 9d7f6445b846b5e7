"""The .npz of ids: one array for each frame, named "0", "1", ..., in the input's point order."""

import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.formats.arrays import read_array
from lin_dbscan_ros.offline.saving import AnyPath
from lin_dbscan_ros.scene.cloud import MAX_POINTS


@contextmanager
def label_writer(path: AnyPath) -> Iterator[Callable[[int, np.ndarray], None]]:
    """Give `write(frame_index, ids)`. Each frame goes to the disk at once."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def write(index: int, ids: np.ndarray) -> None:
            with archive.open(f"{index}.npy", "w") as member:
                np.lib.format.write_array(member, np.asarray(ids, "<u4"))

        yield write


class LabelFile(Mapping[int, np.ndarray]):
    """The (n,) labels of each frame, by `Frame.index`, read when they are asked for."""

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
                labels = read_array(file, member.file_size)
            if labels.dtype.kind not in "iu":
                raise InputError(f"labels must be integers, not {labels.dtype}")
        except Exception as error:  # Each of zipfile's decompressors has errors of its own.
            raise InputError(f"{self.path}, frame {index}: {error}") from None
        return labels.reshape(-1)

    def __contains__(self, index: object) -> bool:
        return index in self._members

    def __iter__(self) -> Iterator[int]:
        return iter(sorted(self._members))

    def __len__(self) -> int:
        return len(self._members)
