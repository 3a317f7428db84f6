"""Telemetry in a table. What can be told from it is noted, and what cannot is asked for."""

import re

import numpy as np

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.constants import LOWEST_RADIUS
from cosat_adcs.formats.downlink import Downlink
from cosat_adcs.ground.telemetry.parameters import AmbiguousFile, TelemetryParams
from cosat_adcs.ground.telemetry.table_times import read_times

_METRES_IN = {"m": 1.0, "km": 1e3, "m/s": 1.0, "km/s": 1e3}
# A name such as pos_x or q[0] is a stem and a component.
_COMPONENT = re.compile(r"(.*?)[_. \[]*([0-4wxyzijkrsc]|scalar|real)\]?")
_PREFIX = r"(?:.*/|(?:gps|gnss|sc|sat|orbit|ecef|eci|itrf|gcrf|teme|j2000)[_. ]?)"
_POSITION_STEMS = f"{_PREFIX}?(r|pos|position)|{_PREFIX}|k?m"
_VELOCITY_STEMS = f"{_PREFIX}?(v|vel|velocity)"
_PANEL = re.compile(r"(?i)panel.*(angle|turn|tilt)")
# How the components of a quaternion are told apart, with the scalar first.
_SPELLINGS = [
    (scalar, *axes)
    for axes in ("xyz", "ijk", "123")
    for scalar in ("w", "s", "c", "r", "0", "4", "scalar", "real")
]


def read_table(table: cosat.Table, params: TelemetryParams) -> Downlink:
    """The telemetry in a table. Raises AmbiguousFile if it needs more `params`, or ValueError."""
    notes = []
    if table.is_header_short:
        notes.append("The header is one name short, so the first column has none.")
    origin, t, note = read_times(table, params)
    notes.append(note)
    reader = _ColumnReader(table, params, notes)
    frame = (params.frame or "gcrf").upper()
    downlink = Downlink(origin, t, reader.quaternions(frame), frame, notes)
    downlink.position = reader.vectors("position", _POSITION_STEMS, "m", least=1e6)
    if downlink.position is not None:
        if params.orbit_frame is None:  # a receiver's are Earth-fixed, and a propagator's are not
            frames = ("gcrf", "eme2000", "teme", "itrf")
            raise AmbiguousFile("In which frame are the positions?", "orbit_frame", frames)
        downlink.velocity = reader.vectors("velocity", _VELOCITY_STEMS, "m/s", least=50.0)
        downlink.orbit_frame = params.orbit_frame.upper()
    elif params.orbit_frame and not params.position:
        raise AmbiguousFile("Which three columns hold the position?", "position")
    downlink.panel = reader.panel()
    return downlink


