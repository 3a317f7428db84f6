"""Telemetry in a table. What can be told from it is noted, and what cannot raises Unsure."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import elapsed
from cosat_adcs.core.constants import LOWEST_RADIUS
from cosat_adcs.ground.telemetry.parameters import Downlink, TelemetryParams, Unsure, in_utc

UNIX, GPS, MJD = (
    datetime(*day, tzinfo=UTC) for day in ((1970, 1, 1), (1980, 1, 6), (1858, 11, 17))
)

_SECONDS = {
    "s": 1.0,
    "sec": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
    "min": 60,
    "h": 3600,
    "d": 86_400,
}
_METRES = {"m": 1.0, "km": 1e3, "m/s": 1.0, "km/s": 1e3}
_COMPONENT = re.compile(r"(.*?)[_. \[]*([0-4wxyzijkrsc]|scalar|real)\]?")
_OWNER = r"(?:.*/|(?:gps|gnss|sc|sat|orbit|ecef|eci|itrf|gcrf|teme|j2000)[_. ]?)"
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
        title = f"{table.label(column)} {table.unit(column)}".casefold()
        told = re.search(r"(?<![a-z])(tai|gps|tt)(?![a-z]|.*utc)", title)
        system = params.time_system or (told[1] if told else "utc")
        if table.kind(column) is datetime:
            dates, form = table.dates(column), "dates"
        else:
            dates, form = self._counted(column, system)
        if not (known := [in_utc(date, system.upper()) for date in dates if date]):
            raise table.error(table.lines[0], column, "there is no time in this column")
        self.assumed.append(f"Time: {table.label(column)}, {form}, in {system.upper()}.")
        t = np.full(len(dates), np.nan)
        t[[date is not None for date in dates]] = [elapsed(known[0], date) for date in known]
        return known[0], t

    def _counted(self, column: int, system: str) -> tuple[list[datetime | None], str]:
        params, numbers = self.params, self.table.numbers(column)
        known = np.unique(np.r_[numbers[~np.isnan(numbers)]])
        usual = float(np.median(known)) if len(known) else 0.0
        unit = params.time_unit or self.table.time_unit(column)
        unit = None if (unit or "").casefold() in ("utc", "tai", "gps", "tt") else unit
        if params.time_origin is not None:
            origin = cosat.read_date(params.time_origin, '"time_origin"')
        elif "mjd" in self.table.label(column).casefold():
            origin, unit = MJD, "d"
        else:
            origin = GPS if system == "gps" else UNIX
            fitting = [u for u in _SECONDS if unit in (u, None) and 6e8 < usual * _SECONDS[u] < 3e9]
            if not fitting or (unit := fitting[0]) in ("min", "h", "d"):
                question = f"From which date does a time such as {usual:.15g} count?"
                raise Unsure(question, "time_origin")
        spacing = np.median(np.diff(known)) if len(known) > 1 else 1
        if (scale := _SECONDS.get(unit or "s")) is None or not (unit or 0.005 < spacing < 100):
            raise Unsure("In what unit are the times?", "time_unit", ("s", "ms", "us", "ns", "d"))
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
        # Of q1 to q4, some make the first the scalar and some the last.
        named = [o for o in spelt if set(o) == set(columns) and "4" not in table.names[o[0]][-2:]]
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
        labels = [table.label(column) for column in np.roll(columns, scalar == "last").tolist()]
        self.assumed.append(
            f"Quaternion: {', '.join(labels[1:])}; the scalar is {labels[0]}, {why}."
        )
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
            if family.keys() == set(keys)
            and re.fullmatch(stems, stem or (self.table.unit(family[keys[0]]) or "").lower())
        ]
        if given := getattr(self.params, option):
            found = [[*map(self.table.find, given)]]
        if len(found) > 1:
            raise Unsure(f"Which three columns hold the {option}?", option)
        if not found:
            return None
        rows, unit = self._rows(found[0]), (self.table.unit(found[0][0]) or "").lower()
        sizes = np.linalg.norm(rows, axis=1)
        if not (sizes > 0).any():  # a receiver with no fix gives zeros
            return None
        size, labels = np.median(sizes[sizes > 0]), ", ".join(map(self.table.label, found[0]))
        scale = _METRES.get(unit) if unit else 1e3 if size < least else 1.0
        if scale is None or (option == "position" and not LOWEST_RADIUS < size * scale < 2e9):
            raise ValueError(f"{labels}: a {option} of {size:.6g} is no Earth orbit in m or km")
        unit = ("km" if scale > 1 else "m") + "/s" * (option == "velocity")
        self.assumed.append(f"{option.title()}: {labels}, in {unit}.")
        return scale * rows

    def panel(self) -> Floats | None:
        table = self.table
        named = [k for k, name in enumerate(table.names) if _PANEL.search(name)]
        if not (columns := [*map(table.find, self.params.panel or ())] or named):
            return None
        if not self.params.panel:
            columns.sort(key=lambda column: "tilt" in table.names[column].casefold())
        tilts = ["tilt" in table.label(column).casefold() for column in columns]
        if not self.params.panel and tilts not in ([False], [False, True]):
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
    found.position = reader.vectors("position", f"{_OWNER}?(r|pos|position)|{_OWNER}|k?m", 1e6)
    if found.position is not None:
        if params.orbit_frame is None:  # a receiver's are Earth-fixed, and a propagator's are not
            frames = ("gcrf", "eme2000", "teme", "itrf")
            raise Unsure("In which frame are the positions?", "orbit_frame", frames)
        found.velocity = reader.vectors("velocity", f"{_OWNER}?(v|vel|velocity)", 50.0)
        found.orbit_frame = params.orbit_frame.upper()
    elif params.orbit_frame and not params.position:
        raise Unsure("Which three columns hold the position?", "position")
    found.panel = reader.panel()
    return found
