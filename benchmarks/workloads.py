"""cosat's side of each benchmark. Each checks its result, and returns one figure."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cosat

COSAT = str(Path(sys.executable).with_name("cosat"))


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


def closed_loop(steps):
    def entry(name, subscriptions, **params):
        return {"name": name, "model": name, "params": params, "subscriptions": subscriptions}

    inertia, axes = [8, 10, 7], [[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1]]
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


def command_seconds(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run([COSAT, *arguments], cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - start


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


def broker_megabytes(duration):
    return peak_megabytes("run", "two-masses", "--duration", duration)


def coordinator_megabytes(cases):
    vary = 'left.position={"uniform": [0, 1]}'
    return peak_megabytes("sweep", "two-masses", "--vary", vary, "--cases", cases)


def campaign_seconds(workers):
    return command_seconds("sweep", "detumble-campaign", "--workers", workers)
