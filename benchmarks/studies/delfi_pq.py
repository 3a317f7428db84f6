"""The first cases of a published detumbling campaign, at its coarse step and at a converged one.

Fonod and Gill, "Magnetic Detumbling of Fast-tumbling Picosatellites", IAC-18-C1.3.11. The figures
are from their simulator, github.com/rfonod/detumbling-simulator, at commit 83aaef5303 (MIT).
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import cosat

CASES_FILE = "delfi_pq/cases.csv"
CASES = 20
HOUR = 3600
MODELS = Path(__file__).with_name("delfi_pq_models.py")
# The study's inertial axes are the Earth's at its start. GCRF's are, within 0.1 deg, at this time.
EPOCH = "2018-08-01T03:22:10Z"
ORBIT = {"a": "6728.137 km", "i": "96.84895 deg", "raan": "210 deg", "mean_anomaly": "60 deg"}
FACES = [92.07e-4, 122.88e-4, 25.22e-4]  # square metres

COARSE = {"integrator": "rk4", "substeps": 2}
CONVERGED = {"integrator": "dormand_prince", "substeps": 32}
COARSE_HOURS = 36
CONVERGED_HOURS = 30  # past every published time of these cases. An hour more costs some 15 s
MEAN_LIMIT = 0.02  # of the published mean time, at the coarse step


def federates(integration):
    """The loop, with these parameters for the integration of the motion."""
    environment = {
        "name": "environment",
        "model": "environment",
        "params": {
            "orbit": {"elements": ORBIT},
            "atmosphere": "exponential",
            "base_density": 2.005e-12,
            "scale_height": 1e15,
        },
    }
    surroundings = ("position", "velocity", "magnetic_field", "density")
    satellite = {
        "name": "satellite",
        "model": f"{MODELS}:Satellite",
        "params": {
            "attitude": [0, 1, 0, 0],
            "rate": "[180, 180, 180] deg/s",
            "disturbances": ["aerodynamic", "residual_dipole"],
            "drag_area": sum(FACES) / 2,  # what a box shows, averaged over all directions
            "drag_coefficient": 2.1,
            "centre_of_pressure": "[5.4, 2, -8.2] mm",
            **integration,
        },
        "subscriptions": {name: f"environment/{name}" for name in surroundings}
        | {"dipole": "law/dipole"},
    }
    law = {
        "name": "law",
        "model": f"{MODELS}:PulsedBDot",
        "subscriptions": {
            "first": "first/field",
            "second": "second/field",
            "mass": "satellite/mass",
            "coil_limits": "satellite/coil_limits",
        },
    }
    stopwatch = {
        "name": "stopwatch",
        "model": f"{MODELS}:Stopwatch",
        "subscriptions": {"rate": "satellite/rate"},
    }
    return [environment, satellite, magnetometer("first"), magnetometer("second"), law, stopwatch]


def magnetometer(name):
    """The entry for one of the two. The campaign draws its bias."""
    return {
        "name": name,
        "model": "magnetometer",
        "params": {"noise": "0.5 uT", "quantisation": "0.3 uT"},
        "subscriptions": {
            "attitude": "satellite/attitude",
            "magnetic_field": "environment/magnetic_field",
        },
    }


def as_case(row):
    """A row of cases.csv, as the satellite's parameter."""
    return {
        "mass": row["mass_kg"],
        "inertia": [row[f"I{axis}_kg_m2"] for axis in "xyz"],
        "residual_dipole": [row[f"residual_{axis}_A_m2"] for axis in "xyz"],
        "coil_limits": [row[f"limit_{axis}_A_m2"] for axis in "xyz"],
    }


def fly(published, integration, hours):
    """For each case: its time to detumble, if any, its last rate, and whether cosat warned."""
    cases = [as_case(row) for row in published.to_dict("records")]
    scenario = {
        "name": "delfi-pq",
        "epoch": EPOCH,
        "duration": hours * HOUR,
        "step": 0.25,
        "federates": federates(integration | {"case": cases[0]}),
        "checks": [
            {"name": "time", "topic": "stopwatch/detumbled", "below": f"{hours} h"},
            {"name": "rate", "topic": "stopwatch/rate", "below": "9 deg/s", "when": "finally"},
        ],
    }
    vary = {
        "satellite.case": {"grid": cases},
        "first.bias": {"direction": "0.4 uT"},
        "second.bias": {"direction": "0.4 uT"},
    }
    with TemporaryDirectory() as folder:
        campaign = cosat.sweep(scenario, vary=vary, cases=1, workers=1, out=folder)
        if campaign.outcomes["error"]:
            raise cosat.RunError(str(campaign))
        table = campaign.to_pandas().set_index(published.index)
        rows = pd.read_json(Path(folder, "cases.jsonl"), lines=True).sort_values("case")
    for warning, count in campaign.warnings.items():
        print(f"In {count} of the cases: {warning}", flush=True)
    outcomes = table[["time (h)", "rate (deg/s)"]].astype(float)
    outcomes["warned"] = ["too coarse" in str(warnings) for warnings in rows["warnings"]]
    return outcomes


def coarse_step_agrees(published):
    """Say whether the study's own step gives its mean time, and a warning in every case."""
    print(f"Delfi-PQ at the study's step, for {COARSE_HOURS} h", flush=True)
    outcomes = fly(published, COARSE, COARSE_HOURS)
    outcomes.insert(0, "published (h)", published["detumbled_classical_s"] / HOUR)
    print(outcomes.round(2).to_string())
    ours = outcomes["time (h)"].mean(skipna=False)
    theirs = outcomes["published (h)"].mean()
    print(f"Mean: {ours:.2f} h, and {theirs:.2f} h as published (limit {MEAN_LIMIT:.0%})")
    return abs(ours / theirs - 1) <= MEAN_LIMIT and outcomes["warned"].all()


def report_converged_step(published):
    """Print what the same loop does when it is integrated well. Nothing is published for that."""
    print(f"Delfi-PQ at a converged step, for {CONVERGED_HOURS} h", flush=True)
    outcomes = fly(published, CONVERGED, CONVERGED_HOURS)
    print(outcomes.round(2).to_string())
    print(f"Detumbled: {outcomes['time (h)'].count()} of {len(outcomes)}")


def main():
    """Fly both campaigns, and say whether the coarse one agrees with the study."""
    folder = os.environ.get("COSAT_TEST_DATA")
    if not folder or not Path(folder, CASES_FILE).is_file():
        print(f"SKIPPED: Delfi-PQ, because COSAT_TEST_DATA names no folder with {CASES_FILE}.")
        return True
    published = pd.read_csv(Path(folder, CASES_FILE), index_col="case", nrows=CASES)
    agrees = coarse_step_agrees(published)
    report_converged_step(published)
    return agrees
