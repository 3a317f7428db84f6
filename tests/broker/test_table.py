from datetime import UTC, datetime

import numpy as np
import pytest

from cosat import ScenarioError
from cosat.table.table import Table

CLEAN = "time (s),x (m),on\n0,1234.5,true\n0.5,-0.25,false\n"
SAVED = {
    "clean": CLEAN,
    "german": "time (s);x (m);on\r\n0;1.234,5;TRUE\r\n0,5;-0,25;FALSE\r\n;;\r\n",
    "french": "time (s)\tx (m)\ton\n0\t1\u202f234,5\ttrue\n0,5\t\u22120,25\tfalse",
    "quoted": '"time (s)","x (m)","on"\n"0","1,234.5","true"\n"0.5","-0.25","false"\n',
    "quoted commas": 'time (s),x (m),on\n0,"1234,5",true\n"0,5","-0,25",false\n',
    "spaced": CLEAN.replace(",", ", "),
    "aligned": "time (s)  x [m]     on\n  0   1.2345D3   true\n0.5      -.25  false\n",
    "told": "sep=|\n" + CLEAN.replace(",", "|"),
    "titled": 'Pass 7,,\nStation,Kiruna,\nRate,2,\n,,\n# a 5" dish\n' + CLEAN,
    "row of units": "time,x,on\ns,m,-\n0,1234.5,true\n\n0.5,-0.25,false\n",
    "header in a comment": "# by numpy\n# " + CLEAN,
    "joined": CLEAN.replace("0.5,", "time (s),x (m),on\n0.5,"),
    "trailing": CLEAN.replace("\n", ",\n"),
}


def table(tmp_path, text, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    return Table(tmp_path / "t.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(form, encoding, tmp_path):
    read = table(tmp_path, SAVED[form], encoding)
    assert (read.names, read.units) == (["time", "x", "on"], ["s", "m", None])
    assert [read.numbers(k).tolist() for k in (0, 1)] == [[0, 0.5], [1234.5, -0.25]]
    assert read.flags(read.find("ON")) == [True, False]


def test_a_text_is_read_in_place_of_a_file_and_at_the_separator_that_is_given():
    assert Table("absent.csv", text=CLEAN).numbers(1).tolist() == [1234.5, -0.25]
    read = Table("the upload", text="a,b\n1,2 3 4 5 6 7 eight\n", separator=",")
    with pytest.raises(ScenarioError, match=r'the upload, line 2, column 2 \("b"\)'):
        read.numbers(1)


def test_the_mark_of_a_commented_header_is_no_column_of_an_aligned_table():
    assert Table("t", text="# t x\n1 2\n").names == ["t", "x"]


def test_without_a_header_columns_are_found_by_number_from_either_end(tmp_path):
    read = table(tmp_path, "1 2 x\n4 n/a 6\n7\n")
    assert (read.names, read.find(1), read.find("-1")) == ([], 0, 2)
    np.testing.assert_array_equal(read.numbers(2), [np.nan, 6, np.nan])


@pytest.mark.parametrize(
    "date",
    ["2026-03-29T04:00:00.5Z", "2026-088T04:00:00.5", "2026/03/29 06:00:00.500+02:00"],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_dates_are_read_into_utc(date, separator, tmp_path):
    read = table(tmp_path, f"when{separator}x\n{date}{separator}1\n")
    assert read.dates(0) == [datetime(2026, 3, 29, 4, 0, 0, 500_000, UTC)]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("t;x\n1;2\n2;1,234\n", r'line 3, column 2 \("x"\): .* decimals or thousands'),
        ("t;x\n1;0,5\n2;0,7\n3;0.5\n", "line 4, .* has a decimal point"),
        ("t,x\n1,2\n2,#DIV/0!\n", 'line 3, .* "#DIV/0!" is not a number'),
        ("t,x\n1,2\n2,1e999\n", "too large"),
        ("t,x\n", "no rows of data"),
    ],
)
def test_what_is_wrong_or_doubtful_is_refused_with_its_place(text, complaint, tmp_path):
    with pytest.raises(ScenarioError, match=complaint):
        table(tmp_path, text).numbers(1)


def test_a_date_whose_order_is_doubtful_is_refused(tmp_path):
    with pytest.raises(ScenarioError, match=r"line 2, .* should be a date like"):
        table(tmp_path, "t,x\n01/02/2026 04:00:00,1\n").dates(0)
