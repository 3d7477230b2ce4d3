"""Tables of points as people save them, and the tables that we write."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import kneadflow as kf
from kneadflow.cli import main
from kneadflow.cli.point_files import read_points
from kneadflow.methods.containers import labelled_points
from kneadflow.methods.written_numbers import WrittenNumbers

LORENZ = kf.load_model("lorenz")
POINTS = {"r": [28, 1250.25], "sigma": [10, 10.5]}
SAVED = {
    "semicolons": "r;sigma\n28;10\n1250.25;10.5\n",
    "tabs": "r\tsigma\r\n28\t10\r\n1250.25\t10.5",
    "bars": "| r | sigma |\n| 28 | 10 |\n| 1250.25 | 10.5 |\n",
    "spaces": "  r     sigma\n 28      10  # classic\n1250.25\t10.5\n",
    "NumPy": "# r sigma\n2.8e+01 1.0e+01\n1.25025e+03 1.05e+01\n",
    "decimal commas": "r;sigma\n28;10\n1250,25;10,5\n",
    "quoted decimal commas": 'r,sigma\r28,10\r"1.250,25","10,5"\r',
    "thousands": 'r,sigma\n28,10\n"1,250.25",10.500\n',
    "spaces between thousands": "r;sigma\n28;10\n1\u202f250,25;10,500\n",
    "titles": "sep=;\nPoints in r and sigma\nb;fixed\n\nr;sigma\n28;10\n1250.25;10.5\n",
    "a title with commas": "A scan of b, r, sigma\nr\tsigma\n28\t10\n1250.25\t10.5\n",
    "remarks": "# r, sigma, b\nr,sigma # two\n# r is large\n28,10 # classic, chaotic\n#30,10\n1250.25,10.5\n",
    "gaps": "r,sigma,\n,,\n28,10,\n  \n1250.25,10.5,,\n,,\n",
    "case and spaces": ' R , " Sigma "\n28, 10\n 1250.25 ,10.5\n',
    "Greek, and formulas": "Σ,r\n20/2,2.8×10^1\n21/2,１２５０.２５\n",
    "joined files": "r,sigma\n28,10\nr,sigma\n1250.25,10.5\n",
    "a status": "R,status,σ\n28,complete,10\n1250.25,pending,10.5\n",
    "an index": ",r,sigma\n0,28,10\n1,1250.25,10.5\n",
    "labels": "#,date,r,sigma,note\n1,2024-01-05,28,10,a # b\n2,2024-01-06,1250.25,10.5\n",
    "labels with #": "name,r,sigma\n#1,28,10\n# a remark, with, commas\n#2,1250.25,10.5\n",
}


def read(tmp_path, text, encoding="utf-8", model=LORENZ):
    (tmp_path / "in.csv").write_bytes(text.encode(encoding))
    return read_points(str(tmp_path / "in.csv"), model, {})


@pytest.mark.parametrize("form", SAVED)
def test_each_form_gives_the_points_of_the_clean_file(tmp_path, form):
    points, _ = labelled_points(LORENZ, read(tmp_path, SAVED[form]))
    assert {name: points[name].values.tolist() for name in LORENZ.parameters if name in points} == POINTS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_each_encoding_keeps_the_labels(tmp_path, encoding):
    table = read(tmp_path, "name;r\nRössler #1;28\ncafé;13,9\n", encoding)
    assert table.values.tolist() == [["Rössler #1", 28], ["café", 13.9]]


@pytest.mark.parametrize(
    "text", ["r\n28,5\n-1,25\n", "r,\n28.5,\n-1.25,\n", "r\n28.5,\n−1.25;\n", "My r\nr\n28.5\n-1.25"]
)
def test_one_column(tmp_path, text):
    assert read(tmp_path, text).to_dict("list") == {"r": [28.5, -1.25]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r,sigm\n28,8/3\n", "no parameter 'sigm'; did you mean 'sigma'?"),
        ("r;sigm\n28;2,5\n29;?\n", "no parameter 'sigm'"),
        ("r,status,sigm\n28,complete,3\n", "no parameter 'sigm'"),
        ("rho,sigma,status\n28,10,complete\n", "no parameter 'rho'"),
        ("rho,sigma\n28,10\n", "no parameter 'rho'; choose from"),
        ("Title\nx;y\n28;10\n", "no parameter 'x'"),
        ("name,note\na,b\n", "no column ('name', 'note') is a parameter of lorenz"),
        ("28,10\n29,11\n", "no parameter '28'"),
        ("r values\n28,10\n29,11\n", "in.csv"),
        ("r,sigma\n28,5,10,5\n", "line 2: has more values than line 1 has names"),
        ("r,sigma,\n28,5,10\n", "line 2: has more values"),
        ("r,sigma\n28,10\n\n29\n", "line 4, sigma: has no value"),
        ("r,sigma\n28,10\n#N/A,10\n", "line 3, r: '#N/A' is not a finite number"),
        ("r,sigma\n-,1/s\n28,10\n", "line 2, r: '-' is not a finite number"),
        ("r,sigma\n28,inf\n", "line 2, sigma: 'inf' is not a finite"),
        ("r,sigma\n28,1e999\n", "is too large"),
        ("r;sigma\n1,250;10\n", "'1,250' may be 1.25 or 1250; write 1.2500 or 1250"),
        ("r;sigma\n1.250;10,5\n28.5;1\n", "'1.250' may be"),
        ("r,sigma\n28,2024-03-08\n", "looks like a date"),
        ("name,r\na,28\nb,2\nTotal,30\n", "line 4: holds the sums"),
        ("r,sigma,σ\n28,10,11\n", "the parameter sigma twice"),
        ("r,r\n28,10\n", "two columns have one name"),
        ("r,sigma\n", "has no points"),
        ("", "has no points"),
        ("PK\x03\x04", "is a workbook"),
    ],
)
def test_what_is_unclear_is_refused_by_its_cause(tmp_path, text, message):
    with pytest.raises(kf.InputError) as caught:
        read(tmp_path, text)
    assert message in str(caught.value)


def test_case_counts_where_it_tells_parameters_apart(tmp_path):
    model = kf.Model(map={"x": "a*x + A + mu"}, parameters={"a": 1, "A": 2, "mu": 3}, start=[0])
    assert read(tmp_path, "A,a,MU\n4,5,6\n", model=model).to_dict("list") == {"A": [4], "a": [5], "mu": [6]}


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=5), st.sampled_from(".,"))
def test_numbers_are_read_exactly_with_either_decimal_mark(values, mark):
    cells = [repr(value).replace(".", mark) for value in (*values, 0.5)]
    assert list(map(WrittenNumbers(cells).read, cells)) == [*values, 0.5]


def test_a_data_frame_is_tidied_like_a_file():
    table = pd.read_csv(io.StringIO('id, R,Sigma ,\n1,28,10,\n,,,\n3,"1250,25",10.5,\n'))
    points, _ = labelled_points(LORENZ, table)
    assert {name: points[name].values.tolist() for name in ("r", "sigma", "point")} == POINTS | {"point": [0, 2]}
    with pytest.raises(kf.InputError, match="read the file with its own separator"):
        kf.kneadings("lorenz", pd.read_csv(io.StringIO(SAVED["semicolons"])))
    with pytest.raises(kf.InputError, match="did you mean 'sigma'"):
        kf.kneadings("lorenz", pd.DataFrame({"r": [28], "sigm": ["8/3"]}))
    with pytest.raises(kf.InputError, match="points, row 1, r: has no value"):
        kf.kneadings("lorenz", pd.DataFrame({"r": [28, np.nan], "sigma": 10}))


def test_labels_stay_text_and_our_own_table_can_be_read_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("name;=note;symbols;r\n=1+1;@a;mine;13,9\n-x;007;mine;14\n")
    assert main(["point", "lorenz", "--points", "in.csv", "--length", "4", "--out", "first.csv"]) == 0
    assert main(["point", "lorenz", "--points", "first.csv", "--length", "2", "--out", "second.csv"]) == 0
    for name, words in ("first.csv", ["++++", "+---"]), ("second.csv", ["++", "+-"]):
        rows = list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        assert [(row["name"], row["'=note"]) for row in rows] == [("'=1+1", "'@a"), ("'-x", "'007")]
        assert [row["symbols"] for row in rows] == words


def test_the_codes_in_a_netcdf_file_are_listed_in_their_own_type(finished_store, tmp_path):
    assert main(["reduce", str(finished_store), "invariant", "--out", str(tmp_path / "p.nc")]) == 0
    with xr.open_dataset(tmp_path / "p.nc", decode_cf=False) as written:
        assert written.status.attrs["flag_values"].dtype == written.status.dtype
