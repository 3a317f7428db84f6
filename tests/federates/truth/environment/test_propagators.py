"""Numerical orbits and ephemerides."""

from datetime import UTC, datetime, timedelta

import erfa
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from bench import EPOCH, problems, sample, scenario, shipped
from cosat_adcs.formats.oem import read_oem

MU, RADIUS, AU, SPIN = 3.986004415e14, 6378137.0, 149_597_870_700.0, 7.292115e-5
START = datetime(2026, 3, 29, 4, tzinfo=UTC)
DAY = erfa.dtf2d("UTC", 2026, 3, 29, 4, 0, 0)
STATE = np.array([0, 6.9e6, 0, 0, 0, 7600.0])  # along the terminator, so never in shadow
SPAN, CRAFT = 3000, {"mass": 2, "area": 0.5}


def body(name, t):
    tt = (DAY[0], DAY[1] + (t + 69.184) / 86400)
    return AU * (erfa.moon98(*tt)["p"] if name == "moon" else -erfa.epv00(*tt)[0]["p"])


def pull(name, t, r, v):
    """Each force as a textbook gives it."""
    if name in ("sun", "moon"):
        place, mu = body(name, t), {"sun": 1.32712440041e20, "moon": 4.902800118e12}[name]
        return mu * (
            (place - r) / np.linalg.norm(place - r) ** 3 - place / np.linalg.norm(place) ** 3
        )
    if name == "solar_pressure":
        away = r - body("sun", t)
        return 4.56e-6 * AU**2 * 1.3 * 0.25 * away / np.linalg.norm(away) ** 3
    pole = erfa.pnm06a(*DAY)[2]
    if name == "drag":
        wind, up = v - SPIN * np.cross(pole, r), r @ pole
        altitude = erfa.gc2gd(1, [np.sqrt(r @ r - up**2), 0, up])[2]
        return (
            -7e-13
            * np.exp((500e3 - altitude) / 64e3)
            * 2.2
            * 0.25
            * np.linalg.norm(wind)
            * wind
            / 2
        )
    radius, sine = np.linalg.norm(r), r @ pole / np.linalg.norm(r)  # J2, of the harmonics
    return (
        -1.5
        * 1.08262668e-3
        * MU
        * RADIUS**2
        / radius**4
        * ((1 - 5 * sine**2) * r / radius + 2 * sine * pole)
    )


def integrate(force, times):
    def slope(t, y):
        extra = pull(force, t, y[:3], y[3:]) if force else 0
        return [*y[3:], *(extra - MU * y[:3] / np.linalg.norm(y[:3]) ** 3)]

    return solve_ivp(slope, (0, times[-1]), STATE, "DOP853", times, rtol=1e-12, atol=1e-9).y.T


def oem(times, states, frame="GCRF", scale="UTC", ahead=0):
    head = f"CCSDS_OEM_VERS = 2.0\nMETA_START\nCENTER_NAME = Earth\nREF_FRAME = {frame}\n"
    dates = (START + timedelta(seconds=t + ahead) for t in times)
    rows = (
        f"{d:%FT%T.%f} {' '.join(map(str, y / 1000))}\n" for d, y in zip(dates, states, strict=True)
    )
    return f"{head}TIME_SYSTEM = {scale}\nMETA_STOP\nCOMMENT 1 2 3\n{''.join(rows)}"


FORCES = ["sun", "moon", "drag", "solar_pressure", "harmonics"]
TIMES = np.arange(0.0, SPAN + 1, 20)


