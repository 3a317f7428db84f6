from datetime import UTC, datetime
from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import cosat
from cosat_adcs.flight.guidance.guidance import Guidance

X, Y, Z = np.eye(3)
SUN = np.array([0.6, 0.768, 0.224])
RADIUS = 7e6
MEAN_MOTION = np.sqrt(3.986004418e14 / RADIUS**3)
ORBIT = {"position": RADIUS * X, "velocity": RADIUS * MEAN_MOTION * Y}
PLACE = {"latitude": 0.3, "longitude": -2.0}


def guidance(**params):
    epoch = datetime(2026, 3, 29, tzinfo=UTC)
    return Guidance.create(params, epoch=epoch, subscribed=["sun", *ORBIT])


def step(model, now=1, stamps=None, **given):
    outputs = model.step(now - 1, 1, cosat.Inputs(given, stamps=stamps or {}).for_model(model))
    return Rotation.from_quat(outputs["attitude"], scalar_first=True), np.array(outputs["rate"])


@pytest.mark.parametrize("pointing", ["sun", "target"])
def test_every_boresight_is_on_its_mark_with_y_as_near_to_its_own_as_can_be(pointing):
    along_z, _ = step(guidance(pointing=pointing, **PLACE), sun=SUN, **ORBIT)
    marks = [along_z.apply(Z), Z if pointing == "sun" else -Z]
    for boresight in product([-1, 0, 2], repeat=3):
        if boresight[0] or boresight[2]:
            model = guidance(pointing=pointing, boresight=boresight, **PLACE)
            attitude, _ = step(model, sun=SUN, **ORBIT)
            expected, _ = Rotation.align_vectors(marks, [boresight, Y], weights=[np.inf, 1])
            assert attitude.approx_equal(expected, atol=1e-12), boresight


@pytest.mark.parametrize("sign", [1, -1])
def test_a_boresight_along_y_has_z_or_its_opposite_toward_north(sign):
    attitude, _ = step(guidance(pointing="sun", boresight=sign * Y), sun=X)
    assert attitude.apply([sign * Y, -sign * Z]) == pytest.approx(np.array([X, Z]))


@pytest.mark.parametrize("before", [[], [X], [-Z]])
@pytest.mark.parametrize("pole", [Z, -Z])
def test_the_sun_at_a_pole_is_pointed_at(pole, before):
    model = guidance(pointing="sun")
    for now, sun in enumerate([*before, pole]):
        attitude, _ = step(model, now, sun=sun)
    assert attitude.apply(Z) == pytest.approx(pole)


def test_a_sun_that_reaches_the_pole_keeps_its_roll():
    model = guidance(pointing="sun")
    near, _ = step(model, 1, sun=[0.6e-3, 0.8e-3, 1])
    there, _ = step(model, 2, sun=Z)
    assert (near.inv() * there).magnitude() == pytest.approx(1e-3, rel=1e-5)


def test_the_rate_follows_a_sun_that_moves_and_ignores_one_that_jumps():
    model = guidance(pointing="sun", boresight=X)
    angles = [0, 0.01, 0.02, 1.03, 1.04, 1.05]
    suns = [[np.cos(angle), np.sin(angle), 0] for angle in angles]
    rates = [step(model, now, sun=sun)[1] for now, sun in enumerate(suns)]
    assert np.array(rates[2:]) == pytest.approx(np.array([0.01 * Y] * 4))


def test_an_orbit_that_comes_late_or_seldom_is_carried_on_to_now():
    model = guidance(pointing="nadir")
    stamps = dict.fromkeys(ORBIT, 0.0)
    for now in (5, 6, 30):
        attitude, _ = step(model, now, stamps, **ORBIT)
        nadir = -Rotation.from_rotvec(MEAN_MOTION * now * Z).apply(X)
        assert attitude.apply(Z) == pytest.approx(nadir, abs=1e-6)  # J2 makes 7e-7
