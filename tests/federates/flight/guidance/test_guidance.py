import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import EPOCH, TLE, problems, run, scenario, shipped

WIRES = {name: f"navigator/{name}" for name in ("position", "velocity", "sun")}
PLACE = {"latitude": "56 deg", "longitude": "-80 deg", "altitude": "300 m"}


def plan(events=(), **params):
    recording = run(
        shipped("navigator", "navigator", orbit={"tle": TLE}, field_degree=1),
        shipped("g", "guidance", WIRES, **params),
        epoch=EPOCH,
        duration=100,
        step=0.25,
        events=[{"at": t, "federate": "g", "params": change} for t, change in events],
    )
    attitude = Rotation.from_quat(recording["g/attitude"].values, scalar_first=True)
    return recording, attitude, recording["navigator/position"].values


def miss(found, expected):
    return np.linalg.norm(np.cross(found, expected), axis=1) / np.sum(found * expected, axis=1)


def test_nadir_sun_and_inertial_pointing_point_where_they_say():
    _, attitude, position = plan(roll_pitch_yaw="[30, 0, 0] deg")
    assert np.abs(miss(attitude.apply([0, 0.5, 0.75**0.5]), -position)).max() < 1e-12
    recording, attitude, _ = plan(pointing="sun", boresight=[0, 3, -4])
    assert attitude.apply([0, 0.6, -0.8]) == pytest.approx(recording["navigator/sun"].values)
    recording, _, _ = plan(pointing="inertial", attitude=[0.5] * 4)
    assert recording["g/attitude"].values[-1].tolist() == [0.5] * 4


def test_a_ground_target_is_where_erfa_puts_it():
    recording, attitude, position = plan(pointing="target", **PLACE)
    day, seconds = erfa.dtf2d("UTC", 2026, 3, 29, 4, 0, 0), recording["g/attitude"].t
    to_earth = erfa.c2t06a(
        day[0], day[1] + (seconds + 69) / 86400, day[0], day[1] + seconds / 86400, 0, 0
    )
    sight = erfa.gd2gc(1, np.radians(-80), np.radians(56), 300) @ to_earth - position
    off = np.linalg.norm(
        attitude.apply([0, 0, 1]) * np.linalg.norm(sight, axis=1)[:, None] - sight, axis=1
    )
    assert off.max() < 5  # metres


@pytest.mark.parametrize("params", [{}, {"pointing": "target", **PLACE}])
@pytest.mark.parametrize(
    "events", [[], [(10, {"pointing": "nadir", "roll_pitch_yaw": [0.2, 0.1, 0]})]]
)
def test_rate_and_acceleration_are_the_derivatives_of_the_attitude(params, events):
    recording, attitude, _ = plan(events, **params)
    rate, acceleration = (recording[f"g/{name}"].values for name in ("rate", "acceleration"))
    turned = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / 0.25
    assert turned == pytest.approx((rate[1:] + rate[:-1]) / 2, abs=2e-6)
    # The acceleration of the first target ends with the event.
    smooth = np.arange(400) != 40 if events and params else slice(None)
    mean = (acceleration[1:] + acceleration[:-1]) / 2
    assert (np.diff(rate, axis=0) / 0.25)[smooth] == pytest.approx(mean[smooth], abs=2e-6)


@pytest.mark.parametrize(("max_rate", "max_acceleration"), [(0.03, 1), (1, 0.002)])
def test_a_slew_reaches_but_never_passes_its_limits(max_rate, max_acceleration):
    limits = {"max_rate": max_rate, "max_acceleration": max_acceleration}
    recording, attitude, _ = plan(
        [(5, {"attitude": [np.cos(0.5), 0, 0, np.sin(0.5)]})], pointing="inertial", **limits
    )
    peaks = [np.abs(recording[f"g/{n}"].values).max() for n in ("rate", "acceleration")]
    assert max(peaks[0] / max_rate, peaks[1] / max_acceleration) == pytest.approx(1, abs=1e-3)
    assert attitude[-1].as_rotvec() == pytest.approx([0, 0, 1])
    assert recording["g/slewing"].values[[20, 21, -1]].tolist() == [False, True, False]


def test_a_later_mode_that_lacks_its_input_is_found_before_the_run():
    event = {"at": 1, "federate": "g", "params": {"pointing": "sun"}}
    text = problems(scenario(shipped("g", "guidance", pointing="inertial"), events=[event]))
    assert 'events[0]: sun pointing needs the input "sun"' in text
