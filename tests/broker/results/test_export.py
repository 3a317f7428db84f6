"""Each format is read back by other code than wrote it."""

import csv

import duckdb
import mat4py
import numpy as np
import pytest

import cosat
from bench import command, run, shipped, toy
from cosat.results import export as exporting

TEXTS = ["=1+1", "-x", "007", 'a,"b"\né', "plain"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("export")
    run(
        toy("a", "Source", value="[t / 3, -t]", port={"shape": [2], "unit": "m/s"}),
        toy("2-b", "Source", step=2, value="2**62 + int(t)", port={"dtype": "int"}),
        toy("c", "Source", value="t > 1", port={"dtype": "bool"}),
        toy("d", "Source", value=f"{TEXTS!r}[int(t)]", port={"dtype": "str"}),
        out=out,
    )
    return out


def exported(folder, file, *patterns):
    cosat.export(folder, file, patterns)
    return file


@pytest.mark.parametrize("cells", [7, exporting.CELLS])
def test_csv_keeps_every_digit_and_text_stays_text(folder, tmp_path, monkeypatch, cells):
    monkeypatch.setattr(exporting, "CELLS", cells)
    with exported(folder, tmp_path / "x.csv").open(encoding="utf-8-sig", newline="") as file:
        columns = {title: cells for title, *cells in zip(*csv.reader(file), strict=True)}
    assert [*map(float, columns["a/out[0] (m/s)"])] == [t / 3 for t in range(5)]
    assert columns["2-b/out"] == [str(2**62), "", str(2**62 + 2), "", str(2**62 + 4)]
    assert columns["d/out"] == ["'=1+1", "'-x", "'007", *TEXTS[3:]]


def test_the_player_reads_an_exported_table_back(folder, tmp_path):
    file = str(exported(folder, tmp_path / "x.csv"))
    played = run(*(shipped(name, "player", file=file) for name in "acd"))
    assert cosat.diff(folder, played, ["a", "c", "d"]) == []


def test_parquet(folder, tmp_path):
    rows = duckdb.read_parquet(str(exported(folder, tmp_path / "x.parquet"))).fetchall()
    assert rows[1:3] == [(1, 1 / 3, -1, None, False, "-x"), (2, 2 / 3, -2, 2**62 + 2, True, "007")]


def test_matlab(folder, tmp_path):
    found = mat4py.loadmat(str(exported(folder, tmp_path / "x.mat", "a", "2-b")))
    assert found["a"]["out"]["values"] == [[t / 3, -t] for t in range(5)]
    assert (found["a"]["out"]["unit"], found["x2_b"]["out"]["topic"]) == ("m/s", "2-b/out")
    assert np.ravel(found["x2_b"]["out"]["t"]).tolist() == [0, 2, 4]


def test_pandas(folder):
    frame = cosat.load(folder).to_pandas()
    assert frame.loc[2.0].tolist() == [2 / 3, -2, 2**62 + 2, True, "007"]
    assert frame["2-b/out"].isna().tolist() == [False, True, False, True, False]
    assert frame.attrs["units"]["a/out[1]"] == "m/s"


def test_the_command_replaces_no_file_unasked_and_leaves_none_on_failure(folder, tmp_path):
    (tmp_path / "x.csv").write_text("mine")
    for name, complaint in (("x.csv", "exists"), ("x.xls", "Choose from"), ("x.oem", "position")):
        result = command("export", folder, name, cwd=tmp_path)
        assert (result.returncode, complaint in result.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert command("export", folder, "x.csv", "--overwrite", cwd=tmp_path).returncode == 0
