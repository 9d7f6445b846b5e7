import io
import math
import re

import numpy as np
import pytest

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.tables import TableOptions, read_table

CLEAN = [[1.5, -2.25], [1200.5, 4.0], [0.125, 6.5]]
CSV = "x,y\n1.5,-2.25\n1200.5,4\n0.125,6.5\n"
ARFF = (
    "% A remark\n@RELATION r\n@ATTRIBUTE x REAL\n@attribute 'y pos' numeric\n"
    "@attribute class {1,2}\n@DATA\n1.5,-2.25,1\n1200.5, 4, 2 % late\n0.125,6.5,2\n"
)
AS_SAVED = {
    "csv": CSV,
    "tsv": CSV.replace(",", "\t"),
    "spaces and no header": "  1.5   -2.25\n1200.5 4\n0.125\t6.5",
    "semicolons and decimal commas": "x;y\n1,5;-2,25\n1200,5;4\n0,125;6,5\n",
    "grouped thousands": "x;y\n1,5;-2,25\n1.200,5;4\n0,125;6,5\n",
    "quoted decimal commas": 'x,y\n"1,5","-2,25"\n"1200,5",4\n"0,125","6,5"\n',
    "a title above the header": "Survey of site 3, 2024\n\n" + CSV,
    "a row of units": CSV.replace("x,y\n", "x,y\nm,m\n"),
    "blank and empty rows": CSV.replace("4\n", "4\n\n,\n\n"),
    "a byte order mark": "\ufeff" + CSV,
    "utf-16": CSV.encode("utf-16"),
    "a Windows code page": ("Größe\n" + CSV).encode("cp1252"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "comments": "# made by hand\n" + CSV.replace("4\n", "4 # odd\n% skipped\n"),
    "a text column": 'name,x,y\nA,1.5,-2.25\n"B, left",1200.5,4\nC,0.125,6.5\n',
    "ids and labels": "id,x,y,label\n7,1.5,-2.25,1\n8,1200.5,4,1\n9,0.125,6.5,2\n",
    "the index of pandas": ",x,y\n0,1.5,-2.25\n1,1200.5,4\n2,0.125,6.5\n",
    "y before x": "y,x\n-2.25,1.5\n4,1200.5\n6.5,0.125\n",
    "a trailing delimiter": CSV.replace("\n", ",\n"),
    "Excel's hint": "sep=|\n" + CSV.replace(",", "|"),
    "a total": "name,x,y\nA,1.5,-2.25\nB,1200.5,4\nC,0.125,6.5\nTotal,1202.125,8.25\n",
    "two files joined": CSV.replace("4\n", "4\nx,y\n"),
    "exponents and a true minus": "x,y\n15e-1,−2.25\n1.2005E3,+4\n.125,6.5\n",
    "arff": ARFF,
}


@pytest.fixture
def read(tmp_path):
    def read(content, truth=False, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, TableOptions(**options), truth)

    return read


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_table_as_people_save_it_gives_the_clean_points(read, form):
    assert read(AS_SAVED[form]).points.tolist() == CLEAN


@pytest.mark.parametrize(
    ("text", "doubt", "options", "points"),
    [
        ("x;y\n1.234;2\n", "--decimal", {"decimal": ","}, [[1234, 2]]),
        ("x\n1,5\n2,5\n", "one number or two", {"decimal": ","}, [[1.5], [2.5]]),
        ("site\n1,5\n2,5\n", "one number or two", {"delimiter": ","}, [[1, 5], [2, 5]]),
        ("1,5\n2\n3,25\n", "one number or two", {"decimal": ","}, [[1.5], [2], [3.25]]),
        ("1,05\n2,50\n", "one number or two", {"delimiter": ","}, [[1, 5], [2, 50]]),
        ("0,1\n.5,2\n.5,3\n", "header or a point", {"skip_lines": 1}, [[0.5, 2], [0.5, 3]]),
        ("2\n.5 1\n.5 2\n", "--skip-lines 1", {"skip_lines": 1}, [[0.5, 1], [0.5, 2]]),
        ("x,y,mass\n1,2,3\n", "--columns 1,2", {"columns": "x,Y"}, [[1, 2]]),
        (
            ".5 .5 1\n.5 1.5 1\n.5 2.5 2\n",
            "coordinates or labels",
            {"columns": "2-3"},
            [[0.5, 1], [1.5, 1], [2.5, 2]],
        ),
    ],
)
def test_a_doubt_is_refused_and_an_option_settles_it(read, text, doubt, options, points):
    with pytest.raises(InputError, match=doubt):
        read(text)
    assert read(text, **options).points.tolist() == points


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows of numbers"),
        ("x,y\n", "no rows of numbers"),
        ("x,y\n1.5,2\n3.5,4 m\n5.5,6\n", "y: line 3: '4 m' is not a number"),
        ("x,y\n1.5,2\n3.5\n5.5,6\n", "line 3 has 1 cells"),
        ("x,y\n1,2\n3\n4,5\n", "line 2: 1,2 may be one number or two"),
        ("x,y,note\n1,2,left, far\n3,4,b\n5,6,c\n", "line 2"),
        ('x,y,note\n1,2,"open\n3,4,b\n5,6,c\n', "line 2 opens a quote"),
        ("x,y\n1,\n2,\n", "y has no values"),
        (",".join("abcdefghi") + "\n" + ",".join(["1.5"] * 9), "the limit is 8"),
        (ARFF + "{0 1.5}\n", "line 10 is a sparse row"),
        (ARFF + "1,2\n", "line 10 has 2 values for 3"),
        (b"PK\x03\x04 and so on", "save the table as CSV"),
        (npy(np.zeros((2, 2, 2))), "its shape is (2, 2, 2)"),
        (npy(np.zeros((9, 2)))[:-5], "cut short"),
        (npy(np.array(["ab"]))[:-1] + b"9", "its text is damaged"),
    ],
)
def test_a_damaged_table_is_refused_with_its_name_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=f"table.csv: .*{re.escape(cause)}"):
        read(content)


