"""The warnings of a coarse step, against the error of a turn about one axis, which is known."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench import run, shipped


def spin(duration, **params):
    """The recording of a body that turns about its z axis, in steps of a second."""
    return run(shipped("body", "dynamics", inertia=[2, 3, 4], **params), duration=duration)


def final_error(recording, angle):
    attitude = Rotation.from_quat(recording["body/attitude"].values[-1], scalar_first=True)
    return (attitude * Rotation.from_rotvec([0, 0, -angle])).magnitude()


def sizes_in(warnings):
    return [float(re.search(r"over (\S+) rad", warning)[1]) for warning in warnings]


@pytest.mark.parametrize("rate", [0.4, 0.6, 1.0, 1.6])
def test_the_warning_gives_the_size_of_a_steps_error(rate):
    recording = spin(1, rate=[0, 0, rate], substeps=1)
    (size,) = sizes_in(recording.warnings)
    assert size < final_error(recording, rate) < 20 * size


@pytest.mark.parametrize(("duration", "is_wrong"), [(1000, False), (5000, True)])
def test_small_errors_get_a_warning_once_they_add_up(duration, is_wrong):
    recording = spin(duration, rate=[0, 0, 0.24], substeps=1)
    error = final_error(recording, 0.24 * duration)
    assert error / duration < 1e-6  # so no step is over the tolerance
    assert (error > 1e-3) == is_wrong
    assert ["add up" in warning for warning in recording.warnings] == [True] * is_wrong


def test_a_spin_up_between_two_checks_gets_a_warning():
    motor = {"disturbances": ["constant"], "constant_torque": [0, 0, 0.04]}
    recording = spin(100, substeps=1, **motor)
    assert final_error(recording, 0.01 * 100**2 / 2) > 1e-3
    assert sizes_in(recording.warnings) == [1e-6, 1e-5, 1e-4]


def test_the_default_substeps_need_no_warning():
    recording = spin(5000, rate=[0, 0, 0.24])
    assert final_error(recording, 0.24 * 5000) < 1e-7
    assert recording.warnings == []


def test_a_tumble_that_a_coarse_step_damps_gets_a_warning():
    inertia = np.array([1.73e-3, 1.72e-3, 0.26e-3])
    body = shipped("body", "dynamics", inertia=inertia, rate="[180, 180, 180] deg/s", substeps=2)
    recording = run(body, duration=25, step=0.25)
    energy = recording["body/rate"].values ** 2 @ inertia
    assert energy[-1] < 0.999 * energy[0]
    assert "too coarse" in recording.warnings[0]
