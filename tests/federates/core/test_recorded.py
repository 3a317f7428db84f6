"""What each reader of a recording makes of its units and frames."""

from datetime import timedelta

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cosat
from bench import EPOCH, run
from cosat_adcs.core.recorded import state_at
from cosat_adcs.formats.oem import read_oem
from cosat_adcs.ground.prediction import Prediction
from cosat_adcs.ground.viewer.trajectory import Source, Trajectory
from cosat_adcs.orbit.parameter import Orbit
from cosat_adcs.truth.dynamics.dynamics import Dynamics
from true_orbits import START, flown, state_of, to_earth

T = np.arange(11.0)
STATES = flown(state_of(7000, 0.01, 50), T)
FIXED = np.einsum("nij,nkj->nki", to_earth(T), STATES.reshape(-1, 2, 3))
FIXED[:, 1] -= np.cross([0, 0, 7.292115e-5], FIXED[:, 0])
RATE = np.radians([0.0, 1.0, 2.0])
TURNS = Rotation.from_rotvec([1, 0, 0]) * Rotation.from_rotvec(np.outer(T, RATE))
ATTITUDE = TURNS.as_quat(scalar_first=True)
MIDDLE = START + timedelta(seconds=5)


@pytest.fixture
def record(tmp_path):
    """Records topics, each given as its rows, its unit and its frame, and gives the folder."""

    def record(step=1, **topics):
        columns = [step * T]
        names = ["t"]
        outputs = {}
        for name, (rows, unit, frame) in topics.items():
            own = [f"{name}{k}" for k in range(np.shape(rows)[-1])]
            columns.append(np.broadcast_to(rows, (len(T), len(own))))
            names += own
            outputs[name] = {"columns": own, "unit": unit, "frame": frame}
        file = tmp_path / "table.csv"
        np.savetxt(
            file, np.column_stack(columns), "%.17g", ",", header=",".join(names), comments=""
        )
        player = {"name": "log", "model": "player", "params": {"file": file, "outputs": outputs}}
        run(player, epoch=EPOCH, duration=10 * step, step=step, out=tmp_path / "flight")
        return tmp_path / "flight"

    return record


ORBITS = {
    "km": {
        "position": (STATES[:, :3] / 1000, "km", None),
        "velocity": (STATES[:, 3:], "m/s", None),
    },
    "feet": {
        "position": (STATES[:, :3] / 0.3048, "ft", "ECI"),
        "velocity": (STATES[:, 3:] * 3.6, "km/h", "ECI"),
    },
    "fixed": {"position": (FIXED[:, 0], "m", "itrf"), "velocity": (FIXED[:, 1], "m/s", "ECEF")},
    "no velocity": {"position": (FIXED[:, 0] / 1000, "km", "ITRF2014")},
}


@pytest.mark.parametrize("name", ORBITS)
def test_an_orbit_is_read_in_any_unit_and_frame_and_so_is_the_viewers(record, name):
    """The fixed ones were made with UT1 = UTC, which is worth some tens of metres."""
    folder = record(attitude=(ATTITUDE, None, None), **ORBITS[name])
    orbit = Prediction(Orbit(file=folder), MIDDLE, 1.0, pytest.fail)
    position, velocity = orbit.in_gcrf(np.zeros(1))
    pose = Trajectory(Source.recorded(folder), START, None).at(5.0)
    for found in (np.r_[position[0], velocity[0]], np.r_[pose.position, pose.velocity]):
        assert found[:3] == pytest.approx(STATES[5, :3], abs=60)
        assert found[3:] == pytest.approx(STATES[5, 3:], abs=0.06)


@pytest.mark.parametrize(
    ("position", "velocity", "complaint"),
    [
        ((1, "m", "lvlh"), (1, "m/s", "lvlh"), '"log/position" is in the frame lvlh'),
        ((1, "m", "gcrf"), (1, "m/s", "itrf"), 'GCRF but "log/velocity" is in ITRF'),
        ((1, "deg", None), (1, "m/s", None), "is in deg, which does not convert to m"),
        ((1, "m", None), (1, "m", None), "is in m, which does not convert to m/s"),
        ((0.001, None, None), (1, None, None), "no position in orbit. It has no unit"),
        ((1, None, None), (0.001, None, None), "Check the units and the frame"),
    ],
)
def test_what_is_no_orbit_is_refused(record, position, velocity, complaint):
    folder = record(
        position=(position[0] * STATES[:, :3], *position[1:]),
        velocity=(velocity[0] * STATES[:, 3:], *velocity[1:]),
    )
    with pytest.raises(ValueError, match=complaint):
        Prediction(Orbit(file=folder), MIDDLE, 1.0, pytest.fail)


