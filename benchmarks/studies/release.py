"""Every shipped scenario, run in this version of cosat and in its first release."""

import os
import subprocess
import sys
from dataclasses import replace
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import cosat

SCENARIOS = sorted(path.stem for path in (Path(__file__).parents[2] / "scenarios").glob("*.json"))
# A share of a topic's largest value. Rounding comes to a few 1e-8 where guidance takes second
# differences. Other noise shows at 1e-5 even in the finest sensor, the star tracker.
ROUNDING_LIMIT = 1e-6
# magnetic-pointing holds an unstable attitude, and its controller sees nothing below one count of
# its sensors. So rounding grows until a reading differs by a count, which for the gyro is 1 % of
# the largest rate. The scenario is held to a few counts, and with no quantisation to rounding.
COUNTS_LIMITS = {"magnetic-pointing": 0.03}
UNQUANTISED = ["--set", "magnetometer.quantisation=null", "--set", "gyro.quantisation=null"]
LEAST_ANGLE = 1e-6  # radians: the scale of an angle that is zero but for rounding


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
    return max((relative_difference(old[topic], as_released(new, topic)), topic) for topic in old)


def as_released(recording, topic):
    """A topic as the release defined it. There, `lead_lag` gave the sine of its error's angle."""
    series = recording[topic]
    if topic != "controller/error":
        return series
    angles = np.linalg.norm(series.values, axis=1, keepdims=True)
    return replace(series, values=series.values * np.sinc(angles / np.pi))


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


def main(release):
    """Say whether all scenarios agree with the release, which is installed in this folder."""
    if not (release / "cosat").is_dir():  # or cosat would be compared with itself
        sys.exit(f"The release is not in {release}. It needs a checkout with the whole history.")
    print("Against the release, the largest difference as a share of its topic's largest value")
    outcomes = []
    for name in SCENARIOS:
        outcomes.append(
            agrees_with_release(release, [name], COUNTS_LIMITS.get(name, ROUNDING_LIMIT))
        )
        if name in COUNTS_LIMITS:
            outcomes.append(agrees_with_release(release, [name, *UNQUANTISED], ROUNDING_LIMIT))
    return all(outcomes)
