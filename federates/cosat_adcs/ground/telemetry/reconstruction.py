"""A file of telemetry as smooth curves in GCRF, and an account of how they were made."""

from datetime import datetime
from functools import lru_cache
from itertools import pairwise
from math import tau
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import EARTH_MU
from cosat_adcs.core.recorded import body_rate
from cosat_adcs.core.time_scales import date_after
from cosat_adcs.formats.aem import is_aem, read_aem
from cosat_adcs.formats.downlink import Downlink
from cosat_adcs.ground.earth import Earth, orbital_axes, turned, unit
from cosat_adcs.ground.prediction import Prediction
from cosat_adcs.ground.telemetry.cleaning import Cleaner, Samples
from cosat_adcs.ground.telemetry.frames import (
    attitude_in_gcrf,
    daily_to_gcrf,
    orbital_spin,
    spin_of,
)
from cosat_adcs.ground.telemetry.parameters import TelemetryParams
from cosat_adcs.ground.telemetry.smoothing import smoothed
from cosat_adcs.ground.telemetry.tabular import read_table
from cosat_adcs.orbit.parameter import Orbit, in_full_gravity

_FOR_ANY_FILE = {"file", "orbit", "gap", "window", "keep_identity"}
_WORST_POSITION = 1000.0  # metres
_WIDTHS = {"attitude": 4, "position": 3, "velocity": 3, "panel_angles": 2}


class Motion(NamedTuple):
    """Each quantity with a row for each time, and NaN where it has a gap."""

    attitude: Floats
    rate: Floats
    position: Floats
    velocity: Floats
    panel_angles: Floats


