from datetime import UTC, datetime

import erfa
import numpy as np
import ppigrf
import pytest
from sgp4.api import Satrec

from bench import EPOCH, TLE, run, sample, shipped, toy
from cosat_adcs import vector
from cosat_adcs.flight.navigation import frames
from cosat_adcs.flight.navigation.field import FieldModel
from cosat_adcs.flight.navigation.sun import sun_position


def test_vallados_frame_case():
    """Vallado et al., "Revisiting Spacetrack Report #3", appendix C. In metres."""
    centuries = frames.centuries_since_j2000(datetime(2004, 4, 6, 7, 51, 28, 386009, UTC))
    teme = np.array((5094180.16210, 6127644.65950, 6380344.53270))
    gcrf = frames.teme_to_gcrf(centuries) @ teme
    assert np.linalg.norm(gcrf - (5102508.9579, 6123011.4007, 6378136.9282)) < 5
    spin = frames.sidereal_angle(centuries - 0.4399619 / frames.CENTURY)  # the case's UT1
    fixed = np.array(frames.about_z(-spin) @ teme)
    assert np.linalg.norm(fixed - (-1033479.3830, 7901295.2754, 6380356.5958)) < 20  # polar motion


def test_the_onboard_sun_agrees_with_erfa_over_sixty_years():
    for centuries in np.linspace(-0.3, 0.3, 200):
        onboard = frames.mean_of_date_to_gcrf(centuries) @ sun_position(centuries)
        truth = -erfa.epv00(2451545.0, centuries * 36525)[0]["p"]
        assert np.degrees(erfa.sepp(np.array(onboard), truth)) < 0.02


def north_east_down(model, radius_km, colatitude, longitude):
    theta, phi = np.radians([colatitude, longitude])
    up = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    east = np.array([-np.sin(phi), np.cos(phi), 0])
    field = np.array(model.at(vector(1000 * radius_km * up)))
    return 1e9 * np.array([np.cross(up, east), east, -up]) @ field


@pytest.mark.parametrize("degree", [1, 4, 13])
@pytest.mark.parametrize("place", [(6871, 120, -50), (7500, 10, 170), (6400, 1e-7, 0)])
def test_the_onboard_field_agrees_with_ppigrf_also_at_the_pole(place, degree):
    radial, south, east = np.ravel(ppigrf.igrf_gc(*place, datetime(2025, 1, 1), max_degree=degree))
    found = north_east_down(FieldModel(2025.0, degree), *place)
    assert found == pytest.approx([-south, east, -radial], abs=1e-3)


@pytest.mark.parametrize("year", [1903, 1967, 2012, 2028])
def test_the_onboard_field_agrees_with_ppigrf_between_the_models_epochs_and_after_the_last(year):
    """ppigrf interpolates by days, and the model by years: leap days make the difference."""
    place = (6871, 120, -50)
    radial, south, east = np.ravel(ppigrf.igrf_gc(*place, datetime(year, 1, 1)))
    found = north_east_down(FieldModel(year, 13), *place)
    assert found == pytest.approx([-south, east, -radial], abs=0.5)


def test_the_onboard_field_agrees_with_the_official_program():
    for year, *place, north, east, down, _ in np.loadtxt(sample("igrf/IGRF14_test_geocentric.txt"))[
        ::40
    ]:
        if year <= 2030:
            found = north_east_down(FieldModel(year, 13), *place)
            assert found == pytest.approx([north, east, down], abs=0.5)


@pytest.mark.parametrize(
    ("a", "e", "i"), [(7e6, 0, 0), (7e6, 0, 98), (26.6e6, 0.7, 63.4), (42.2e6, 0, 5)]
)
def test_the_fitted_elements_start_at_the_given_state(a, e, i):
    orbit = {"elements": {"a": a, "e": e, "i": f"{i} deg"}}
    recording = run(shipped("a", "navigator", orbit=orbit), epoch=EPOCH)
    speed = np.sqrt(3.986004415e14 / a * (1 + e) / (1 - e))
    velocity = speed * np.array([0, np.cos(np.radians(i)), np.sin(np.radians(i))])
    assert recording["a/position"].values[0] == pytest.approx([a * (1 - e), 0, 0], abs=10)
    assert recording["a/velocity"].values[0] == pytest.approx(velocity, abs=0.01)


