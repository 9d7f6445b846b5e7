import io
import re
import sys

import numpy as np
import pytest

from lin_dbscan_ros.cli.main import main

# With gamma 1, the first two cells touch at a corner, and the third stands alone.
TABLE = "name;x;y\nA;0,5;0,5\nB;3,5;3,5\nC;1,5;1,5\nD;3,6;3,6\n"


@pytest.fixture
def cluster(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def cluster(text, *words):
        (tmp_path / "points.csv").write_text(text)
        code = main(["cluster", "points.csv", *words])
        out, err = capsys.readouterr()
        return code, [int(line) for line in out.splitlines()], err

    return cluster


def blobs():
    truth = np.repeat([0, 1, 2], 150)
    points = np.random.default_rng(0).random((450, 2)) + np.array([[0, 0], [4, 0], [2, 5]])[truth]
    return "".join(f"{x:.4f},{y:.4f}\n" for x, y in points), truth.tolist()


def test_one_label_a_line_in_the_order_of_the_rows(cluster):
    assert cluster(TABLE, "--gamma", "1")[:2] == (0, [0, 1, 0, 1])


def test_min_pts_makes_noise_of_sparse_cells(cluster):
    assert cluster(TABLE, "--gamma", "1", "--min-pts", "2")[1] == [-1, 0, -1, 0]


def test_columns_are_chosen_by_name_or_number(cluster):
    text = "a,b\n0.5,0.5\n0.5,9.5\n"
    assert cluster(text, "--gamma", "1", "--columns", "a")[1] == [0, 0]
    assert cluster(text, "--gamma", "1", "--columns", "2")[1] == [0, 1]


def test_a_row_with_a_missing_coordinate_is_noise_unless_assigned(cluster):
    text = TABLE + "E;3,4;\n"
    _, labels, err = cluster(text, "--gamma", "1")
    assert labels[-1] == -1 and "--missing assign" in err
    assert cluster(text, "--gamma", "1", "--missing", "assign")[1] == [0, 1, 0, 1, 1]


def test_with_no_gamma_it_picks_one_and_says_which(cluster):
    pytest.importorskip("scipy")
    text, truth = blobs()
    _, labels, err = cluster(text)
    assert labels == truth
    assert cluster(text, "--gamma", re.search(r"chose --gamma (\S+):", err)[1])[1] == truth


def test_standard_input_is_read(capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TABLE.encode())))
    assert main(["cluster", "-", "--gamma", "1"]) == 0
    assert capsys.readouterr().out == "0\n1\n0\n1\n"


def test_hulls_are_plotted_and_an_existing_plot_is_kept(cluster, tmp_path):
    pytest.importorskip("matplotlib")
    pytest.importorskip("scipy")
    text = "$\\broken{$,y\n" + blobs()[0] + "9,9\n9.1,9.1\n"  # No formula, and a flat hull.
    assert cluster(text, "--gamma", "0.5", "--plot", "hulls.png")[0] == 0
    plot = (tmp_path / "hulls.png").read_bytes()
    assert plot.startswith(b"\x89PNG")
    code, labels, err = cluster(TABLE, "--gamma", "1", "--plot", "hulls.png")
    assert (code, labels, (tmp_path / "hulls.png").read_bytes()) == (2, [], plot)
    assert "--force" in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--gamma", "0"], "gamma must be"),
        (["--gamma", "nan"], "gamma must be"),
        (["--gamma", "1", "--min-pts", "0"], "--min-pts must be"),
        (["--gamma", "1", "--columns", "name"], "points.csv: name: line 2"),
    ],
)
def test_bad_input_gives_one_line_and_no_labels(cluster, words, cause):
    code, labels, err = cluster(TABLE, *words)
    assert (code, labels, err.count("\n")) == (2, [], 1)
    assert cause in err


def test_dbscans_options_are_converted_and_reported(cluster):
    text, truth = blobs()
    code, labels, err = cluster(text + "9,9\n", "--eps", "0.4", "--min-samples", "6")
    assert (code, labels) == (0, [*truth, -1])
    assert re.search(r"chose --gamma 0\.\d+ --min-cluster-size 6: ARI 1.00", err)


@pytest.mark.parametrize("words", ["--min-samples 3", "--eps 1 --gamma 1", "--eps 1 --min-pts 2"])
def test_dbscans_options_do_not_mix_with_ours(cluster, words):
    code, labels, err = cluster(TABLE, *words.split())
    assert (code, labels) == (2, []) and "--eps" in err
