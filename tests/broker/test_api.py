"""The Python counterparts of the commands."""

import os
from importlib import import_module

import numpy as np
import pytest
from junitparser import JUnitXml

import cosat
from bench import command, save, scenario, toy

RAMP = scenario(
    toy("a", "Source", port={"unit": "m"}),
    checks=[{"topic": "a/out", "below": 3, "name": "low"}],
    name="ramp",
)


class Notes(cosat.Listener):
    def __init__(self):
        self.heard = []

    def started(self, name, folder):
        self.heard.append((name, folder))

    def progress(self, done, total):
        self.heard.append((done, total))


def test_check_gives_the_topics_and_prints_as_the_command_does(tmp_path):
    wiring = cosat.check(RAMP, duration="1 min")
    assert (wiring.name, wiring.federates, wiring.warnings) == ("ramp", ["a"], [])
    assert wiring.topics["a/out"].unit == "m"
    printed = command("check", save(tmp_path / "s.json", RAMP), "--duration", 60, cwd=tmp_path)
    assert printed.stdout == f"{wiring}\n"
    assert printed.stdout.endswith("ramp is valid: 1 federate, 60 s, gauss-seidel.\n")


def test_check_raises_with_the_problem():
    with pytest.raises(cosat.ScenarioError, match='Did you mean "value"'):
        cosat.check(RAMP, params={"a.valeu": 1})


def test_run_writes_junit_also_when_it_raises(tmp_path):
    file = tmp_path / "j.xml"
    cosat.run(RAMP, placement="single", junit=file)
    (suite,) = JUnitXml.fromfile(str(file))
    assert (suite.name, suite.tests, suite.failures, suite.errors) == ("ramp", 2, 1, 0)

    with pytest.raises(cosat.ScenarioError):
        cosat.run(RAMP, placement="cloud", junit=str(file))
    (suite,) = JUnitXml.fromfile(str(file))
    assert (suite.tests, suite.errors) == (1, 1)


def test_run_replaces_no_other_file_with_junit(tmp_path):
    file = save(tmp_path / "s.json", RAMP)
    with pytest.raises(cosat.ScenarioError, match="not a JUnit file"):
        cosat.run(file, junit=file)
    assert cosat.check(file).name == "ramp"


def test_a_pipe_or_a_link_is_written_to_and_never_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    recording = cosat.run(RAMP, placement="single", junit=pipe)
    assert b"<testsuite" in os.read(reader, 1000)
    os.close(reader)
    assert pipe.is_fifo()

    for name in ("link.xml", "link.csv"):
        (tmp_path / f"real-{name}").touch()
        (tmp_path / name).symlink_to(f"real-{name}")
    cosat.run(RAMP, placement="single", junit=tmp_path / "link.xml")
    cosat.export(recording, tmp_path / "link.csv", overwrite=True)
    assert [path.is_symlink() for path in tmp_path.glob("link.*")] == [True, True]
    assert all(path.read_bytes() for path in tmp_path.glob("real-*"))


def test_times_take_units_as_the_flags_do(tmp_path):
    assert cosat.run(RAMP, placement="single", wait="1 min", real_time="1000").complete
    with pytest.raises(cosat.ScenarioError, match="--timeout should be above 0, not 1 kg"):
        cosat.sweep(RAMP, out=tmp_path, timeout="1 kg")


@pytest.mark.parametrize("name", ["a\0b.csv", "x" * 5000 + ".csv"], ids=["NUL", "too long"])
def test_a_path_that_no_file_can_have_is_refused(tmp_path, name):
    for flag in ("out", "junit"):
        with pytest.raises(cosat.ScenarioError, match="path"):
            cosat.run(RAMP, placement="single", **{flag: tmp_path / name})
    with pytest.raises(cosat.ScenarioError, match="path"):
        cosat.export(tmp_path, tmp_path / name)


def test_a_listener_hears_of_the_new_folder_and_of_the_end(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notes = Notes()
    cosat.run(RAMP, out=True, placement="single", listener=notes)
    (folder,) = tmp_path.glob("runs/ramp-*")
    assert notes.heard[0] == ("ramp", folder.relative_to(tmp_path))
    assert notes.heard[-1] == (4, 4)
    assert (folder / "report.html").is_file()


def test_export_takes_a_recording_whose_folder_is_gone_and_replaces_only_if_asked(tmp_path):
    recording = cosat.run(RAMP, placement="single")
    file = tmp_path / "ramp.csv"
    file.write_text("mine")
    with pytest.raises(cosat.ScenarioError, match="exists"):
        cosat.export(recording, file)
    assert file.read_text() == "mine"
    cosat.export(recording, str(file), "a", overwrite=True)
    assert np.loadtxt(file, delimiter=",", skiprows=1).tolist() == [[t, t] for t in range(5)]


def test_sweep_gives_the_table_resumes_and_runs_one_case(tmp_path):
    slopes = {"a.value": {"grid": ["t / 2", "t", "1 / (2 - t)"]}}
    campaign = cosat.sweep(RAMP, vary=slopes, out=tmp_path / "camp", workers=1)
    assert campaign.outcomes == {"pass": 1, "fail": 1, "error": 1}
    assert not campaign.passed
    assert str(campaign).startswith("ramp: 1 of 3 passed")
    table = campaign.to_pandas()
    assert table["verdict"].tolist() == ["pass", "fail", "error"]
    assert table["low (m)"][:2].tolist() == [2, 4]

    notes = Notes()
    assert cosat.sweep(campaign.folder, cases=2, listener=notes).outcomes["pass"] == 2
    assert notes.heard[-1] == (6, 6)
    alone = cosat.sweep(campaign.folder, case=1, out=tmp_path / "alone")
    assert alone["a/out"].values[-1] == 4


def test_sweep_finds_a_class_in_a_package_that_only_the_caller_can_import(tmp_path, monkeypatch):
    model = "import cosat\nclass One(cosat.Federate):\n    outputs = {'out': cosat.Port()}\n"
    model += "    def step(self, t, dt, inputs): return {'out': 1}\n"
    (tmp_path / "own_models").mkdir()
    (tmp_path / "own_models/__init__.py").touch()
    (tmp_path / "own_models/one.py").write_text(model)
    monkeypatch.syspath_prepend(tmp_path)
    document = RAMP | {"federates": [{"name": "a", "model": import_module("own_models.one").One}]}
    assert cosat.sweep(document, cases=1, out=tmp_path / "camp").passed


@pytest.mark.parametrize("flag", [{"workers": 0}, {"timeout": 0}, {"case": -1}, {"cases": 0}])
def test_sweep_refuses_what_its_command_refuses_and_writes_nothing(tmp_path, flag):
    with pytest.raises(cosat.ScenarioError):
        cosat.sweep(RAMP, out=tmp_path / "camp", **flag)
    assert list(tmp_path.iterdir()) == []
