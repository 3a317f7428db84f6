"""Open-loop cases, flown in cosat and in Basilisk."""

import json
import subprocess
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import cosat

LIMIT = 1e-6  # radians
TORQUES = (0.002 * np.random.default_rng(1).standard_normal((10, 4))).tolist()
AXES = (np.array([[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1]]) / np.sqrt(2)).tolist()
FREE = {
    "step": 0.1,
    "inertia": [[5, 0.3, -0.2], [0.3, 8, 0.5], [-0.2, 0.5, 4]],
    "attitude": [0.5, 0.5, -0.5, 0.5],
    "rate": [0.05, -0.03, 0.04],
    "torques": TORQUES,
}
CASES = {
    "free body": FREE,
    "gravity gradient": FREE
    | {"rate": [1e-3, 0, -5e-4], "state": {"position": [7e6, 0, 0], "velocity": [0, -1e3, 7.5e3]}},
    "wheels under a torque profile": FREE
    | {"wheels": {"axes": AXES, "rotor_inertia": 0.01, "momentum": [0.3, -0.1, 0.2, 0.1]}},
}


class Profile(cosat.Federate):
    outputs = {"torque": cosat.Port((4,), "N*m")}

    def step(self, t, dt, inputs):
        return {"torque": TORQUES[int((t + dt / 2) // 100)]}


def in_cosat(case):
    params = {key: case[key] for key in ("inertia", "attitude", "rate", "wheels") if key in case}
    body, before = {"name": "body", "model": "dynamics", "params": params}, []
    if "state" in case:
        before = [
            {"name": "world", "model": "environment", "params": {"orbit": {"state": case["state"]}}}
        ]
        body["subscriptions"] = {"position": "world/position"}
        params["disturbances"] = ["gravity_gradient"]
    if "wheels" in case:
        before = [{"name": "motors", "model": f"{__file__}:Profile"}]
        body["subscriptions"] = {"wheel_torque": {"topic": "motors/torque", "default": 0}}
    scenario = {
        "epoch": "2026-01-01",
        "duration": 1000,
        "step": case["step"],
        "federates": [*before, body],
    }
    return cosat.run(scenario, placement="single")["body/attitude"].values[::100]


def main(peers):
    """Print how far the attitudes are apart over 1000 s, and say whether that is within LIMIT."""
    print(f"Against Basilisk, the largest difference in attitude (limit {LIMIT:g} rad)")
    line = [peers, Path(__file__).parents[1] / "peers" / "basilisk_cases.py"]
    cases = json.dumps([*CASES.values()])
    theirs = json.loads(
        subprocess.run(line, input=cases, stdout=subprocess.PIPE, text=True, check=True).stdout
    )
    worst = 0
    for (name, case), attitudes in zip(CASES.items(), theirs, strict=True):
        one, other = (Rotation.from_quat(q, scalar_first=True) for q in (in_cosat(case), attitudes))
        difference = (one.inv() * other).magnitude().max()
        print(f"{name}: {difference:.1e} rad")
        worst = max(worst, difference)
    return worst <= LIMIT