def test_an_orbit_between_distant_samples_is_told_to_be_uncertain(record):
    truth = flown(state_of(7000, 0, 50), np.arange(0.0, 6001, 300))
    folder = record(
        600, position=(truth[::2, :3], "m", None), velocity=(truth[::2, 3:], "m/s", None)
    )
    warnings = []
    state_at(folder, "position", START + timedelta(seconds=3000), pytest.fail)
    position, _ = state_at(folder, "position", START + timedelta(seconds=3300), warnings.append)
    told = float(warnings[0].partition("uncertain by ")[2].split()[0])
    assert told == pytest.approx(np.linalg.norm(position - truth[11, :3]), rel=0.2)


def test_a_start_between_distant_attitudes_is_told_to_be_uncertain(record):
    swing = Rotation.from_rotvec(np.outer(0.5 * np.sin(1.3 * T), [0, 0, 1]))
    folder = record(attitude=(swing.as_quat(scalar_first=True), None, None))
    warnings = []
    params = {"inertia": [1, 1, 1], "start_from": folder}
    Dynamics.create(params, epoch=START + timedelta(seconds=5.5), on_warning=warnings.append)
    assert "its attitude there is uncertain by" in warnings[0]


@pytest.mark.parametrize(
    "rate",
    [
        (np.degrees(RATE), "deg/s", "body"),
        (RATE * 30 / np.pi, "rpm", None),
        (TURNS.apply(RATE), "rad/s", "GCRF"),
        (RATE, None, None),
    ],
)
def test_a_rate_is_read_in_any_unit_and_in_body_or_inertial_axes(record, rate):
    folder = record(attitude=(32_767 * ATTITUDE, None, None), rate=rate)
    attitude, found = state_at(folder, "attitude", MIDDLE)
    assert attitude == pytest.approx(ATTITUDE[5], abs=1e-12)
    assert found == pytest.approx(RATE, abs=1e-12)


@pytest.mark.parametrize(
    ("frame", "rate", "complaint"),
    [
        ("lvlh", (RATE, "rad/s", None), '"log/attitude" is in the frame lvlh'),
        (None, (RATE, "rad/s", "sensor"), '"log/rate" is in the frame sensor'),
        (None, (RATE, "m/s", None), "does not convert to rad/s"),
        (None, (np.degrees(RATE), None, None), "as if it were in deg/s"),
    ],
)
def test_an_attitude_or_a_rate_of_another_meaning_is_refused(record, frame, rate, complaint):
    folder = record(attitude=(ATTITUDE, None, frame), rate=rate)
    with pytest.raises(ValueError, match=complaint):
        state_at(folder, "attitude", MIDDLE)


@pytest.mark.parametrize(
    ("name", "topic", "file", "complaint"),
    [
        ("speeds", ([0.5] * 4, "rad/s", None), "a.aem", "is in rad/s, so it is no quaternion"),
        ("speeds", ([3, 4, 0, 0], None, None), "a.aem", "has norms from 5 to 5"),
        ("attitude", ([3, 4, 0, 0], "1", None), "a.aem", "has norms from 5 to 5"),
        ("attitude", (ATTITUDE, None, "itrf"), "a.aem", "is in the frame itrf"),
        ("field", (STATES[:, :3], "nT", "gcrf"), "a.oem", "does not convert to m"),
        ("position", ([100, 0, 0], "m", "gcrf"), "a.oem", "is no position in orbit"),
    ],
)
def test_an_export_refuses_what_is_not_its_quantity(record, tmp_path, name, topic, file, complaint):
    folder = record(velocity=(STATES[:, 3:], "m/s", "gcrf"), **{name: topic})
    with pytest.raises(cosat.ScenarioError, match=complaint):
        cosat.export(folder, tmp_path / file)
    assert not (tmp_path / file).exists()


def test_an_export_finds_the_quaternion_among_wheels_and_leaves_out_its_zeros(record, tmp_path):
    with_a_gap = ATTITUDE * (T != 4)[:, None]
    folder = record(speeds=([0.5] * 4, "rpm", None), q=(with_a_gap, None, None))
    cosat.export(folder, tmp_path / "a.aem")
    lines = (tmp_path / "a.aem").read_text().splitlines()
    rows = np.array([line.split()[1:] for line in lines if line.startswith("2026-")], float)
    assert rows == pytest.approx(ATTITUDE[T != 4], abs=1e-14)


def test_an_oem_is_in_kilometres_and_names_the_recordings_frame(record, tmp_path):
    folder = record(
        position=(FIXED[:, 0] / 1000, "km", "ecef"), velocity=ORBITS["fixed"]["velocity"]
    )
    cosat.export(folder, tmp_path / "a.oem")
    points = read_oem((tmp_path / "a.oem").read_text(), START, 10)
    assert {point.frame for point in points} == {"ITRF"}
    assert np.array([point[2:] for point in points]) == pytest.approx(FIXED, abs=1e-6)


def test_the_viewer_turns_a_panel_by_angles_in_degrees(record):
    folder = record(attitude=(ATTITUDE, None, None), panel_angles=([90, -45], "deg", None))
    pose = Trajectory(Source.recorded(folder), START, None).at(5.0)
    assert pose.panel == pytest.approx([np.pi / 2, -np.pi / 4])
