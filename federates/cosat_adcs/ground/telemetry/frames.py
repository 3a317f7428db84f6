"""Turning telemetry from the frame of its file into GCRF. Times are seconds from an `origin`."""

from datetime import datetime

import numpy as np
from scipy.spatial.transform import Rotation

from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import DAY
from cosat_adcs.core.time_scales import date_after
from cosat_adcs.ground.earth import SPIN, Earth


def spin_of(frame: str) -> Floats:
    """The rate at which GCRF, EME2000, TEME or ITRF turns, in its own axes."""
    return SPIN if frame == "ITRF" else np.zeros(3)


def orbital_spin(position: Floats, velocity: Floats) -> Floats:
    """Rows of the rate at which the orbital frame turns, in its own axes."""
    momentum = np.linalg.norm(np.cross(position, velocity), axis=1)
    spin = np.zeros(position.shape)
    spin[:, 1] = -momentum / np.sum(position**2, axis=1)
    return spin


def daily_to_gcrf(frame: str, origin: datetime, t: Floats) -> Floats:
    """The matrices from the frame at each time, with the Earth's pole of that time's day."""
    t = np.nan_to_num(t)
    day_starts = DAY * np.clip(t // DAY, -400, 400)  # any further time is corrupt
    matrices = np.empty((len(t), 3, 3))
    for start in np.unique(day_starts):
        that_day = day_starts == start
        matrices[that_day] = Earth(date_after(origin, start)).to_gcrf(frame, t[that_day] - start)
    return matrices


def attitude_in_gcrf(
    attitude: Floats, rate: Floats, to_gcrf: Floats, spin: Floats
) -> tuple[Floats, Floats]:
    """Rows of the attitude and the body rate relative to GCRF, from those relative to a frame.

    `to_gcrf` and `spin` are the frame's matrices and its rate. Rows with no matrix become NaN.
    """
    is_known = ~np.isnan(to_gcrf).any(axis=(1, 2))
    body_to_frame = Rotation.from_quat(attitude[is_known], scalar_first=True)
    body_to_gcrf = Rotation.from_matrix(to_gcrf[is_known]) * body_to_frame
    spin_in_body = body_to_frame.inv().apply(np.broadcast_to(spin, rate.shape)[is_known])
    inertial_attitude = np.full(attitude.shape, np.nan)
    inertial_attitude[is_known] = body_to_gcrf.as_quat(scalar_first=True)
    inertial_rate = np.full(rate.shape, np.nan)
    inertial_rate[is_known] = rate[is_known] + spin_in_body
    return inertial_attitude, inertial_rate
