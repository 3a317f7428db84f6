"""A file of telemetry as smooth curves in GCRF, and an account of how they were made."""

from datetime import datetime
from functools import lru_cache
from itertools import pairwise
from math import tau

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import date_after
from cosat_adcs.core.recorded import body_rate
from cosat_adcs.ground.earth import SPIN, Earth, orbital_axes, turned, unit
from cosat_adcs.ground.prediction import Prediction
from cosat_adcs.formats.aem import is_aem, read_aem
from cosat_adcs.ground.telemetry.cleaning import Cleaner, Samples
from cosat_adcs.ground.telemetry.parameters import Downlink, TelemetryParams
from cosat_adcs.ground.telemetry.smoothing import smoothed
from cosat_adcs.ground.telemetry.tabular import read_table
from cosat_adcs.orbit.parameter import resolve_at

_FOR_ANY_FILE = {"file", "orbit", "gap", "window", "keep_identity"}


class Flight:
    """Times are seconds from `origin`. Raises ValueError."""

    def __init__(self, params: TelemetryParams) -> None:
        self._params, self._raw = params, _read(params)
        raw, self.origin = self._raw, self._raw.origin
        self.account, self.warnings = [*raw.assumed], dict[str, None]()
        self.curves: dict[str, list[CubicSpline]] = {}
        if raw.position is None and params.orbit is None:
            raise ValueError('the file has no positions, so an "orbit" is needed')
        if raw.position is not None:
            self._add_orbit(raw.position, raw.velocity)
        if params.orbit:
            self.account.append("Any position that the file lacks is by SGP4, fitted if need be.")
        if raw.panel is not None:
            cleaner = Cleaner(raw.breaks, params.gap)
            self._add(
                "panel_angles", cleaner, cleaner.numbers(Samples(raw.t, raw.panel), 0.01, tau)
            )
        cleaner = Cleaner(raw.breaks, params.gap)
        cleaner.counts.update(raw.counts)
        parts = cleaner.attitudes(Samples(raw.t, raw.quaternions), params.keep_identity)
        self._add("attitude", cleaner, parts)
        if not parts:
            raise ValueError(f"no two attitudes are left to join. {self.account[-1]}")
        self.spacing = cleaner.spacing
        self.start, self.end = float(parts[0].t[0]), float(parts[-1].t[-1])
        for part in parts if params.orbit else ():
            self._predicted(part.t[[0, -1]])  # so that a bad orbit is found now

    def sampled(self, t: Floats) -> dict[str, Floats]:
        """Each output at times that lie within one stretch of attitude. NaN where it has a gap."""
        found = {name: self._along(name, t) for name in self.curves if name != "attitude"}
        if "position" in found and "velocity" not in found:
            found["velocity"] = self._along("position", t, 1)
        if "position" not in found or (self._params.orbit and np.isnan(found["position"]).any()):
            for name, predicted in zip(("position", "velocity"), self._predicted(t), strict=True):
                found[name] = np.where(
                    np.isnan(found.get(name, np.nan)), predicted, found.get(name, 0)
                )
        raw = self._along("attitude", t)
        size = np.linalg.norm(raw, axis=1, keepdims=True)
        found["attitude"], found["rate"] = (
            raw / size,
            body_rate(raw / size, self._along("attitude", t, 1) / size),
        )
        return self._in_gcrf(t, found)

    def _in_gcrf(self, t: Floats, found: dict[str, Floats]) -> dict[str, Floats]:
        frame, rate = self._raw.frame, np.zeros((len(t), 3))
        if frame == "ORBITAL":
            position, velocity = found["position"], found["velocity"]
            matrices = orbital_axes(position, velocity)
            rate[:, 1] = -np.linalg.norm(np.cross(position, velocity), axis=1) / np.sum(
                position**2, axis=1
            )
        else:
            matrices = self._earth(t[0]).to_gcrf(frame, t - t[0])
            rate += SPIN * (frame == "ITRF")
        is_known = ~np.isnan(matrices).any(axis=(1, 2))
        within = Rotation.from_quat(found["attitude"][is_known], scalar_first=True)
        attitudes = np.full((len(t), 4), np.nan)
        attitudes[is_known] = (Rotation.from_matrix(matrices[is_known]) * within).as_quat(
            scalar_first=True
        )
        found["rate"][is_known] += within.inv().apply(rate[is_known])
        found["rate"][~is_known] = np.nan
        return found | {"attitude": attitudes}

    def _along(self, name: str, t: Floats, order: int = 0) -> Floats:
        rows = np.full((len(t), {"attitude": 4, "panel_angles": 2}.get(name, 3)), np.nan)
        for curve in self.curves[name]:
            if (inside := (curve.x[0] - 1e-6 <= t) & (t <= curve.x[-1] + 1e-6)).any():
                rows[inside] = curve(t[inside], order)
        return rows

    def _add_orbit(self, position: Floats, velocity: Floats | None) -> None:
        raw, t = self._raw, np.nan_to_num(self._raw.t)
        matrices = np.empty((len(t), 3, 3))
        for day in np.unique(days := np.clip(t // 86_400, -400, 400)):
            own = days == day
            matrices[own] = self._earth(day * 86_400).to_gcrf(
                raw.orbit_frame, t[own] - day * 86_400
            )
        if velocity is not None:
            velocity = velocity + np.cross(SPIN, position) * (raw.orbit_frame == "ITRF")
        no_fix = ~position.any(axis=1, keepdims=True)  # as a receiver reports it
        for name, rows, floor in (("position", position, 100.0), ("velocity", velocity, 1.0)):
            if rows is not None:
                cleaner, rows = Cleaner(raw.breaks, self._params.gap), turned(matrices, rows)
                self._add(
                    name,
                    cleaner,
                    cleaner.numbers(Samples(raw.t, np.where(no_fix, np.nan, rows)), floor),
                )

        if samples := [(curve.x, curve(curve.x, 1)) for curve in self.curves["position"]]:
            self._check_velocity(*map(np.concatenate, zip(*samples, strict=True)))

    def _check_velocity(self, t: Floats, slopes: Floats) -> None:
        given = self._along("velocity", t) if "velocity" in self.curves else slopes
        misses = np.linalg.norm(given - slopes, axis=1)
        if (known := misses[~np.isnan(misses)]).size and np.median(known) > 200:
            miss = f"{np.median(known):.0f} m/s from the change in the positions"
            raise ValueError(f'the velocities are {miss}. Check "velocity" and its unit')

    def _add(self, name: str, cleaner: Cleaner, parts: list[Samples]) -> None:
        window = self._params.window
        self.curves[name] = [CubicSpline(t, smoothed(t, rows, window)) for t, rows in parts]
        lines = [f"{name}: {sum(len(part.t) for part in parts)} samples are used."]
        lines += [f"  {count} {why}" for why, count in cleaner.counts.items() if count]
        gaps = [
            b.t[0] - a.t[-1] for a, b in pairwise(parts) if b.t[0] - a.t[-1] > (cleaner.gap or 0)
        ]
        if gaps:
            longest = f"the longest is {max(gaps):.0f} s"
            lines.append(f"  {len(gaps)} gaps of over {cleaner.gap:.3g} s (--gap); {longest}")
        if name == "attitude" and parts:
            fitted = unit(np.vstack([curve(curve.x) for curve in self.curves[name]]))
            chords = np.linalg.norm(fitted - np.vstack([part.rows for part in parts]), axis=1)
            usual, worst = np.degrees(4 * np.arcsin(np.percentile(chords, [50, 100]) / 2))
            lines.append(
                f"The curve is {usual:.2g} deg from the median sample, and {worst:.2g} at worst."
            )
        self.account.append("\n".join(lines))

    def _date(self, t: float) -> datetime:
        return date_after(self.origin, t)

    def _earth(self, t: float) -> Earth:
        return Earth(self._date(t))

    def _predicted(self, t: Floats) -> tuple[Floats, Floats]:
        """From the element set that is nearest to these times."""
        assert self._params.orbit
        date = self._date(t[0])
        orbit = resolve_at(self._params.orbit, date, float(t[-1] - t[0]), self.warnings.setdefault)
        return Prediction(orbit, date).in_gcrf(t - t[0])


def flight_of(params: TelemetryParams) -> Flight:
    """Checking a scenario and running it each make the federate, but one reading will do."""
    files = (params.file, params.orbit and params.orbit.file)
    states = [
        (file.stat().st_size, file.stat().st_mtime_ns) for file in files if file and file.exists()
    ]
    return _cached(params.model_dump_json(exclude_defaults=True), tuple(states))


@lru_cache(maxsize=1)
def _cached(params: str, _files: object) -> Flight:
    return Flight(TelemetryParams.model_validate_json(params))


def _read(params: TelemetryParams) -> Downlink:
    if not is_aem(text := cosat.read_text(params.file)):
        return read_table(params)
    if extra := sorted(params.model_fields_set - _FOR_ANY_FILE):
        raise ValueError(f'"{extra[0]}" is for tables. An AEM says that itself')
    try:
        return read_aem(text)
    except ValueError as error:
        raise ValueError(f"{params.file}: {error}") from None
