"""No documented fault stops a shipped scenario. benchmarks/fault_matrix.py tries each by itself."""

import pytest

import cosat

FAULTS = [{"fault": "failed"}, {"fault": "stuck"}, {"drift": 1e-4}, {"dropout": 0.9}, {"lag": 3}]
# The devices of a group fail together.
GROUPS = [
    ("detumble", ["magnetometer", "sun_sensor", "gyro", "magnetorquers"]),
    ("detumble-c", ["magnetometer"]),
    ("magnetic-pointing", ["gyro", "magnetometer"]),
    ("mission", ["gyro", "gnss", "panel_drive", "magnetorquers"]),
    ("mission", ["star_tracker", "magnetometer", "wheels"]),
    ("tracker-dropout", ["star_tracker", "wheels"]),
]


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: str(*fault.items()))
@pytest.mark.parametrize(("name", "devices"), GROUPS)
def test_a_run_reaches_its_end_with_a_fault_from_the_start_that_clears_and_returns(
    name, devices, fault
):
    healthy = {"fault": "none", "drift": 0, "dropout": 0, "lag": 0}
    scenario = {
        "extends": name,
        "duration": 30,
        "federates": [{"name": device, "params": fault} for device in devices],
        "events": [
            {"at": at, "federate": device, "params": params}
            for at, params in ((10, healthy), (20, fault))
            for device in devices
        ],
        "checks": [],
        "record": "dynamics/rate",
    }
    assert cosat.run(scenario, placement="single")["dynamics/rate"].t[-1] == 30
