"""No value of a flag ends in a traceback. The commands run in this process, which is quick."""

import signal
import sys
from pathlib import Path

import pytest

from bench import run, save, scenario, toy
from cosat.cli import main

LONG = "x" * 5000


@pytest.mark.parametrize(
    "line",
    [
        "run s.json --junit .",
        "run s.json --junit LONG",
        "run s.json --out loop",
        "check s.json --duration \udcff",
        "sweep LONG",
        "sweep s.json --out LONG",
        "sweep s.json --workers 99999999999",
        "sweep s.json --scheduler tls://127.0.0.1:1",
        "compose s.json --out loop/x",
        "export done LONG",
        f"diff done done --atol {10**400}",
        "passes LONG --latitude 0 --longitude 0",
    ],
    ids=lambda line: f"{line!a:.50}",
)
def test_an_odd_value_is_bad_input(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "s.json", scenario(toy("a", "Source"), checks=[{"topic": "a/out", "below": 9}]))
    Path("loop").symlink_to("loop")
    if "done" in line:
        run(toy("a", "Source"), out="done")
    monkeypatch.setattr(sys, "argv", ["cosat", *line.replace("LONG", LONG).split()])
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(main.app, "registered_commands", [])
    with pytest.raises(SystemExit) as ending:
        main.main()
    assert ending.value.code == 2
    assert capsys.readouterr().err
