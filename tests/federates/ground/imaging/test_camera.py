from datetime import datetime

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import EPOCH, TLE, run, shipped
from cosat_adcs.ground.earth import Earth, distance_to_ground, turned_back


def test_the_footprint_is_on_the_ground_and_absent_when_the_boresight_misses():
    wires = {name: f"body/{name}" for name in ("attitude", "rate")}
    wires |= {name: f"orbit/{name}" for name in ("position", "velocity")}
    recording = run(
        shipped("orbit", "navigator", orbit={"tle": TLE}),
        shipped("body", "dynamics", inertia=[2, 3, 4], rate=[0.05, 0.01, 0]),
        shipped("camera", "camera", wires, focal_length=1),
        epoch=EPOCH,
        duration=300,
    )
    attitude = recording["body/attitude"]
    to_gcrf = Earth(datetime.fromisoformat(EPOCH)).to_gcrf("ITRF", attitude.t)
    origin = turned_back(to_gcrf, recording["orbit/position"].values)
    boresight = Rotation.from_quat(attitude.values, scalar_first=True).apply([0, 0, 1])
    direction = turned_back(to_gcrf, boresight)
    expected = origin + distance_to_ground(origin, direction)[:, None] * direction
    hits = ~np.isnan(expected[:, 0])

    footprint = recording["camera/footprint"]
    assert 0 < hits.sum() < len(hits)
    assert footprint.t.tolist() == attitude.t[hits].tolist()
    assert footprint.values == pytest.approx(expected[hits], abs=1e-4)
