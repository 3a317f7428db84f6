"""cosat's side of each benchmark. Each checks its result, and returns one figure."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

import cosat

COSAT = str(Path(sys.executable).with_name("cosat"))
INERTIA = [8, 10, 7]


class Link(cosat.Federate):
    """Passes on its neighbour's vector, plus one."""

    class Params(cosat.Params):
        index: int
        numbers: int

    def setup(self):
        self.inputs = self.outputs = {"x": cosat.Port((self.params.numbers,))}

    def initialize(self, inputs):
        return {"x": np.full(self.params.numbers, float(self.params.index))}

    def step(self, t, dt, inputs):
        return {"x": inputs["x"] + 1.0}


class Controller(cosat.Federate):
    """A proportional-derivative law in plain Python, as a user writes one."""

    inputs = {
        "attitude": cosat.Port((4,)),
        "rate": cosat.Port((3,)),
        "planned_attitude": cosat.Port((4,)),
        "planned_rate": cosat.Port((3,)),
    }
    outputs = {"torque": cosat.Port((3,)), "error": cosat.Port((3,))}

    def step(self, t, dt, inputs):
        a, b, c, d = inputs["planned_attitude"].tolist()
        w, x, y, z = inputs["attitude"].tolist()
        twice = 2.0 if a * w + b * x + c * y + d * z > 0 else -2.0
        error = twice * np.array(
            [
                a * x - w * b - c * z + d * y,
                a * y - w * c - d * x + b * z,
                a * z - w * d - b * y + c * x,
            ]
        )
        slip = inputs["rate"] - inputs["planned_rate"]
        return {"torque": -0.2 * error - 1.5 * slip, "error": error}


def stepping_seconds(recording):
    """From the end of the last `initialize` to the end of the steps, recording included."""
    profile = recording.manifest["profile"].values()
    return min(times["computing"] + times["waiting"] for times in profile)


def ring(count, steps, placement="processes", numbers=3):
    federates = [
        {
            "name": f"f{index}",
            "model": f"{__file__}:Link",
            "params": {"index": index, "numbers": numbers},
            "subscriptions": {"x": f"f{(index - 1) % count}/x"},
        }
        for index in range(count)
    ]
    scenario = {"duration": steps, "step": 1, "mode": "jacobi", "federates": federates}
    recording = cosat.run(scenario, placement=placement)
    for index in range(count):
        values = recording[f"f{index}/x"].values
        assert (len(values), set(values[-1].tolist())) == (
            steps + 1,
            {(index - steps) % count + steps},
        )
    return steps / stepping_seconds(recording)


def closed_loop(steps, in_python=False):
    def entry(name, subscriptions, **params):
        return {"name": name, "model": name, "params": params, "subscriptions": subscriptions}

    inertia, axes = INERTIA, [[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1]]
    position, attitude = {"position": "environment/position"}, {"attitude": "dynamics/attitude"}
    plan = {f"planned_{name}": f"guidance/{name}" for name in ("attitude", "acceleration")}
    motion = attitude | {"rate": "dynamics/rate", "wheel_momentum": "dynamics/wheel_momentum"}
    body = {"wheels": {"axes": axes, "rotor_inertia": 0.002}, "disturbances": ["gravity_gradient"]}
    body["attitude"] = [0.707, 0.0, -0.707, 0.0]  # 8 degrees from the orbital frame
    federates = [
        entry(
            "environment",
            {},
            orbit={"state": {"position": [7e6, 0, 0], "velocity": [0, -1e3, 7.5e3]}},
        ),
        entry("dynamics", position | {"wheel_torque": "wheels/torque"}, inertia=inertia, **body),
        entry(
            "magnetometer", attitude | {"magnetic_field": "environment/magnetic_field"}, noise=3e-8
        ),
        entry("guidance", position | {"velocity": "environment/velocity"}),
        entry("lead_lag", motion | plan, inertia=inertia, gain=0.15, lead=4, lag=0.4),
        entry("allocator", {"torque": "lead_lag/torque"}),
        entry(
            "wheels",
            {"command": "allocator/command", "momentum": "dynamics/wheel_momentum"},
            max_torque=0.02,
            max_momentum=1,
        ),
    ]
    if in_python:
        wiring = attitude | {"rate": "dynamics/rate"}
        wiring |= {f"planned_{name}": f"guidance/{name}" for name in ("attitude", "rate")}
        federates[4] = entry("lead_lag", wiring) | {"model": f"{__file__}:Controller"}
    check = {"topic": "dynamics/attitude", "angle_to": "environment/orbital_frame", "below": 1e-3}
    scenario = {"epoch": "2026-03-29", "duration": steps / 4, "step": 0.25, "federates": federates}
    recording = cosat.run(scenario | {"checks": [check | {"when": "finally"}]}, placement="single")
    assert recording.passed
    return steps / stepping_seconds(recording)


