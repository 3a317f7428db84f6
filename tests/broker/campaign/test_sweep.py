import csv
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import cosat
from bench import (
    COSAT,
    command,
    ending,
    free_address,
    is_alive,
    save,
    scenario,
    shipped,
    wait_until,
)

MODEL = """
import os, time
from pathlib import Path
import cosat, shape

class Decay(cosat.Federate):
    class Params(cosat.Params):
        start: float = 1.0
        do: str = "pass"
        table: Path
    outputs = {"y": cosat.Port(unit="m"), "noise": cosat.Port()}
    def initialize(self, inputs):
        self.rate = float(self.params.table.read_text())
        with open(os.environ["COUNTER"], "a") as counter:
            print(os.getpid(), file=counter)
        exec(self.params.do)
        return self.step(0, 0, inputs)
    def step(self, t, dt, inputs):
        y = self.params.start * shape.fall(self.rate * (t + dt))
        return {"y": y, "noise": self.rng.random()}
"""
CHECKS = [
    {"name": "=low <i>", "topic": "a/y", "below": "0.5 m", "when": "finally"},
    {"name": "noise", "topic": "a/noise", "statistic": "mean", "below": 1},
]


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Writes bench/s.json. Each case that starts leaves its process id in the file `started`."""
    monkeypatch.setenv("COUNTER", str(tmp_path / "started"))

    def write(cases, do="pass", **vary):
        vary = {"a.start": {"uniform": [0, 16]}} | {f"a.{key}": vary[key] for key in vary}
        entry = shipped("a", "decay.py:Decay", table="rate.txt", do=do)
        sweep = {"cases": cases, "vary": vary}
        save(tmp_path / "bench/s.json", scenario(entry, checks=CHECKS, sweep=sweep))
        files = {"decay.py": MODEL, "shape.py": "fall = lambda t: 2**-t", "rate.txt": "1"}
        for name, text in (files | {"other.txt": "1.0"}).items():
            (tmp_path / "bench" / name).write_text(text)

    return write


def table(folder):
    with (folder / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def finished(folder):
    path = folder / "cases.jsonl"
    return path.read_bytes().count(b"\n") if path.exists() else 0


def test_a_campaign_gives_a_table_a_report_and_a_command_that_reruns_a_case(
    project, tmp_path, show
):
    project(20)
    result = command("sweep", "bench/s.json", "--out", "my camp", "--workers", "2", cwd=tmp_path)
    rows = table(tmp_path / "my camp")
    starts = np.array([float(row["a.start"]) for row in rows])
    assert [float(row["'=low <i> (m)"]) for row in rows] == (starts / 16).tolist()
    assert [row["verdict"] == "pass" for row in rows] == (starts < 8).tolist()
    assert (result.returncode, f"{(starts < 8).sum()} of 20 passed" in result.stdout) == (1, True)
    assert len(set((tmp_path / "started").read_text().split())) <= 2

    page = show(tmp_path / "my camp")
    assert page.inner_text("h2 >> nth=0") == "=low <i>"
    envelope, histogram = page.locator(".plot").all()[:2]
    assert envelope.evaluate("plot => plot._fullData[1].y[0]") == pytest.approx(starts.max())
    assert sum(histogram.evaluate("plot => plot.data[0].y")) == 20
    line = page.inner_text("code >> nth=0")
    assert line == f"cosat sweep 'my camp' --case {starts.argmax()}"
    subprocess.run(f"{COSAT}{line[5:]} --out alone", shell=True, cwd=tmp_path, timeout=100)
    alone = cosat.load(tmp_path / "alone")
    assert alone["a/noise"].values.mean() == float(rows[starts.argmax()]["noise"])


def test_a_case_that_raises_crashes_hangs_or_is_invalid_is_a_row(project, tmp_path):
    deeds = ["1 / 0", "os.kill(os.getpid(), 11)", "time.sleep(99)", 5, "pass"]
    project(1, do="pass")
    vary = f'a.do={{"grid": {str(deeds).replace(chr(39), chr(34))}}}'
    flags = ["--vary", vary, "--timeout", "4", "--out", "camp"]
    assert command("sweep", "bench/s.json", *flags, cwd=tmp_path).returncode == 1
    *errors, last = (row["error"] for row in table(tmp_path / "camp"))
    causes = ["ZeroDivisionError", "signal 11", "over 4 s", "should be a valid string"]
    assert ([cause in error for cause, error in zip(causes, errors, strict=True)], last) == (
        [True] * 4,
        "",
    )
    assert not any(map(is_alive, (tmp_path / "started").read_text().split()))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_campaign_resumes_without_redoing_a_case(project, start, tmp_path, how):
    many = "len(Path('started').read_text().split()) > 4"
    project(12, do=f"while {many} and not os.path.exists('go'): time.sleep(0.05)")
    sweep = start("sweep", "bench/s.json", "--out", "camp", "--workers", "2")
    wait_until(lambda: finished(tmp_path / "camp") >= 2)
    wait_until(lambda: len((tmp_path / "started").read_text().split()) > 4)
    assert "Another sweep is at work" in command("sweep", "camp", cwd=tmp_path).stderr
    sweep.send_signal(how)
    assert ending(sweep)[0] == (130 if how == signal.SIGINT else -9)
    wait_until(lambda: not any(map(is_alive, (tmp_path / "started").read_text().split())))
    kept = finished(tmp_path / "camp")
    with (tmp_path / "camp/cases.jsonl").open("a") as file:
        file.write('{"case": 11, "che')
    (tmp_path / "started").unlink()
    (tmp_path / "go").touch()
    command("sweep", "camp", "--cases", "14", cwd=tmp_path)
    assert len((tmp_path / "started").read_text().split()) == 14 - kept
    assert [(row["case"], row["error"]) for row in table(tmp_path / "camp")] == [
        (str(k), "") for k in range(14)
    ]


def test_the_cases_of_different_code_or_flags_are_never_mixed(project, tmp_path):
    project(2)
    command("sweep", "bench/s.json", "--out", "camp", cwd=tmp_path)
    assert "the flags differ" in command("sweep", "camp", "--seed", "9", cwd=tmp_path).stderr
    assert "would hide some" in command("sweep", "camp", "--cases", 1, cwd=tmp_path).stderr
    assert "is varied" in command("sweep", "camp", "--set", "a.start=1", cwd=tmp_path).stderr
    (tmp_path / "bench/shape.py").write_text("fall = lambda t: 3**-t")
    result = command("sweep", "bench/s.json", "--out", "camp", cwd=tmp_path)
    assert (result.returncode, "shape.py has changed" in result.stderr) == (2, True)


def test_a_file_that_changes_meanwhile_stops_the_campaign(project, tmp_path):
    project(4, do="self.params.table.write_text('2')")
    result = command("sweep", "bench/s.json", "--out", "camp", cwd=tmp_path)
    assert (result.returncode, finished(tmp_path / "camp")) == (3, 0)
    assert "rate.txt has changed during the campaign" in result.stderr


def test_dask_gives_the_same_table_with_no_shared_files_and_a_worker_killed(
    project, start, tmp_path
):
    gate = f"while not os.path.exists({str(tmp_path / 'go')!r}): time.sleep(0.05)\n"
    gate += "if self.params.start > 14: 1 / 0"
    project(10, do=gate, table={"choice": ["rate.txt", "other.txt"]})
    address, started, processes = free_address(), tmp_path / "started", []
    quiet = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    lines = [["scheduler", "--port", address.rpartition(":")[2], *quiet]]
    lines += [["worker", address, "--nthreads", "1", "--no-nanny", *quiet]] * 2
    try:
        for line in lines:
            environment = os.environ | {"TMPDIR": str(tmp_path)}
            dask = [sys.executable, "-m", "dask", *line]
            processes.append(
                subprocess.Popen(dask, cwd="/", env=environment, stderr=subprocess.DEVNULL)
            )
        sweep = start("sweep", "bench/s.json", "--out", "far", "--scheduler", address)
        wait_until(lambda: started.exists() and len(started.read_text().split()) == 2, 120)
        shutil.move(tmp_path / "bench", tmp_path / "hidden")
        orphans = psutil.Process(processes[1].pid).children()
        processes[1].kill()
        (tmp_path / "go").touch()
        assert ending(sweep)[0] == 1
        assert psutil.Process(processes[2].pid).children() == []
        wait_until(lambda: orphans and not any(is_alive(orphan.pid) for orphan in orphans))
    finally:
        for process in processes:
            process.kill()
            process.wait()
    shutil.move(tmp_path / "hidden", tmp_path / "bench")
    command("sweep", "bench/s.json", "--out", "near", cwd=tmp_path)
    assert table(tmp_path / "far") == table(tmp_path / "near")
    assert {row["verdict"] for row in table(tmp_path / "far")} == {"pass", "fail", "error"}


def test_a_case_of_the_shipped_campaign_gives_the_same_bits_after_others_as_alone(tmp_path):
    check = {"name": "rate", "topic": "dynamics/rate", "below": 1, "when": "finally"}
    save(tmp_path / "s.json", {"extends": "detumble-campaign", "duration": 60, "checks": [check]})
    command("sweep", "s.json", "--cases", "3", "--workers", "1", "--out", "camp", cwd=tmp_path)
    command("sweep", "camp", "--case", "2", "--out", "alone", cwd=tmp_path)
    rate = np.degrees(cosat.load(tmp_path / "alone")["dynamics/rate"].values)
    row = table(tmp_path / "camp")[2]
    assert rate[0] == pytest.approx([float(row[f"dynamics.rate[{k}] (deg/s)"]) for k in range(3)])
    assert cosat.load(tmp_path / "alone").checks[0].value == float(row["rate (rad/s)"])