OTHER = [TLE[0], TLE[1].replace("324.0913", "234.0913")]


def positions(*federates, **keys):
    plain = [
        shipped(n, "navigator", orbit={"tle": t}, field_degree=1)
        for n, t in (("one", TLE), ("other", OTHER))
    ]
    recording = run(*plain, *federates, epoch=EPOCH, **{"duration": 600, "step": 10} | keys)
    one, other, own = (recording[f"{name}/position"].values for name in ("one", "other", "own"))
    return np.linalg.norm(own - one, axis=1), np.linalg.norm(own - other, axis=1), recording


def test_between_runs_of_sgp4_it_extrapolates_to_within_tens_of_metres():
    miss, _, _ = positions(shipped("own", "navigator", orbit={"tle": TLE}, sgp4_period="5 min"))
    assert miss[[0, 30, 60]].tolist() == [0, 0, 0]
    assert 0 < miss[29] < 30


def test_elements_are_uploaded_by_an_event_or_by_another_federate():
    event = {"at": 100, "federate": "own", "params": {"orbit": {"tle": OTHER}}}
    old, new, _ = positions(shipped("own", "navigator", orbit={"tle": TLE}), events=[event])
    assert (old[:11].max(), new[11:].max()) == (0, 0)

    texts = {50: "\n".join(OTHER)[:-3], 110: "\n".join(OTHER)}
    station = toy("station", "Source", value=f"{texts}.get(t)", port={"dtype": "str"})
    old, new, recording = positions(
        station, shipped("own", "navigator", {"upload": "station/out"}, orbit={"tle": TLE})
    )
    assert (old[:11].max(), new[11:].max()) == (0, 0)
    assert "the upload at t = 50 s was rejected" in recording.warnings[0]


def test_a_receivers_fixes_win_and_sgp4_returns_after_they_stop():
    receiver = shipped(
        "gnss", "gnss", {"position": "other/position", "velocity": "other/velocity"}, 20
    )
    wires = {"gnss_position": "gnss/position", "gnss_velocity": "gnss/velocity"}
    failure = {"at": 200, "federate": "gnss", "params": {"fault": "failed"}}
    own = shipped("own", "navigator", wires, orbit={"tle": TLE}, gnss_hold=100)
    by_elements, by_receiver, _ = positions(receiver, own, events=[failure])
    assert (by_receiver[:31].max() < 5, by_elements[31:].max()) == (True, 0)


def test_a_circular_orbit_is_fitted_whatever_the_date():
    """SGP4 is flat in the eccentricity around zero, where rounding alone would steer a search."""
    start = {"state": {"position": [7e6, 0, 0], "velocity": [0, np.sqrt(3.986004415e14 / 7e6), 0]}}
    for hour in range(24):
        epoch = datetime(2026, 3, 29, hour, tzinfo=UTC)
        recording = run(shipped("a", "navigator", orbit=start), epoch=epoch.isoformat())
        assert recording["a/position"].values[0] == pytest.approx([7e6, 0, 0], abs=1e-3)


@pytest.mark.parametrize("step", [0.3, 7, 100])
def test_interpolated_positions_are_those_of_sgp4_itself(step):
    """Distances from the Earth's centre need no frame. The last step is a short one."""
    navigator = shipped("a", "navigator", orbit={"tle": TLE}, field_degree=1)
    found = run(navigator, epoch=EPOCH, duration=1100.05, step=step)["a/position"]
    days = np.full(len(found.t), 2461128.5)
    _, expected, _ = Satrec.twoline2rv(*TLE).sgp4_array(days, (4 * 3600 + found.t) / 86400)
    radii = 1000 * np.linalg.norm(expected, axis=1)
    assert np.linalg.norm(found.values, axis=1) == pytest.approx(radii, abs=1e-4)
