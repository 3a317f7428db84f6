"""Telemetry in a table. What can be told from it is noted, and what cannot raises Unsure."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np

import cosat
from cosat_adcs.arrays import Floats
from cosat_adcs.constants import LOWEST_RADIUS
from cosat_adcs.orbit.dates import read_iso
from cosat_adcs.tables import elapsed
from cosat_adcs.telemetry.downlink import Downlink, TelemetryParams, Unsure, in_utc

UNIX = datetime(1970, 1, 1, tzinfo=UTC)

_SECONDS = {
    "s": 1.0,
    "sec": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
    "min": 60,
    "h": 3600,
}
_METRES = {"m": 1.0, "km": 1e3, "m/s": 1.0, "km/s": 1e3}
_COMPONENT = re.compile(r"(.*?)[_. \[]*([0-4wxyzijkrsc]|scalar|real)\]?")
_PANEL = re.compile(r"(?i)panel.*(angle|turn|tilt)")
# How the components of a quaternion are told apart, with the scalar first.
_SPELLINGS = [
    (scalar, *axes)
    for axes in ("xyz", "ijk", "123")
    for scalar in ("w", "s", "c", "r", "0", "4", "scalar", "real")
]


class _Reader:
    def __init__(self, params: TelemetryParams) -> None:
        self.params, self.table = params, cosat.Table(params.file, params.missing)
        self.assumed: list[str] = []
        if self.table.is_header_short:
            self.assumed.append("The header is one name short, so the first column has none.")
        self._families: dict[str, dict[str, int]] = {}
        for column, name in enumerate(self.table.names):
            if match := _COMPONENT.fullmatch(name.casefold()):
                self._families.setdefault(match[1], {})[match[2]] = column

    def times(self) -> tuple[datetime, Floats]:
        params, table = self.params, self.table
        if (column := table.clock() if params.time is None else table.find(params.time)) is None:
            raise Unsure("Which column holds the time?", "time")
        system = params.time_system or "utc"
        if table.kind(column) is datetime:
            dates, form = table.dates(column), "dates"
        else:
            dates, form = self._counted(column)
        if not (known := [in_utc(date, system.upper()) for date in dates if date]):
            raise table.error(table.lines[0], column, "there is no time in this column")
        self.assumed.append(f"Time: {table.label(column)}, {form}, in {system.upper()}.")
        t = np.full(len(dates), np.nan)
        t[[date is not None for date in dates]] = [elapsed(known[0], date) for date in known]
        return known[0], t

    def _counted(self, column: int) -> tuple[list[datetime | None], str]:
        params, numbers = self.params, self.table.numbers(column)
        usual = float(np.median(numbers[~np.isnan(numbers)])) if (numbers == numbers).any() else 0
        unit = params.time_unit or self.table.time_unit(column)
        if params.time_origin is None:  # Unix times of 2001 to 2065
            fitting = [
                u
                for u in [unit] * bool(unit) or _SECONDS
                if 1e9 < usual * _SECONDS.get(u or "", 0) < 3e9
            ]
            if not fitting:
                raise Unsure(
                    f"From which date does a time such as {usual:.15g} count?", "time_origin"
                )
            origin, unit = UNIX, fitting[0]
        else:
            origin = read_iso(params.time_origin, '"time_origin"')
        if (scale := _SECONDS.get(unit or "s")) is None:
            raise Unsure(f'What unit of time is "{unit}"?', "time_unit", ("s", "ms", "us", "ns"))
        dates = [
            origin + timedelta(seconds=x * scale) if abs(x * scale) < 1e10 else None
            for x in numbers.tolist()
        ]
        return dates, f"{unit or 's'} since {origin:%Y-%m-%d %H:%M:%S}"

    def quaternions(self) -> Floats:
        params, table = self.params, self.table
        spelt = [
            [family[key] for key in spelling]
            for family in self._families.values()
            for spelling in _SPELLINGS
            if family.keys() >= set(spelling)
        ]
        columns = [*map(table.find, params.quaternion or ())]
        if not columns:
            found = [own for own in spelt if len(spelt) == 1 or self._has_unit_norm(own)]
            runs = [list(range(k, k + 4)) for k in range(table.width - 3)]
            if len(found := found or [own for own in runs if self._has_unit_norm(own)]) != 1:
                raise Unsure("Which four columns hold the quaternion?", "quaternion")
            columns = sorted(found[0])
        rows = self._rows(columns)
        named = [own for own in spelt if set(own) == set(columns)]
        scalar, why = params.scalar, "as given"
        if not scalar and named:
            columns, scalar, why = named[0], "first", "by the names"
            rows = self._rows(columns)
        elif not scalar:
            first, last = ((rows == np.eye(4)[k]).all(axis=1).sum() for k in (0, 3))
            if (first > 1) == (last > 1):
                raise Unsure(
                    "Is the quaternion's scalar first or last?", "scalar", ("first", "last")
                )
            scalar, why = "first" if first > 1 else "last", 'by its rows of "no solution"'
        labels = ", ".join(map(table.label, columns))
        self.assumed.append(f"Quaternion: {labels}; scalar {scalar}, {why}.")
        frame, direction = (params.frame or "gcrf").upper(), params.direction or "body-to-frame"
        ends = (
            f"the body into {frame}" if direction == "body-to-frame" else f"{frame} into the body"
        )
        doubt = "" if params.direction and params.frame else " The file cannot tell: check this."
        self.assumed.append(f"It turns vectors from {ends}.{doubt}")
        rows = np.roll(rows, scalar == "last", axis=1)
        return rows if direction == "body-to-frame" else rows * [1, -1, -1, -1]

    def vectors(self, option: str, stems: str, least: float) -> Floats | None:
        """In metres or m/s. With no unit, they are in kilometres if their size is below `least`."""
        found = [
            [family[key] for key in keys]
            for stem, family in self._families.items()
            for keys in ("xyz", "012", "123")
            if re.fullmatch(stems, stem) and family.keys() == set(keys)
        ]
        if given := getattr(self.params, option):
            found = [[*map(self.table.find, given)]]
        if len(found) > 1:
            raise Unsure(f"Which three columns hold the {option}?", option)
        if not found:
            return None
        rows, unit = self._rows(found[0]), (self.table.unit(found[0][0]) or "").lower()
        size = np.nanmedian(np.r_[np.linalg.norm(rows, axis=1), [0] * bool(np.isnan(rows).all())])
        scale = _METRES.get(unit) if unit else 1e3 if size < least else 1.0
        if scale is None or (option == "position" and not LOWEST_RADIUS < size * scale < 2e9):
            raise ValueError(f"a {option} of {size:.6g} {unit} is no Earth orbit in m or in km")
        labels = ", ".join(map(self.table.label, found[0]))
        unit = ("km" if scale > 1 else "m") + "/s" * (option == "velocity")
        self.assumed.append(f"{option.title()}: {labels}, in {unit}.")
        return scale * rows

    def panel(self) -> Floats | None:
        table = self.table
        named = [k for k, name in enumerate(table.names) if _PANEL.search(name)]
        if not (columns := [*map(table.find, self.params.panel or ())] or named):
            return None
        if len(columns) > 2:
            raise Unsure("Which columns hold the panel's turn and tilt?", "panel")
        rows = self._rows(columns)
        unit = self.params.panel_unit or (table.unit(columns[0]) or "").lower().replace("°", "deg")
        if not unit and (np.abs(rows) > 7).any():
            unit = "deg"
        if unit[:3] not in ("deg", "rad"):
            raise Unsure("In what unit are the panel's angles?", "panel_unit", ("deg", "rad"))
        self.assumed.append(f"Panel: {', '.join(map(table.label, columns))}, in {unit}.")
        rows = np.radians(rows) if unit[:3] == "deg" else rows
        return np.pad(rows, ((0, 0), (0, 2 - len(columns))))

    def _rows(self, columns: list[int]) -> Floats:
        return np.array([self.table.numbers(column) for column in columns]).T

    def _has_unit_norm(self, columns: list[int]) -> bool:
        """For most rows. Four flags, of which one is set, do not count."""
        if any(self.table.kind(column) is not float for column in columns):
            return False
        rows = self._rows(columns)
        rows = rows[~np.isnan(rows).any(axis=1) & rows.any(axis=1)]
        is_flags = np.isin(rows, (0, 1)).all()
        return not is_flags and bool(np.median(abs(np.linalg.norm(rows, axis=1) - 1)) < 0.02)


def read_table(params: TelemetryParams) -> Downlink:
    reader = _Reader(params)
    origin, t = reader.times()
    found = Downlink(
        origin, t, reader.quaternions(), (params.frame or "gcrf").upper(), reader.assumed
    )
    found.position = reader.vectors("position", r"(.*[/_. ])?(r|pos|position)", 1e6)
    if found.position is not None:
        if params.orbit_frame is None:  # a receiver's are Earth-fixed, and a propagator's are not
            frames = ("gcrf", "eme2000", "teme", "itrf")
            raise Unsure("In which frame are the positions?", "orbit_frame", frames)
        found.velocity = reader.vectors("velocity", r"(.*[/_. ])?(v|vel|velocity)", 50.0)
        found.orbit_frame = params.orbit_frame.upper()
    found.panel = reader.panel()
    return found
