"""LAS and LAZ, written by laspy, on a map grid."""

import json

import numpy as np
import pytest
from offline.recordings import BLOB_IDS, blobs, segment

from lin_dbscan_ros import InputError
from lin_dbscan_ros.cli.main import main
from lin_dbscan_ros.offline.reading.formats.las import read_las_table
from lin_dbscan_ros.offline.reading.sources import open_source

laspy = pytest.importorskip("laspy")
CORNER = np.array([512_345.0, 5_412_345.0, 300.0])
XYZ = (blobs()[:-1] + CORNER).round(3)


@pytest.fixture(params=["las", "laz"])
def survey(request, tmp_path):
    pytest.importorskip("lazrs")
    data = laspy.create(point_format=3, file_version="1.2")
    data.header.offsets, data.header.scales = CORNER, [0.001] * 3
    data.x, data.y, data.z = XYZ.T
    data.intensity, data.red = np.arange(len(XYZ)), np.full(len(XYZ), 0x8000)
    data.write(path := tmp_path / f"survey.{request.param}")
    return path


def test_millimetres_and_colours_are_kept(survey):
    (frame,) = open_source(survey)
    np.testing.assert_allclose(frame.cloud.xyz(), XYZ, rtol=0, atol=1e-6)
    assert (frame.cloud.rgb == 0x800000).all()
    np.testing.assert_allclose(read_las_table(survey, "y,x").points, XYZ[:, 1::-1], 0, 1e-6)


def test_boxes_are_measured_in_the_millions_and_labels_are_written_back(survey, tmp_path, capsys):
    out = tmp_path / f"out{survey.suffix}"
    assert segment(survey, "--json", "--las", out) == 0
    box = json.loads(capsys.readouterr().out)["clusters"][1]
    np.testing.assert_allclose(box["center"] - CORNER, [1.025, 0.025, 1.025], atol=0.003)
    np.testing.assert_allclose(box["size"], [0.04] * 3, atol=0.004)
    assert segment(out, "--las", tmp_path / "again") == 0
    for saved in map(laspy.read, (out, tmp_path / f"again/000000{survey.suffix}")):
        assert saved.header.are_points_compressed == (survey.suffix == ".laz")
        assert (saved.label.tolist(), set(saved.kind)) == (BLOB_IDS[:-1], {5})
        assert saved.intensity.tolist() == list(range(len(XYZ)))
        np.testing.assert_array_equal(saved.xyz, laspy.read(survey).xyz)


@pytest.mark.parametrize("columns", [[], ["--columns", "x,y"]])
def test_cluster_writes_its_labels_back(survey, tmp_path, capsys, columns):
    out = tmp_path / "out.laz"
    assert main(["cluster", str(survey), "--gamma", "0.05", "--las", str(out), *columns]) == 0
    printed = list(map(int, capsys.readouterr().out.split()))
    assert printed == laspy.read(out).cluster.tolist() == [0] * 100 + [1] * 199
    assert main(["cluster", str(survey), "--las", str(survey), "--force"]) == 2


def test_a_cut_file_is_refused(survey):
    survey.write_bytes(survey.read_bytes()[:-500])
    with pytest.raises(InputError, match="cut short"):
        list(open_source(survey))
