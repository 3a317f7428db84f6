import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cosat
from bench import topic_files


def test_the_cubesat_detumbles_with_its_estimator_running(shipped_run):
    recording = cosat.load(shipped_run("detumble"))
    rate = np.degrees(np.linalg.norm(recording["dynamics/rate"].values, axis=1))
    assert (len(rate), rate[0]) == (12_001, pytest.approx(10))
    assert rate[-2000:].max() < 0.5
    assert [check.passed for check in recording.checks] == [True, True]
    assert np.abs(recording["magnetorquers/dipole"].values).max() <= 0.1 * 0.8

    lit = recording["environment/illumination"].values >= 0.5
    valid = recording["estimator/valid"].values
    assert 0.5 < lit.mean() < 0.7
    assert valid[lit].mean() > 0.9
    assert not valid[~lit].any()
    found, truth = (recording[f"{name}/attitude"].values for name in ("estimator", "dynamics"))
    error = 2 * np.arccos(np.abs(np.sum(found * truth, axis=1)))
    assert np.degrees(error[lit].max()) < 3  # also in the fast tumble, which the check leaves out


def test_detumble_records_the_same_bits_in_one_process(shipped_run, run_single, tmp_path):
    run_single("detumble", out=tmp_path)
    assert topic_files(tmp_path) == topic_files(shipped_run("detumble"))


def test_magnetic_pointing_holds_nadir_on_the_estimate_alone(shipped_run):
    recording = cosat.load(shipped_run("magnetic-pointing"))
    attitude, position = recording["dynamics/attitude"], recording["environment/position"].values
    down = Rotation.from_quat(attitude.values, scalar_first=True).apply([0, 0, 1])
    off_nadir = np.degrees(
        np.arccos(-np.sum(down * position, 1) / np.linalg.norm(position, axis=1))
    )
    assert off_nadir[0] > 45
    assert off_nadir[attitude.t >= 5 * 3600].max() < 5
    (controller,) = [
        f for f in recording.manifest["scenario"]["federates"] if f["name"] == "controller"
    ]
    sources = {topic.partition("/")[0] for topic in controller["subscriptions"].values()}
    assert sources == {"estimator", "gyro", "magnetometer", "navigator"}


def test_changing_only_one_of_the_two_orbits_is_noticed(run_single):
    other = {"environment.orbit": {"elements": {"a": "6900 km", "i": "60 deg"}}}
    before, during = run_single("detumble", duration=60, params=other).warnings
    assert before.startswith("navigator: its orbit gets about")
    assert "on the same orbit?" in during