@pytest.fixture(scope="module")
def flown(tmp_path_factory, run_single):
    folder = tmp_path_factory.mktemp("orbits")
    state = {"position": STATE[:3], "velocity": STATE[3:]}
    orbits = {force: {"state": state, "forces": [force]} for force in FORCES} | {
        "free": {"state": state}
    }
    path = integrate("harmonics", TIMES)
    to_earth = erfa.c2t06a(
        DAY[0], DAY[1] + (TIMES + 69.184) / 86400, DAY[0], DAY[1] + TIMES / 86400, 0, 0
    )
    fixed = np.einsum("nij,nkj->nki", to_earth, path.reshape(-1, 2, 3))
    fixed[:, 1] -= np.cross([0, 0, SPIN], fixed[:, 0])
    in_j2000 = (path.reshape(-1, 3) @ erfa.bp00(*DAY)[0].T).reshape(-1, 6)
    for name, text in {
        "dense": oem(TIMES[::3], path[::3], scale="GPS", ahead=18),
        "j2000": oem(TIMES[::3], in_j2000[::3], "EME2000"),
        "sparse": oem(TIMES[::75], path[::75]),
        "fixed": oem(TIMES[::3], fixed.reshape(-1, 6)[::3], "ITRF2014"),
    }.items():
        (folder / name).write_text(text)
        orbits[name] = {"file": folder / name}
    params = CRAFT | {"atmosphere": "exponential"}
    federates = [shipped(n, "environment", orbit=orbit, **params) for n, orbit in orbits.items()]

    # An orekit-data folder whose gravity field is a sphere, and which has nothing else.
    (folder / "data" / "Potential").mkdir(parents=True)
    rows = "".join(f"{n} {m} 0.0 0.0 0 0\n" for n in range(2, 21) for m in range(n + 1))
    (folder / "data" / "Potential" / "egm96_to360.ascii").write_text(rows)
    federates.append(
        shipped("own", "environment", orbit=orbits["harmonics"], orekit_data=folder / "data")
    )
    federates += [
        shipped(f"fit-{n}", "navigator", orbit=orbits[n], field_degree=1)
        for n in ("dense", "fixed")
    ]
    document = scenario(*federates, epoch=EPOCH, duration=SPAN, step=20)
    recording = run_single(document)
    return lambda name, output="position": recording[f"{name}/{output}"].values


@pytest.mark.parametrize(
    ("force", "tolerance"),
    [("sun", 1e-4), ("moon", 1e-4), ("drag", 1e-4), ("solar_pressure", 1e-4), ("harmonics", 0.05)],
)
def test_each_force_moves_the_orbit_as_an_independent_integration_does(flown, force, tolerance):
    """The harmonics are compared with J2 alone, which is all but a few per cent of them."""
    expected = (integrate(force, TIMES) - integrate(None, TIMES))[-1, :3]
    found = (flown(force) - flown("free"))[-1]
    assert np.linalg.norm(found - expected) < tolerance * np.linalg.norm(expected)


def test_the_moons_direction_agrees_with_erfa(flown):
    sight = np.array([body("moon", t) for t in TIMES]) - flown("free")
    assert flown("free", "moon") == pytest.approx(
        sight / np.linalg.norm(sight, axis=1)[:, None], abs=1e-6
    )


@pytest.mark.parametrize(
    ("name", "metres"), [("dense", 0.01), ("j2000", 0.01), ("sparse", 100), ("fixed", 100)]
)
def test_an_ephemeris_is_followed_between_its_states(flown, name, metres):
    """The sparse one has states 25 minutes apart. The fixed one was made with UT1 = UTC."""
    misses = np.linalg.norm(flown(name) - integrate("harmonics", TIMES)[:, :3], axis=1)
    assert misses.max() < metres


def test_the_navigator_fits_its_elements_to_an_ephemeris(flown):
    for name in ("fit-dense", "fit-fixed"):
        assert np.linalg.norm(flown(name) - flown("dense"), axis=1).max() < 500


def test_a_users_orekit_data_comes_first(flown):
    assert flown("own") == pytest.approx(flown("free"), abs=0.01)


ROWS = oem([0.0, 60.0], [STATE, STATE])


