"""Orbits about an oblate Earth by SciPy and ERFA alone, as a reference, and as an OEM."""

from datetime import UTC, datetime, timedelta

import erfa
import numpy as np
from scipy.integrate import solve_ivp

MU = 3.986004415e14
RADIUS = 6378137.0
START = datetime(2026, 3, 29, 4, tzinfo=UTC)
DAY, FRACTION = erfa.dtf2d("UTC", 2026, 3, 29, 4, 0, 0)
POLE = erfa.pnm06a(DAY, FRACTION)[2]

SHAPES = {  # the semi-major axis in km, the eccentricity and the inclination in degrees
    "eccentric polar": (7200, 0.05, 90),
    "retrograde": (7000, 0, 180),
    "transfer": (24_400, 0.73, 7),
    "Molniya": (26_600, 0.74, 63.4),
    "geostationary": (42_164, 0.0002, 0.14),
}


def state_of(kilometres, e, inclination, anomaly=0.0):
    """The state at a true anomaly in radians, with the perigee and the node along x."""
    p = 1000 * kilometres * (1 - e**2)
    tilt = np.radians(inclination)
    plane = np.array([[1, 0, 0], [0, np.cos(tilt), np.sin(tilt)]])
    position = p / (1 + e * np.cos(anomaly)) * np.array([np.cos(anomaly), np.sin(anomaly)])
    velocity = np.sqrt(MU / p) * np.array([-np.sin(anomaly), e + np.cos(anomaly)])
    return np.r_[position @ plane, velocity @ plane]


def given(state, forces=("harmonics",)):
    """A state as the parameter `orbit` takes it."""
    return {"state": {"position": state[:3], "velocity": state[3:]}, "forces": list(forces)}


def flown(state, t, j2=1.08262668e-3, bodies=False):
    """The states at the times `t`, from the one at the first."""

    def slope(time, y):
        r = y[:3]
        radius = np.linalg.norm(r)
        sine = r @ POLE / radius
        oblate = 1.5 * j2 * (RADIUS / radius) ** 2
        direction = (1 + oblate * (1 - 5 * sine**2)) * r / radius + 2 * oblate * sine * POLE
        return np.r_[y[3:], -MU / radius**2 * direction + (_tides(time, r) if bodies else 0)]

    return solve_ivp(slope, (t[0], t[-1]), state, "DOP853", t, rtol=1e-11, atol=1e-6).y.T


def _tides(t, r):
    date = (DAY, FRACTION + (t + 69.184) / 86400)
    sun = -erfa.DAU * erfa.epv00(*date)[0]["p"]
    moon = erfa.DAU * erfa.moon98(*date)["p"]
    return sum(
        mu * ((body - r) / np.linalg.norm(body - r) ** 3 - body / np.linalg.norm(body) ** 3)
        for mu, body in ((1.32712440041e20, sun), (4.902800118e12, moon))
    )


def with_burn(state, t, index, speed):
    """Segments of times and states, before and after a burn along the velocity at `t[index]`."""
    before = flown(state, t[: index + 1])
    velocity = before[-1, 3:]
    kicked = before[-1] + np.r_[0, 0, 0, speed * velocity / np.linalg.norm(velocity)]
    return [(t[: index + 1], before), (t[index:], flown(kicked, t[index:]))]


def to_earth(t):
    """The matrices from GCRF to ITRF, with UT1 = UTC and no polar motion."""
    return erfa.c2t00b(DAY, FRACTION + (t + 69.184) / 86400, DAY, FRACTION + t / 86400, 0, 0)


def write_oem(path, segments, every=1):
    """Write every so many states of the segments, and give the parameter `orbit` for the file."""
    lines = ["CCSDS_OEM_VERS = 2.0"]
    for t, states in segments:
        lines += ["META_START", "CENTER_NAME = EARTH", "REF_FRAME = GCRF", "TIME_SYSTEM = UTC"]
        lines.append("META_STOP")
        for seconds, state in zip(t[::every].tolist(), states[::every] / 1000, strict=True):
            date = START + timedelta(seconds=seconds)
            lines.append(f"{date:%FT%T.%f} {' '.join(map(str, state))}")
    path.write_text("\n".join(lines))
    return {"file": path}


def farthest(positions, states):
    """The greatest distance between positions and those of states."""
    return np.linalg.norm(positions - states[:, :3], axis=1).max()
