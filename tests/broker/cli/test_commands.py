import json
import os
import pty
import re
import subprocess
from contextlib import suppress

import pytest

import cosat
from bench import COSAT, PLACEMENTS, command, save, scenario, toy


def test_a_new_project_checks_and_runs(tmp_path):
    assert "cosat run 'my bench/scenario.json'" in command("new", "my bench", cwd=tmp_path).stdout
    checked = command("check", "my bench/scenario.json", cwd=tmp_path)
    assert "other <- right/position" in checked.stdout
    assert not (tmp_path / "runs").exists()

    result = command("run", "my bench/scenario.json", cwd=tmp_path)
    assert result.returncode == 0
    assert "pass  the swing stays bounded: 1 m at t = 0 s" in result.stdout
    report = tmp_path / result.stdout.splitlines()[-1].removeprefix("Report: ")
    assert report.is_file()
    assert cosat.load(report.parent).passed


def test_new_touches_no_existing_file(tmp_path):
    (tmp_path / "masses.py").write_text("mine")
    assert command("new", ".", cwd=tmp_path).returncode == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_flags_override_the_scenario(tmp_path):
    save(tmp_path / "s.json", scenario(toy("a", "Settings")))
    flags = ["--mode", "jacobi", "--duration", "1 min", "--seed", "7", "--placement", "single"]
    flags += ["--set", "a.offset=[1, 2, 3] km", "--set", "a.rate=2", "--set", "a.label=x=y"]
    assert command("run", "s.json", "--out", "out", *flags, cwd=tmp_path).returncode == 0
    recording = cosat.load(tmp_path / "out")
    found, used = json.loads(recording["a/json"].values[0]), recording.manifest["scenario"]
    assert (found["offset"], found["rate"], found["label"]) == ([1000, 2000, 3000], 2, "x=y")
    assert (used["mode"], used["seed"], recording.manifest["duration"]) == ("jacobi", 7, 60)


def test_a_failed_check_exits_1_with_the_measured_value(tmp_path):
    check = {"topic": "a/out", "below": "200 cm"}
    save(tmp_path / "s.json", scenario(toy("a", "Source", port={"unit": "m"}), checks=[check]))
    result = command("run", "s.json", cwd=tmp_path)
    assert result.returncode == 1
    assert "FAIL  a/out below 200 cm: 400 cm at t = 4 s" in result.stdout


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "absent.json"],
        ["run", "."],
        ["run", "two-masses", "--set", "left.mass=-1"],
        ["run", "two-masses", "--set", "left"],
        ["run", "two-masses", "--duration", "soon", "--out", "out"],
        ["run", "two-masses", "--placement", "cloud"],
        pytest.param(["run", "two-masses", "--out", f"{__file__}/out"], id="out under a file"),
        ["check", "detumble", "--set", "dynamics.inertia=[1, 1, 3]"],
        ["models", "giro"],
        ["run", "two-masses", "--real-time", "0"],
        ["run", "two-masses", "--fail-on-overrun"],
        ["broker", "two-masses", "--bind", "localhost"],
        ["broker", "two-masses", "--wait", "soon"],
        ["broker", "two-masses", "--key", "absent.key"],
        ["federate", "two-masses", "lefty"],
        ["watch", "."],
    ],
    ids=" ".join,
)
def test_bad_input_exits_2_with_no_traceback_and_writes_nothing(tmp_path, arguments):
    result = command(*arguments, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr
    assert "Traceback" not in result.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("when", "time"), [(2, 2), ("setup", 0)])
def test_an_exception_in_a_model_exits_3_with_its_traceback(tmp_path, when, time):
    save(tmp_path / "s.json", scenario(toy("wheel", "Actor", when=when, do="1 / 0")))
    result = command("run", "s.json", cwd=tmp_path)
    assert result.returncode == 3
    assert f'Federate "wheel" failed at t = {time} s' in result.stderr
    assert result.stderr.count("Traceback") == 1


def test_models_lists_and_describes(tmp_path):
    listing = command("models", cwd=tmp_path).stdout
    assert re.search(r"sun_sensor +The direction to the Sun", listing)
    assert re.search(r"detumble +A 1U CubeSat", listing)
    gyro = " ".join(command("models", "gyro", cwd=tmp_path).stdout.split())
    noise = "noise Standard deviation of each sample, or a density per root hertz."
    assert f"{noise} [rad/s; default [0, 0, 0]]" in gyro
    assert "[3, rad/s, body]" in gyro


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_off_a_terminal_progress_is_plain_lines_and_a_wait_has_a_name(tmp_path, placement):
    save(tmp_path / "s.json", scenario(toy("slow", "Actor", when=2, pause=0.1, do="time.sleep(7)")))
    result = command("run", "s.json", "--placement", placement, cwd=tmp_path)
    assert re.search(r"Waited \d+ s at t = 2 s for: slow", result.stderr)
    assert "t = 2 s of 4 s (50%)" in result.stderr
    assert "\x1b" not in result.stderr + result.stdout


def test_on_a_terminal_progress_is_a_bar(tmp_path):
    save(tmp_path / "s.json", scenario(toy("a", "Actor", pause=0.3), name="[red]x"))
    ours, theirs = pty.openpty()
    terminal = {"stdout": theirs, "stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen([COSAT, "run", "s.json"], cwd=tmp_path, **terminal):
        os.close(theirs)
        screen = b""
        with suppress(OSError):
            while data := os.read(ours, 4096):
                screen += data
    os.close(ours)
    assert "━" in screen.decode()
    assert "4 of 4 s" in screen.decode()
    assert screen.decode().count("[red]x") > 2