def test_xml_reads_as_kvn_does():
    names = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    states = "".join(
        "<stateVector>"
        + "".join(f"<{n}>{v}</{n}>" for n, v in zip(names, row.split(), strict=True))
        + "</stateVector>"
        for row in ROWS.splitlines()[-2:]
    )
    meta = (
        "<CENTER_NAME>EARTH</CENTER_NAME><REF_FRAME>GCRF</REF_FRAME><TIME_SYSTEM>UTC</TIME_SYSTEM>"
    )
    segment = f"<segment><metadata>{meta}</metadata><data>{states}</data></segment>"
    xml = f'<oem id="CCSDS_OEM_VERS"><body>{segment}</body></oem>'
    assert read_oem(xml, START, 60) == read_oem(
        ROWS + "COVARIANCE_START\n1.0\nCOVARIANCE_STOP", START, 60
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (oem([0.0, 3.0], [STATE, STATE]), "runs from 2026-03-29 04:00:00 to 2026-03-29 04:00:03"),
        (ROWS.replace("GCRF", "TOD"), "line 8: REF_FRAME is TOD"),
        (ROWS.replace("Earth", "Mars"), "only EARTH"),
        (ROWS.replace("UTC", "TDB"), "TIME_SYSTEM is TDB"),
        (ROWS.replace("6900.0", "6900000.0"), "Is it in km?"),
        (ROWS.replace(" 7.6", ""), "a date and six numbers"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_ephemeris_is_refused_before_the_run(tmp_path, text, expected):
    (tmp_path / "a.oem").write_text(text)
    assert expected in problems(
        scenario(shipped("e", "environment", orbit={"file": tmp_path / "a.oem"}), epoch=EPOCH)
    )


def test_an_hourly_ephemeris_in_eme2000_is_met_at_its_states_and_between(tmp_path, run_single):
    """The frame bias moves the orbit by 0.8 m. The states were made with J2 alone."""
    times = np.arange(0.0, 7201, 1800)
    states = integrate("harmonics", times)
    frame_bias = erfa.bp00(*DAY)[0]
    in_eme2000 = (states.reshape(-1, 3) @ frame_bias.T).reshape(-1, 6)
    (tmp_path / "hourly").write_text(oem(times[::2], in_eme2000[::2], "EME2000"))
    environment = shipped("e", "environment", orbit={"file": tmp_path / "hourly"})
    recording = run_single(scenario(environment, epoch=EPOCH, duration=7200, step=1800))
    misses = np.linalg.norm(recording["e/position"].values - states[:, :3], axis=1)
    assert misses[::2].max() < 0.01
    assert misses[1::2].max() < 500


def test_the_stations_hourly_ephemeris_is_met_from_every_second_state(tmp_path, run_single):
    path = sample("oem/ISS.resampled.truncated.txt")
    lines = path.read_text().splitlines()
    (tmp_path / "half").write_text("\n".join(x for x in lines if not x.startswith("2022-01-17T13")))
    federates = [
        shipped(n, "environment", orbit={"file": f})
        for n, f in (("all", path), ("half", tmp_path / "half"))
    ]
    recording = run_single(
        scenario(*federates, epoch="2022-01-17T12:00:00", duration=7200, step=3600)
    )
    assert recording["all/position"].values[1] == pytest.approx(
        [5021218.457, -2714921.345, -3693631.863], abs=2
    )
    assert recording["half/position"].values[1] == pytest.approx(
        recording["all/position"].values[1], abs=100
    )


def test_a_leap_in_an_ephemeris_is_told_once_with_its_size(tmp_path, run_single):
    states = integrate("harmonics", TIMES[:10])
    states[4, 0] += 7000
    (tmp_path / "a.oem").write_text(oem(TIMES[:10], states))
    environment = shipped("e", "environment", orbit={"file": tmp_path / "a.oem"})
    (warning,) = run_single(scenario(environment, epoch=EPOCH, duration=180, step=20)).warnings
    assert "by 7.0 km between its states at t = 60 and 80 s" in warning
