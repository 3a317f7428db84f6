"""Short ways to write scenarios and to run the `cosat` command."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import cosat

ROOT = Path(__file__).parents[1]
MODELS = Path(__file__).with_name("toys.py")
COSAT = str(Path(sys.executable).with_name("cosat"))
PLACEMENTS = ["single", "processes"]

EPOCH = "2026-03-29T04:00:00Z"
TLE = [
    "1 57168U 23091C   26088.15687676  .00011526  00000+0  46194-3 0  9993",
    "2 57168  97.5113 150.1667 0012202  36.1146 324.0913 15.25119979152053",
]


def toy(name, model, subscriptions=None, step=None, process=None, **params):
    """An entry for a model of toys.py."""
    entry = shipped(name, f"{MODELS}:{model}", subscriptions, step, **params)
    return entry | ({"process": process} if process else {})


def shipped(name, model, subscriptions=None, step=None, **params):
    entry = {"name": name, "model": model, "params": params, "subscriptions": subscriptions or {}}
    return entry | ({"step": step} if step else {})


def scenario(*federates, **keys):
    return {"duration": 4, "step": 1, "federates": list(federates), **keys}


def run(*federates, placement="single", out=None, **keys):
    return cosat.run(scenario(*federates, **keys), placement=placement, out=out)


def problems(source, **options):
    """The text of the error with which a scenario is refused."""
    with pytest.raises(cosat.ScenarioError) as refusal:
        cosat.run(source, placement="single", **options)
    return str(refusal.value)


def save(path, document):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(document, indent=2))
    return path


def command(*arguments, cwd, **options):
    line = [COSAT, *map(str, arguments)]
    return subprocess.run(line, cwd=cwd, capture_output=True, text=True, timeout=200, **options)


def topic_files(folder):
    files = {str(p.relative_to(folder)): p.read_bytes() for p in folder.glob("topics/*/*")}
    assert files
    return files


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return result


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def steps_in(folder, topic="b/out"):
    """How many samples a run, perhaps still going, has written."""
    try:
        return len(cosat.load(folder)[topic].t)
    except (cosat.ScenarioError, KeyError):
        return 0


def ending(process, seconds=90):
    """The exit code and everything printed."""
    out, error = process.communicate(timeout=seconds)
    return process.returncode, out + error


def is_alive(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def sample(name):
    """A public sample file in the folder COSAT_TEST_DATA. Without that, the test is skipped."""
    folder = os.environ.get("COSAT_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip(f"COSAT_TEST_DATA names no folder of public samples, for {name}")
    return Path(folder).absolute() / name


def compiled_toy(name, model, subscriptions=None, step=None, process=None, **params):
    """An entry for a model of compiled_toys.py."""
    entry = toy(name, model, subscriptions, step, process, **params)
    return entry | {"model": f"{MODELS.with_name('compiled_toys.py')}:{model}"}
