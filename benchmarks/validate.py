"""Compare cosat with Basilisk on open-loop cases, and with its release on every shipped scenario.

Usage: validate.py PYTHON_THAT_HAS_BASILISK FOLDER_OF_THE_RELEASE
"""

import json
import os
import subprocess
import sys
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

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

SCENARIOS = sorted(path.stem for path in (Path(__file__).parents[1] / "scenarios").glob("*.json"))
# A share of a topic's largest value. Rounding comes to a few 1e-8 where guidance takes second
# differences. Other noise shows at 1e-5 even in the finest sensor, the star tracker.
ROUNDING_LIMIT = 1e-6
# magnetic-pointing holds an unstable attitude, and its controller sees nothing below one count of
# its sensors. So rounding grows until a reading differs by a count, which for the gyro is 1 % of
# the largest rate. The scenario is held to a few counts, and with no quantisation to rounding.
COUNTS_LIMITS = {"magnetic-pointing": 0.03}
UNQUANTISED = ["--set", "magnetometer.quantisation=null", "--set", "gyro.quantisation=null"]
LEAST_ANGLE = 1e-6  # radians: the scale of an angle that is zero but for rounding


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


def agrees_with_basilisk(peers):
    """Print how far the attitudes are apart over 1000 s, and say whether that is within LIMIT."""
    line = [peers, Path(__file__).parent / "peers" / "basilisk_cases.py"]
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


def relative_difference(old, new):
    """Between two series, as a share of the largest value. Infinite unless only floats differ."""
    if not np.array_equal(old.t, new.t) or old.values.shape != new.values.shape:
        return inf
    if old.values.dtype.kind != "f":
        return 0.0 if np.array_equal(old.values, new.values) else inf
    if not np.array_equal(np.isnan(old.values), np.isnan(new.values)):
        return inf
    difference = np.nanmax(abs(new.values - old.values), initial=0)
    scale = np.nanmax(abs(old.values), initial=LEAST_ANGLE if old.unit == "rad" else 0)
    if not scale:
        return inf if difference else 0.0
    return difference / scale


def largest_difference(old, new):
    """The largest relative difference between two recordings, and where it is."""
    if list(old) != list(new):
        return inf, "the list of topics"
    if [check.passed for check in old.checks] != [check.passed for check in new.checks]:
        return inf, "the verdicts"
    return max((relative_difference(old[topic], new[topic]), topic) for topic in old)


def recorded(arguments, out, **environment):
    """The recording of `cosat run`, with some more variables in its environment."""
    line = [sys.executable, "-m", "cosat", "run", *arguments, "--placement", "single", "--out", out]
    result = subprocess.run(line, env=os.environ | environment, capture_output=True, text=True)
    if result.returncode not in (0, 1):  # 1 is a failed check, and verdicts are compared
        sys.exit(result.stderr)
    return cosat.load(out)


def agrees_with_release(release, arguments, limit):
    """Run both versions, print how far they are apart, and say whether that is within a limit."""
    with TemporaryDirectory() as folder:
        old = recorded(arguments, Path(folder, "old"), PYTHONPATH=str(release))
        new = recorded(arguments, Path(folder, "new"))
        difference, where = largest_difference(old, new)
    account = f"{difference:.1e} in {where}" if difference else "none"
    print(f"{' '.join(arguments)}: {account} (limit {limit:g})", flush=True)
    return difference <= limit


def main(peers, release):
    if not (release / "cosat").is_dir():  # or cosat would be compared with itself
        sys.exit(f"The release is not in {release}. It needs a checkout with the whole history.")
    print(f"Against Basilisk, the largest difference in attitude (limit {LIMIT:g} rad)")
    outcomes = [agrees_with_basilisk(peers)]
    print("Against the release, the largest difference as a share of its topic's largest value")
    for name in SCENARIOS:
        outcomes.append(
            agrees_with_release(release, [name], COUNTS_LIMITS.get(name, ROUNDING_LIMIT))
        )
        if name in COUNTS_LIMITS:
            outcomes.append(agrees_with_release(release, [name, *UNQUANTISED], ROUNDING_LIMIT))
    if not all(outcomes):
        sys.exit("A difference is over its limit.")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).absolute())
