"""Labelled clouds, as PCD, PLY or LAS: the input's points, in its order and shape."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.colours import packed_colours
from lin_dbscan_ros.offline import AnyPath
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.formats.las import is_las, load_las
from lin_dbscan_ros.offline.reading.formats.pcd import write_pcd
from lin_dbscan_ros.offline.reading.formats.ply import write_ply
from lin_dbscan_ros.offline.reading.frames import Source
from lin_dbscan_ros.offline.writing.step import Step, Write
from lin_dbscan_ros.scene.objects.kinds import Kind

MAX_ROUNDING = 0.001  # Metres.


class CloudStyle(NamedTuple):
    """How PCD and PLY files are saved: the options of the same names."""

    camera_colours: bool = False
    per_object: bool = False


@contextmanager
def cloud_writer(suffix: str, path: Path, source: Source, style: CloudStyle) -> Iterator[Write]:
    """Write to `path` if it ends in `suffix`, else into it: a file for each frame, or object."""
    single, save = path.suffix.lower() == suffix, write_pcd if suffix == ".pcd" else write_ply
    if not single:
        path.mkdir()

    def write(step: Step) -> None:
        result, rgb = step.output, step.result.cloud.rgb
        if style.camera_colours and rgb is None:
            source.note(f"{source.name}: it has no colours, so the clouds get those of their ids")
        points = _records(step, rgb if style.camera_colours else None, packed=suffix == ".pcd")
        if not style.per_object:
            save(path if single else path / f"{step.name('_', 6)}{suffix}", points)
            return
        for row in np.flatnonzero(np.isin(result.clusters.kind, (Kind.OBJECT, Kind.PERSON))):
            name = f"{step.name('_', 6)}_{result.clusters.id[row]}{suffix}"
            save(path / name, points.reshape(1, -1)[:, result.labels == row])

    yield write


@contextmanager
def las_writer(path: Path, source: Source, _: CloudStyle) -> Iterator[Write]:
    """Write each LAS or LAZ input again with `label` and `kind`: to `path`, or into it."""
    if not all(map(is_las, source.files)):
        raise InputError(
            f"--las adds labels to LAS and LAZ files, and {source.name} is none: use --ply"
        )
    if not is_las(path):
        path.mkdir()

    def write(step: Step) -> None:
        original = source.files[step.frame.index]
        target = path if is_las(path) else path / f"{step.name('_', 6)}{original.suffix.lower()}"
        copy_las(original, target, {"label": step.result.ids(), "kind": step.result.kinds()})

    yield write


def copy_las(original: AnyPath, target: Path, fields: Mapping[str, np.ndarray]) -> None:
    """Copy a LAS or LAZ file, with `fields` as extra dimensions. A .laz `target` is compressed."""
    laspy, data = require("laspy", "Writing LAS and LAZ"), load_las(Path(original))
    if target.suffix.lower() == ".laz":
        require("lazrs", "Writing LAZ")
    if earlier := [name for name in data.point_format.extra_dimension_names if name in fields]:
        data.remove_extra_dims(earlier)
    data.add_extra_dims([laspy.ExtraBytesParams(name, each.dtype) for name, each in fields.items()])
    for name, values in fields.items():
        data[name] = values
    data.write(target)


def is_rounded(step: Step) -> bool:
    """Whether float32 moves the points. PCL and Open3D both read a PCD file's doubles as zeros."""
    result = step.result
    if result.cloud.x.dtype.itemsize <= 4:
        return False
    errors = result.cloud.xyz().T[:, result.valid] - result.xyz[:, result.valid]
    return step.frame.origin is not None or bool((abs(errors) > MAX_ROUNDING).any())


def _records(step: Step, rgb: np.ndarray | None, packed: bool) -> np.ndarray:
    """PCL's PointXYZRGBL, whose colour is packed into a float, or PLY's channels; then `kind`."""
    result, origin = step.output, step.frame.origin
    ids, kinds = result.ids(), result.kinds()
    xyz = result.xyz if origin is None else (result.xyz + origin[:, None]).astype(np.float32)
    rgb = (
        packed_colours(ids, kinds)
        if rgb is None
        else (rgb.reshape(-1) & 0xFFFFFF).astype(np.uint32)
    )
    columns = dict(zip("xyz", xyz))
    if packed:
        columns["rgb"] = rgb.view(np.float32)
    else:
        shifts = {"red": 16, "green": 8, "blue": 0}
        columns |= {name: (rgb >> shift).astype(np.uint8) for name, shift in shifts.items()}
    # Every field of a PCD file has four bytes, so that its data can be viewed as one array.
    columns |= {"label": ids, "kind": kinds.astype(np.uint32 if packed else np.uint8)}
    layout = [(name, column.dtype.newbyteorder("<")) for name, column in columns.items()]
    records = np.empty(len(ids), layout)
    for name, column in columns.items():
        records[name] = column
    return records.reshape(result.cloud.shape)
