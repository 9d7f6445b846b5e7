from types import SimpleNamespace

import numpy as np
import pytest

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.label_files import (
    LabelFile,
    label_files_in,
    read_labels,
)
from lin_dbscan_ros.offline.writing.outputs import label_writer
from lin_dbscan_ros.offline.writing.step import Step

LABELS = [0, 3, 3, 200, 0, 7]


def save_mask(path, dtype):
    pytest.importorskip("PIL.Image").fromarray(np.array(LABELS, dtype).reshape(2, 3)).save(path)


WRITERS = {
    "image.npy": lambda path: np.save(path, np.array(LABELS, "u2").reshape(2, 3)),
    "floats.txt": lambda path: np.savetxt(path, LABELS),
    "pandas.csv": lambda path: path.write_text(
        ",label\r\n" + "".join(f"{row},{label}\r\n" for row, label in enumerate(LABELS))
    ),
    "000001.label": lambda path: np.array(LABELS, "<u4").tofile(path),
    "8-bit.png": lambda path: save_mask(path, np.uint8),
    "16-bit.png": lambda path: save_mask(path, np.uint16),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_kind_of_label_file_gives_the_labels_in_point_order(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert read_labels(tmp_path / name).tolist() == LABELS


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.txt", b"1\n2.5\n", "label 2 is 2.5"),
        ("a.txt", b"1\nNA\n3\n", "label 2 is nan"),
        ("a.csv", b"1,2\n3,4\n", "one label to a line"),
        ("a.label", b"12345", "do not divide"),
        ("a.json", b"[1]", "must be in an .npz"),
    ],
)
def test_a_bad_label_file_is_refused_by_name(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read_labels(tmp_path / name)


def test_a_folder_is_matched_by_stem_or_number_and_never_by_chance(tmp_path):
    (tmp_path / "007.txt").touch()
    assert set(label_files_in(tmp_path)) == {"007", "7"}
    (tmp_path / "007.npy").touch()
    with pytest.raises(InputError, match="keep one"):
        label_files_in(tmp_path)


def test_numpy_reads_the_npz_that_we_write(tmp_path):
    with label_writer(tmp_path / "ids.npz") as write:
        write(Step(SimpleNamespace(index=4, sensor=""), SimpleNamespace(ids=lambda: LABELS)))
    with np.load(tmp_path / "ids.npz") as arrays:
        assert {name: arrays[name].tolist() for name in arrays} == {"4": LABELS}


def test_a_mangled_npz_gives_its_labels_or_an_error(tmp_path):
    path, rng = tmp_path / "ids.npz", np.random.default_rng(0)
    np.savez_compressed(path, **{"0": LABELS})
    whole, refused = np.fromfile(path, np.uint8), 0
    for _ in range(300):
        mangled = whole.copy()
        mangled[rng.integers(len(whole), size=2)] = rng.integers(256, size=2)
        mangled.tofile(path)
        try:
            assert [labels.tolist() for labels in LabelFile(path).values()] == [LABELS]
        except InputError:
            refused += 1
    assert refused > 100