def test_a_misspelt_column_gets_the_nearest_name(read):
    with pytest.raises(InputError, match="did you mean 'north'"):
        read("east,north\n1,2\n", columns="east,nrth")


@pytest.mark.parametrize("word", ["", "NA", "n/a", "?", "NaN", "#N/A", "null"])
def test_a_missing_coordinate_keeps_its_row(read, word):
    first, second = read(f"x,y\n{word},2.5\n3.5,4.5\n").points.tolist()
    assert math.isnan(first[0]) and (first[1], second) == (2.5, [3.5, 4.5])


def test_map_coordinates_keep_every_digit(read):
    assert read("x,y\n500000.01,5400000.02\n").points.tolist() == [[500000.01, 5400000.02]]
    assert read(CSV).points.dtype == np.float32


def test_an_npy_keeps_its_precision_and_its_field_names(read):
    assert read(npy(np.array(CLEAN))).points.dtype == np.float64
    rows = np.array([(1.5, 2.5, 7)], [("x", "f4"), ("y", "f4"), ("label", "i4")])
    table = read(npy(rows), truth=True)
    assert (table.points.tolist(), table.truth.tolist()) == ([[1.5, 2.5]], [7])


def test_spellings_of_one_class_are_one_class_but_letters_keep_their_case(read):
    names = ["Tür", "tu\u0308r", "Tür.", "a", "A"]
    table = read("x,label\n" + "".join(f"1.5,{name}\n" for name in names), truth=True)
    assert table.truth.tolist() == ["Tür", "Tür", "Tür", "a", "A"]


def test_a_row_with_no_true_label_is_refused(read):
    with pytest.raises(InputError, match="point 2 has no true label"):
        read("x,label\n1.5,a\n2.5,\n", truth=True)


@pytest.mark.parametrize("name", ["Aggregation.dat", "mouse.dat", "pathbased.dat", "t4.8k.dat"])
def test_the_papers_tables_read_as_numpy_reads_them(data, name):
    path = data / "paper" / name
    expected = np.loadtxt(path, np.float32, usecols=(0, 1))
    assert np.array_equal(read_table(path, TableOptions(precision="float32")).points, expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_mangled_tables_give_points_or_one_line_of_error(read, seed):
    rng = np.random.default_rng(seed)
    samples = [each.encode() if isinstance(each, str) else each for each in AS_SAVED.values()]
    samples += [npy(np.array(CLEAN)), npy(np.zeros(2, [("x", "f4"), ("label", "U2")]))]
    pieces = [*(bytes([byte]) for byte in b",;\t \n\r\"'#%.-e019?{@\\\0\xff"), b"inf", b"9" * 400]
    pieces += ["²٣½\u2028".encode(), b"1e999", b"\n\n", b"@data\n", b"label", b"nan"]
    choices = [{}, {}, {"decimal": ","}, {"skip_lines": 2}, {"columns": "1-2"}, {"delimiter": " "}]
    outcomes = set()
    for _ in range(400):
        raw = bytearray(samples[rng.integers(len(samples))])
        for _ in range(rng.integers(1, 6)):
            place = rng.integers(len(raw) + 1)
            raw[place : place + rng.choice([0, 1, 1, 9])] = pieces[rng.integers(len(pieces))]
        try:
            table = read(bytes(raw), rng.random() < 0.5, **choices[rng.integers(len(choices))])
        except InputError as error:
            assert "\n" not in str(error), raw
            outcomes.add("refused")
        else:
            assert len(table.points) and table.points.shape[1] == len(table.names), raw
            assert table.truth is None or len(table.truth) == len(table.points), raw
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