def flexible(copies):
    """Times real time. Copies of each mode share its strength, so the rates stay the same."""
    document = json.loads((Path(__file__).parents[1] / "scenarios" / "flexible.json").read_text())
    for part in document["federates"][0]["params"]["appendages"].values():
        weaker = [m | {"coupling": np.divide(m["coupling"], copies**0.5)} for m in part["modes"]]
        part["modes"] = weaker * copies
    recording = cosat.run(document, placement="single")
    assert recording.passed
    return recording.manifest["duration"] / stepping_seconds(recording)


def command_seconds(*arguments, **environment):
    """With PYTHONPATH among the environment's variables, another version of cosat is measured."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        line, environment = [COSAT, *arguments], os.environ | environment
        result = subprocess.run(line, cwd=folder, capture_output=True, env=environment)
        assert result.returncode == 0, result.stderr
        return time.perf_counter() - start


def further_steps(short, long, **environment):
    """Steps a second of `wheel-pointing` with no flags, from the whole command at two lengths.

    That includes the recording, the checks and the report.
    """
    first, second = (
        command_seconds("run", "wheel-pointing", "--duration", str(duration), **environment)
        for duration in (short, long)
    )
    return 4 * (long - short) / (second - first)


def compiling_seconds(name):
    """How much longer the very first run takes than the next."""
    with tempfile.TemporaryDirectory() as cache:
        first, second = (command_seconds("run", name, COSAT_CACHE=cache) for _ in range(2))
    return first - second


def first_step_seconds():
    """From the command until the run folder holds the first step of `detumble`'s controller."""
    with tempfile.TemporaryDirectory() as folder:
        start, topic = time.perf_counter(), Path(folder, "topics/controller/dipole.npy")
        line = [COSAT, "run", "detumble", "--out", folder]
        with subprocess.Popen(line, stderr=subprocess.DEVNULL) as process:
            while not (topic.exists() and topic.stat().st_size and len(np.load(topic)) > 1):
                assert process.poll() is None
                time.sleep(0.02)
            seconds = time.perf_counter() - start
            process.terminate()
        return seconds


def peak_megabytes(*arguments):
    """Of the process of the command itself, and not of those that it starts."""
    script = "import cosat.cli.main as m\n"
    script += "try: m.main()\nfinally: print(open('/proc/self/status').read())"
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-c", script, *arguments]
        result = subprocess.run(line, cwd=folder, capture_output=True, text=True, check=True)
    return int(result.stdout.partition("VmHWM:")[2].split()[0]) / 1024


def run_megabytes(days):
    """The peaks of the broker and its worker, added, in `wheel-pointing` thinned to 1 min."""
    scenario = {"extends": "wheel-pointing", "duration": 86_400 * days, "record": {"every": 60}}
    peaks = {}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "long.json").write_text(json.dumps(scenario))
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([COSAT, "run", "long.json"], cwd=folder, **quiet) as process:
            while process.poll() is None:
                with suppress(OSError, IndexError):  # it has just ended
                    peaks[process.pid] = _peak(process.pid)
                    for worker in _children(_children(process.pid)[0]):
                        peaks[worker] = _peak(worker)
                time.sleep(0.05)
    assert process.returncode == 0
    return sum(peaks.values())


def _children(pid):
    return Path(f"/proc/{pid}/task/{pid}/children").read_text().split()


def _peak(pid):
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def coordinator_megabytes(cases):
    vary = 'left.position={"uniform": [0, 1]}'
    return peak_megabytes("sweep", "two-masses", "--vary", vary, "--cases", cases)


def campaign_cases(**environment):
    """Cases a second of `detumble-campaign`, start-up and report included."""
    return 100 / command_seconds("sweep", "detumble-campaign", **environment)