class _ColumnReader:
    """Finds and reads the columns of each quantity, and adds to `notes` what it assumed."""

    def __init__(self, table: cosat.Table, params: TelemetryParams, notes: list[str]) -> None:
        self._table = table
        self._params = params
        self._notes = notes
        self._by_stem: dict[str, dict[str, int]] = {}
        for column, name in enumerate(table.names):
            if match := _COMPONENT.fullmatch(name.casefold()):
                stem, component = match.groups()
                self._by_stem.setdefault(stem, {})[component] = column

    def quaternions(self, frame: str) -> Floats:
        """Rows with the scalar first, from the body to the frame."""
        named = [
            [components[key] for key in spelling]
            for components in self._by_stem.values()
            for spelling in _SPELLINGS
            if components.keys() >= set(spelling)
        ]
        columns = self._given("quaternion") or self._find_quaternion(named)
        columns, reason = self._with_scalar_first(columns, named)
        scalar = self._table.label(columns[0])
        axes = self._labels(columns[1:])
        self._notes.append(f"Quaternion: {axes}; the scalar is {scalar}, {reason}.")

        rows = self._rows(columns)
        note = f"It turns vectors from the body into {frame}."
        if self._params.direction == "frame-to-body":
            rows *= [1, -1, -1, -1]
            note = f"It turns vectors from {frame} into the body."
        if not (self._params.direction and self._params.frame):
            note += " The file cannot tell: check this."
        self._notes.append(note)
        return rows

    def _find_quaternion(self, named: list[list[int]]) -> list[int]:
        """The columns that are named as a quaternion, or else four neighbours of unit norm."""
        found = named if len(named) == 1 else list(filter(self._has_unit_norm, named))
        if not found:
            neighbours = [list(range(k, k + 4)) for k in range(self._table.width - 3)]
            found = list(filter(self._has_unit_norm, neighbours))
        if len(found) != 1:
            raise AmbiguousFile("Which four columns hold the quaternion?", "quaternion")
        return sorted(found[0])

    def _with_scalar_first(
        self, columns: list[int], named: list[list[int]]
    ) -> tuple[list[int], str]:
        """The quaternion's columns in that order, and in words how the scalar was told."""
        orders = {"first": columns, "last": [columns[3], *columns[:3]]}
        if self._params.scalar:
            return orders[self._params.scalar], "as given"
        for order in named:
            # Of q1 to q4, some make the first the scalar and some the last.
            if set(order) == set(columns) and "4" not in self._table.names[order[0]][-2:]:
                return order, "by the names"
        rows = self._rows(columns)
        is_first = (rows == [1, 0, 0, 0]).all(axis=1).sum() > 1
        is_last = (rows == [0, 0, 0, 1]).all(axis=1).sum() > 1
        if is_first == is_last:
            question = "Is the quaternion's scalar first or last?"
            raise AmbiguousFile(question, "scalar", ("first", "last"))
        scalar = "first" if is_first else "last"
        return orders[scalar], 'by its rows of "no solution"'

    def _has_unit_norm(self, columns: list[int]) -> bool:
        """Whether most rows have a norm of 1. Four flags, of which one is set, do not count."""
        if any(self._table.kind(column) is not float for column in columns):
            return False
        rows = self._rows(columns)
        rows = rows[~np.isnan(rows).any(axis=1) & rows.any(axis=1)]
        is_flags = np.isin(rows, (0, 1)).all()
        return not is_flags and bool(np.median(abs(np.linalg.norm(rows, axis=1) - 1)) < 0.02)

    def vectors(self, option: str, stems: str, si_unit: str, least: float) -> Floats | None:
        """Rows of the "position" or the "velocity" in `si_unit`, if the table has them.

        With no unit in the header, they are taken for kilometres if their size is below `least`.
        """
        columns = self._given(option) or self._find_vector(option, stems)
        if not columns:
            return None
        rows = self._rows(columns)
        sizes = np.linalg.norm(rows, axis=1)
        if not (sizes > 0).any():  # a receiver with no fix gives zeros
            return None
        size = np.median(sizes[sizes > 0])
        unit = self._shared_unit(columns)
        if not unit:
            unit = "km" if size < least else "m"
        scale = _METRES_IN.get(unit)
        labels = self._labels(columns)
        if scale is None or (option == "position" and not LOWEST_RADIUS < size * scale < 2e9):
            raise ValueError(f"{labels}: a {option} of {size:.6g} is no Earth orbit in m or km")
        prefix = "k" if scale > 1 else ""
        self._notes.append(f"{option.title()}: {labels}, in {prefix}{si_unit}.")
        return scale * rows

    def _find_vector(self, option: str, stems: str) -> list[int]:
        """The three columns whose stem matches. Bare x, y and z are told by their unit."""
        found = [
            [components[key] for key in keys]
            for stem, components in self._by_stem.items()
            for keys in ("xyz", "012", "123")
            if components.keys() == set(keys)
            and re.fullmatch(stems, stem or self._unit(components[keys[0]]))
        ]
        if len(found) > 1:
            raise AmbiguousFile(f"Which three columns hold the {option}?", option)
        return found[0] if found else []

    def panel(self) -> Floats | None:
        """Rows of the panel's turn and tilt in radians, if the table has them."""
        columns = self._given("panel") or self._find_panel()
        if not columns:
            return None
        rows = self._rows(columns)
        unit = self._params.panel_unit or self._shared_unit(columns)
        if not unit and (np.abs(rows) > 7).any():  # over a turn, were they radians
            unit = "deg"
        if unit.startswith("deg"):
            rows = np.radians(rows)
        elif not unit.startswith("rad"):
            raise AmbiguousFile(
                "In what unit are the panel's angles?", "panel_unit", ("deg", "rad")
            )
        self._notes.append(f"Panel: {self._labels(columns)}, in {unit}.")
        return np.pad(rows, ((0, 0), (0, 2 - len(columns))))  # with no tilt given, it is 0

    def _find_panel(self) -> list[int]:
        names = self._table.names
        columns = [column for column, name in enumerate(names) if _PANEL.search(name)]
        tilts = [column for column in columns if "tilt" in names[column].casefold()]
        turns = [column for column in columns if column not in tilts]
        if columns and (len(turns) != 1 or len(tilts) > 1):
            raise AmbiguousFile("Which columns hold the panel's turn and tilt?", "panel")
        return turns + tilts

    def _given(self, option: str) -> list[int]:
        """The columns that the user named with the option, if any."""
        return [self._table.find(name) for name in getattr(self._params, option) or ()]

    def _rows(self, columns: list[int]) -> Floats:
        return np.array([self._table.numbers(column) for column in columns]).T

    def _unit(self, column: int) -> str:
        return (self._table.unit(column) or "").lower()

    def _shared_unit(self, columns: list[int]) -> str:
        """The one unit that the columns state, if any does. Raises ValueError."""
        units = {self._unit(column).replace("°", "deg") for column in columns} - {""}
        if len(units) > 1:
            listed = " and ".join(sorted(units))
            raise ValueError(f"{self._labels(columns)} are in {listed}, but need one unit")
        return units.pop() if units else ""

    def _labels(self, columns: list[int]) -> str:
        return ", ".join(map(self._table.label, columns))
