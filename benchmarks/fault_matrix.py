"""Run every fault of every device in every shipped scenario, from the start and from the middle.

Each run must reach its end. Where a scenario has an estimator with a flag `valid`, the largest
error of a valid estimate is shown too.

Usage: fault_matrix.py [SCENARIO ...]
"""

import sys
from collections.abc import Iterator
from itertools import product

import numpy as np

import cosat
from cosat.scenario import sources
from cosat.scenario.reader import read_scenario

# Each drift spoils its device within a minute or two.
DRIFTS = {
    "gyro": "0.002 deg/s^2",
    "magnetometer": "100 nT/s",
    "sun_sensor": "0.1 deg/s",
    "earth_sensor": "0.1 deg/s",
    "star_tracker": "0.1 deg/s",
    "gnss": "100 m/s",
    "magnetorquers": "0.1 A*m^2/s",
    "wheels": "0.2 mN*m/s",
    "thrusters": "1 mN*m/s",
    "panel_drive": "0.01 deg/s^2",
}
COMPARED = ["dynamics/attitude", "estimator/attitude", "estimator/valid"]


def faults_of(model: str) -> dict[str, dict]:
    return {
        "failed": {"fault": "failed"},
        "stuck": {"fault": "stuck"},
        "drift": {"drift": DRIFTS[model]},
        "dropout": {"dropout": 0.9},
        "lag": {"lag": "3 s"},
    }


def cases(name: str) -> Iterator[tuple[str, dict]]:
    """A label and a scenario for each fault of each device, at each of the two times."""
    shipped = read_scenario(name, sources.Overrides())
    events = shipped.document.get("events", [])
    has_flag = any(entry.model in ("estimator", "kalman_filter") for entry in shipped.entries)
    base = {"extends": name, "checks": [], "record": COMPARED if has_flag else COMPARED[:1]}
    devices = [entry for entry in shipped.entries if entry.model in DRIFTS]
    for device, when in product(devices, ("start", "middle")):
        for fault, params in faults_of(device.model).items():
            if when == "start":
                change = {"federates": [{"name": device.name, "params": params}]}
            else:
                middle = f"{shipped.duration // 2} ns"
                event = {"at": middle, "federate": device.name, "params": params}
                change = {"events": [*events, event]}
            yield f"{name}: {device.name} {fault} from the {when}", base | change


def worst_valid_error(recording: cosat.Recording) -> float:
    """In degrees."""
    truth, estimate, valid = (recording[topic] for topic in COMPARED)
    is_valid = np.isin(estimate.t, valid.t[valid.values])
    true_values = truth.values[truth.t.searchsorted(estimate.t)]
    cosines = np.abs(np.sum(estimate.values * true_values, axis=1))[is_valid]
    return float(np.degrees(2 * np.arccos(cosines.min(initial=1))))


def main(names: list[str] | None = None) -> int:
    """Print a line for each run, and return 1 if any stopped before its end."""
    stopped = []
    count = 0
    for name in names or sources.shipped():
        for label, scenario in cases(name):
            count += 1
            try:
                recording = cosat.run(scenario, placement="single", listener=cosat.Listener())
            except cosat.RunError as error:
                stopped.append(label)
                print(f"{label:70} STOPPED: {error}", flush=True)
                continue
            outcome = f"{len(recording.warnings)} warnings"
            if "estimator/valid" in recording:
                outcome += f", valid and up to {worst_valid_error(recording):.2f} deg off"
            print(f"{label:70} {outcome}", flush=True)
    print(f"{count - len(stopped)} of {count} runs reached their end.")
    return 1 if stopped else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