class Reconstruction:
    """The motion that a file of telemetry shows, from the time `start` to the time `end`.

    Times are seconds from the date `origin`. `curves` has a spline for each stretch of each
    quantity, and `account` says what was assumed, mended and left out. `epoch` is the date of an
    orbit that is given by elements or a state, and None for any other. Raises ValueError.
    """

    def __init__(self, params: TelemetryParams, epoch: datetime | None) -> None:
        raw = _read(params)
        self._params = params
        self._raw = raw
        self.origin = raw.origin
        self.account = list(raw.notes)
        self.warnings: list[str] = []
        self._from_epoch = None
        if params.orbit and epoch:
            orbit = in_full_gravity(params.orbit)
            self._from_epoch = Prediction(orbit, epoch, 0.0, self.warnings.append)
        self.curves: dict[str, list[CubicSpline]] = {}
        if raw.position is not None:
            self._add_orbit(raw.position, raw.velocity)
        elif params.orbit is None:
            raise ValueError('the file has no positions, so an "orbit" is needed')
        if params.orbit:
            self.account.append("Any position that the file lacks is predicted from the orbit.")
        if raw.panel is not None:
            self._add_numbers("panel_angles", raw.panel, floor=0.01, period=tau)
        self._add_attitude()
        if params.orbit:
            for curve in self.curves["attitude"]:
                self._predict(params.orbit, curve.x[[0, -1]])  # so that a bad orbit is found now

    def motion(self, t: Floats) -> Motion:
        """The motion in GCRF, at times that lie within one stretch of attitude."""
        position, velocity = self._orbit(t)
        quaternions = self._along("attitude", t)
        size = np.linalg.norm(quaternions, axis=1, keepdims=True)
        attitude = quaternions / size
        rate = body_rate(attitude, self._along("attitude", t, derivative=1) / size)
        frame = self._raw.frame
        if frame == "ORBITAL":
            to_gcrf = orbital_axes(position, velocity)
            spin = orbital_spin(position, velocity)
        else:
            to_gcrf = Earth(date_after(self.origin, t[0])).to_gcrf(frame, t - t[0])
            spin = spin_of(frame)
        attitude, rate = attitude_in_gcrf(attitude, rate, to_gcrf, spin)
        return Motion(attitude, rate, position, velocity, self._along("panel_angles", t))

    def _orbit(self, t: Floats) -> tuple[Floats, Floats]:
        """The file's positions and velocities, and predicted ones where it has none."""
        position = self._along("position", t)
        if "velocity" in self.curves:
            velocity = self._along("velocity", t)
        else:
            velocity = self._along("position", t, derivative=1)
        if self._params.orbit and np.isnan(position).any():
            predicted_position, predicted_velocity = self._predict(self._params.orbit, t)
            position = np.where(np.isnan(position), predicted_position, position)
            velocity = np.where(np.isnan(velocity), predicted_velocity, velocity)
        return position, velocity

    def _predict(self, orbit: Orbit, t: Floats) -> tuple[Floats, Floats]:
        """Positions and velocities from the orbit. Of element sets, the nearest is taken."""
        if self._from_epoch:
            return self._from_epoch.in_gcrf(t + cosat.elapsed(self._from_epoch.epoch, self.origin))
        date = date_after(self.origin, t[0])
        span = float(t[-1] - t[0])
        nearest = Prediction(in_full_gravity(orbit), date, span, self.warnings.append)
        return nearest.in_gcrf(t - t[0])

    def _along(self, name: str, t: Floats, derivative: int = 0) -> Floats:
        rows = np.full((len(t), _WIDTHS[name]), np.nan)
        for curve in self.curves.get(name, ()):
            inside = (curve.x[0] - 1e-6 <= t) & (t <= curve.x[-1] + 1e-6)
            if inside.any():
                rows[inside] = curve(t[inside], derivative)
        return rows

    def _add_attitude(self) -> None:
        raw = self._raw
        cleaner = Cleaner(raw.breaks, self._params.gap)
        cleaner.counts.update(raw.left_out)
        parts = cleaner.attitudes(Samples(raw.t, raw.quaternions), self._params.keep_identity)
        self._add_curves("attitude", parts, cleaner)
        if not parts:
            raise ValueError(f"no two attitudes are left to join. {self.account[-1]}")
        self.spacing = cleaner.spacing
        self.start = float(parts[0].t[0])
        self.end = float(parts[-1].t[-1])

        fitted = unit(np.vstack([curve(curve.x) for curve in self.curves["attitude"]]))
        chords = np.linalg.norm(fitted - np.vstack([part.rows for part in parts]), axis=1)
        usual, worst = np.degrees(4 * np.arcsin(np.percentile(chords, [50, 100]) / 2))
        self.account.append(
            f"The curve is {usual:.2g} deg from the median sample, and {worst:.2g} at worst."
        )

    def _add_orbit(self, position: Floats, velocity: Floats | None) -> None:
        frame = self._raw.orbit_frame
        to_gcrf = daily_to_gcrf(frame, self.origin, self._raw.t)
        to_gcrf[~position.any(axis=1)] = np.nan  # a receiver with no fix gives zeros
        parts = self._add_numbers("position", turned(to_gcrf, position), floor=100.0)
        self._check_positions(parts)
        if velocity is not None:
            inertial = velocity + np.cross(spin_of(frame), position)
            self._add_numbers("velocity", turned(to_gcrf, inertial), floor=1.0)
            self._check_velocity()

    def _check_positions(self, parts: list[Samples]) -> None:
        """Warn if the curve misses its samples, or bends between them as no orbit does."""
        worst = 0.0
        for (t, rows), curve in zip(parts, self.curves["position"], strict=True):
            gravity = -EARTH_MU * unit(rows) / np.sum(rows**2, axis=1, keepdims=True)
            bend = (curve(t, 2) - gravity) * np.gradient(t)[:, None] ** 2 / 12
            misses = np.linalg.norm(curve(t) - rows, axis=1) + np.linalg.norm(bend, axis=1)
            worst = max(worst, misses.max())
        if worst > _WORST_POSITION:
            self.warnings.append(
                "the file's positions are too sparse or too noisy, and the curve through them may "
                f"be some {worst / 1000:.0f} km off. Leave them out, and give an OEM as the orbit."
            )

    def _check_velocity(self) -> None:
        t = np.concatenate([[], *(curve.x for curve in self.curves["position"])])
        slopes = self._along("position", t, derivative=1)
        misses = np.linalg.norm(self._along("velocity", t) - slopes, axis=1)
        known = misses[~np.isnan(misses)]
        if known.size and np.median(known) > 200:
            miss = f"{np.median(known):.0f} m/s from the change in the positions"
            raise ValueError(f'the velocities are {miss}. Check "velocity" and its unit')

    def _add_numbers(
        self, name: str, rows: Floats, floor: float, period: float | None = None
    ) -> list[Samples]:
        cleaner = Cleaner(self._raw.breaks, self._params.gap)
        parts = cleaner.numbers(Samples(self._raw.t, rows), floor, period)
        self._add_curves(name, parts, cleaner)
        return parts

    def _add_curves(self, name: str, parts: list[Samples], cleaner: Cleaner) -> None:
        window = self._params.window
        self.curves[name] = [CubicSpline(t, smoothed(t, rows, window)) for t, rows in parts]
        lines = [f"{name}: {sum(len(part.t) for part in parts)} samples are used."]
        lines += [f"  {count} {fault}" for fault, count in cleaner.counts.items() if count]
        silences = [after.t[0] - before.t[-1] for before, after in pairwise(parts)]
        if gaps := [silence for silence in silences if silence > cleaner.gap]:
            longest = f"the longest is {max(gaps):.0f} s"
            lines.append(f"  {len(gaps)} gaps of over {cleaner.gap:.3g} s (--gap); {longest}")
        self.account.append("\n".join(lines))


def reconstruction_of(params: TelemetryParams, epoch: datetime | None = None) -> Reconstruction:
    """The reconstruction for these parameters, made again only if they or their files change.

    Checking a scenario and running it each make the federate, but one reading will do.
    """
    files = [params.file, params.orbit.file if params.orbit else None]
    statuses = [file.stat() for file in files if file and file.exists()]
    versions = tuple((status.st_size, status.st_mtime_ns) for status in statuses)
    needs_epoch = params.orbit and (params.orbit.elements or params.orbit.state)
    text = params.model_dump_json(exclude_defaults=True)
    return _cached(text, epoch if needs_epoch else None, versions)


@lru_cache(maxsize=1)
def _cached(params: str, epoch: datetime | None, _versions: object) -> Reconstruction:
    return Reconstruction(TelemetryParams.model_validate_json(params), epoch)


def _read(params: TelemetryParams) -> Downlink:
    text = cosat.read_text(params.file)
    if not is_aem(text):
        return read_table(cosat.Table(params.file, params.missing, text=text), params)
    if extra := params.model_fields_set - _FOR_ANY_FILE:
        raise ValueError(f'"{min(extra)}" is for tables. An AEM says that itself')
    try:
        return read_aem(text)
    except ValueError as error:
        raise ValueError(f"{params.file}: {error}") from None
