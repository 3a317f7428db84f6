"""The samples that a `player` publishes, from a recording or a table. Problems raise ValueError."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from cosat import units
from cosat.errors import suggest
from cosat.federate import DTYPES, Params, Port
from cosat.leap_seconds import elapsed, tai_minus_utc
from cosat.results.recording import load
from cosat.table.table import Table
from cosat.text import UNREADABLE

_MAX_SECONDS = 9e9  # as nanoseconds, they fit in 64 bits
_AHEAD_OF_TAI = {"tai": 0.0, "tt": 32.184, "gps": -19.0}
_TIME_SCALE = re.compile(r"(?<![a-z])(tai|tt|gps)(?![a-z])")
_ZONE = re.compile(r"(?i)(z|utc|:\d\d[.,\d ]*[-+][\d:]+)$")
_ELEMENT = re.compile(r"(.+?) ?\[(\d+(?:, ?\d+)*)\]")  # such as rate[0]
_AXIS = re.compile(r"(.+)[_. ]([wxyz])")  # such as rate_x

_Columns = NDArray[np.int_]
"""The columns of a table that make one output, in the shape of its port."""


class Track(NamedTuple):
    """One output of a player: its port, and its values with their stamps in nanoseconds."""

    port: Port
    stamps: NDArray[np.int64]
    values: Any


class Output(Params):
    """Where one output of a player comes from, and what its port is to be."""

    topic: str | None = None
    """Of a recording."""
    columns: Annotated[list[str | int], Field(min_length=1)] | str | int | None = None
    """Of a table: one, or a list for a vector. Each is a name, or a number from 1."""
    unit: str | None = None
    """If the header names another that is known, the values are converted."""
    frame: str | None = None
    dtype: Literal["float", "int", "bool", "str"] | None = None


def from_recording(
    folder: Path, federate: str, outputs: Mapping[str, Output], epoch: datetime | None
) -> dict[str, Track]:
    """Return a track for each of `outputs`, or with none, for each recorded topic of `federate`."""
    recording = load(folder)
    if any(output.model_fields_set - {"topic"} for output in outputs.values()):
        raise ValueError('the outputs of a recording take a "topic" and nothing else')
    topics = {name: output.topic or f"{federate}/{name}" for name, output in outputs.items()}
    if not topics:
        prefix = f"{federate}/"
        topics = {each.removeprefix(prefix): each for each in recording if each.startswith(prefix)}
    if not topics:
        hint = suggest(federate, dict.fromkeys(topic.partition("/")[0] for topic in recording))
        raise ValueError(f'{folder} has no federate "{federate}": set "federate".{hint}')
    shift = 0.0
    if recording.epoch and epoch:
        shift = elapsed(epoch, recording.epoch)
    if abs(shift) > _MAX_SECONDS:
        raise ValueError(f"the epoch of {folder} is over the limit of 285 years from this one")
    tracks = {}
    for name, topic in topics.items():
        if topic not in recording:
            raise ValueError(f'{folder} has no topic "{topic}".{suggest(topic, recording)}')
        series = recording[topic]
        dtype = DTYPES[recording.manifest["topics"][topic]["dtype"]]
        port = Port(series.values.shape[1:], series.unit, series.frame, dtype=dtype, allow_nan=True)
        tracks[name] = Track(port, _stamps(series.t) + _stamps(np.array(shift)), series.values)
    return tracks


def from_table(
    file: Path,
    federate: str,
    outputs: Mapping[str, Output],
    time: str | int | None,
    epoch: datetime | None,
) -> dict[str, Track]:
    """Return a track for each of `outputs`, or with none, for each name in the table's header."""
    table = Table(file)
    if any(output.topic for output in outputs.values()):
        raise ValueError('the outputs of a table take "columns", and not a "topic"')
    time_column = table.clock() if time is None else table.find(time)
    if time_column is None:
        raise ValueError(f'{file}: say which column holds the time, with "time"')
    seconds = _seconds(table, time_column, epoch)
    is_usable = np.abs(seconds) < _MAX_SECONDS  # which is false of NaN too
    _refuse_cells(table, [time_column], ~is_usable, "the time is missing, or out of range")
    goes_back = np.diff(seconds, prepend=-np.inf) < 0
    _refuse_cells(table, [time_column], goes_back, "the time goes backwards")
    stamps = _stamps(seconds)

    named = _columns_by_name(table, time_column, federate)
    if not outputs:
        outputs = dict.fromkeys(named, Output())
    if not outputs:
        raise ValueError(f'{file} has no header that names its columns, so give "outputs"')
    tracks = {}
    for name, output in outputs.items():
        if output.columns is None:
            columns = _columns_called(name, named)
        else:
            columns = np.vectorize(table.find)(np.array(output.columns, object))
        tracks[name] = _track(table, stamps, columns, output)
    return tracks


def _stamps(seconds: NDArray[np.float64]) -> NDArray[np.int64]:
    return np.round(seconds * units.SECOND).astype(np.int64)


def _seconds(table: Table, column: int, epoch: datetime | None) -> NDArray[np.float64]:
    """A column of numbers or dates as seconds from the epoch, with NaN for an empty cell."""
    if table.kind(column) is datetime:
        if epoch is None:
            raise ValueError(f'{table.path} has dates, so the scenario needs an "epoch"')
        return _seconds_to_dates(table, column, epoch)
    try:
        numbers = table.numbers(column)
        scale, _ = units.conversion(table.time_unit(column) or "s", "s")
    except ValueError as error:
        raise ValueError(f'{error} The times are in {table.label(column)}: see "time"') from None
    return numbers * scale


def _seconds_to_dates(table: Table, column: int, epoch: datetime) -> NDArray[np.float64]:
    """The dates are in UTC, unless the header names another time scale and they have no zone."""
    dates = table.dates(column)
    title = f"{table.label(column)} {table.unit(column)}".casefold()
    scale = _TIME_SCALE.search(title)
    if not scale or "utc" in title or any(map(_ZONE.search, filter(None, table.texts(column)))):
        return np.array([elapsed(epoch, date) if date else np.nan for date in dates])
    lead = _AHEAD_OF_TAI[scale[1]] + tai_minus_utc(epoch)
    return np.array([(date - epoch).total_seconds() - lead if date else np.nan for date in dates])


def _refuse_cells(table: Table, columns: list[int], is_bad: NDArray[np.bool_], cause: str) -> None:
    """Raise for the first bad cell, if any. `is_bad` has an item for each row of each column."""
    if is_bad.any():
        row, index = divmod(int(is_bad.argmax()), len(columns))
        raise table.error(table.lines[row], columns[index], cause)


def _columns_by_name(table: Table, time_column: int, federate: str) -> dict[str, _Columns]:
    """Columns such as rate[0], rate[1], rate[2], or q_w, q_x, q_y, q_z, make one array."""
    titles = _titles(table, time_column, federate)
    families: dict[str, dict[tuple[int, ...], int]] = defaultdict(dict)
    for column, title in titles.items():
        name, index = _name_and_index(title)
        if index in families[name]:
            raise ValueError(f"{table.path}: {table.label(column)} has the name of an earlier one")
        families[name][index] = column
    named = {}
    for name, family in families.items():
        indices = sorted(family)
        shape = tuple(high - low + 1 for low, high in zip(indices[0], indices[-1], strict=False))
        columns = np.array([family[index] for index in indices])
        is_complete = len(set(map(len, indices))) == 1 and len(indices) == np.prod(shape)
        if is_complete and shape != (1,):
            named[_port_name(name)] = columns.reshape(shape)
        else:
            named |= {_port_name(titles[column]): np.array(column) for column in columns}
    return named


def _titles(table: Table, time_column: int, federate: str) -> dict[int, str]:
    """By column, the titles to play: if some are topics of the federate, those alone."""
    titles = {k: title for k, title in enumerate(table.names) if title and k != time_column}
    prefix = f"{federate}/"
    own = {k: title.removeprefix(prefix) for k, title in titles.items() if title.startswith(prefix)}
    return own or titles


def _name_and_index(title: str) -> tuple[str, tuple[int, ...]]:
    if match := _ELEMENT.fullmatch(title):
        name, index = match.groups()
        return name, tuple(map(int, index.split(",")))
    if match := _AXIS.fullmatch(title):
        name, axis = match.groups()
        return name, ("wxyz".index(axis),)
    return title, ()


def _port_name(title: str) -> str:
    return re.sub(r"[^\w-]+", "_", title).strip("_-")


def _columns_called(name: str, named: dict[str, _Columns]) -> _Columns:
    """The columns with this name, or else the first whose name differs only in case."""
    if name in named:
        return named[name]
    for title, columns in named.items():
        if title.casefold() == name.casefold():
            return columns
    raise ValueError(f'output "{name}" needs "columns".{suggest(name, named)}')


def _track(table: Table, stamps: NDArray[np.int64], columns: _Columns, output: Output) -> Track:
    flat = columns.ravel().tolist()
    first = flat[0]
    unit = table.unit(first)
    for column in flat:
        if table.unit(column) != unit:
            label = table.label(column)
            raise ValueError(f"{table.path}: {label} is in another unit than the first")
    dtype = DTYPES[output.dtype] if output.dtype else table.kind(first)
    if dtype not in (float, int, bool):
        dtype = str
    cells, is_filled = _read_rows(table, flat, dtype)
    array_type = object if dtype is str else dtype
    samples = cells[is_filled].astype(array_type).reshape(-1, *columns.shape)
    if unit and output.unit and dtype is float and units.is_known(unit):
        scale, offset = units.conversion(unit, output.unit)
        samples = samples * scale + offset
    elif unit and output.unit and dtype is int and _is_rescaled(unit, output.unit):
        cause = f'whole numbers are not converted from {unit} to {output.unit}. Leave "dtype" out'
        raise ValueError(f"{table.path}, {table.label(first)}: {cause}")
    port_unit = output.unit or unit
    if port_unit and UNREADABLE in port_unit:
        label = table.label(first)
        raise ValueError(f"{table.path}: the unit of {label} is not UTF-8. Save it as that")
    port = Port(columns.shape, port_unit, output.frame, dtype=dtype)
    return Track(port, stamps[is_filled], samples)


def _is_rescaled(source: str, target: str) -> bool:
    try:
        return units.conversion(source, target) != (1, 0)
    except ValueError:
        return False


def _read_rows(table: Table, columns: list[int], dtype: type) -> tuple[Any, Any]:
    """The cells of some columns, and which rows are filled. No row may be filled in part."""
    if dtype in (float, int):
        cells = np.array([table.numbers(column) for column in columns]).T
        is_present = ~np.isnan(cells)
    else:
        read = table.flags if dtype is bool else table.texts
        cells = np.array([read(column) for column in columns], object).T
        is_present = np.not_equal(cells, np.array(None))
    if dtype is int:
        is_fraction = is_present & (cells != np.round(cells))
        _refuse_cells(table, columns, is_fraction, "it is not a whole number")
    is_gap = ~is_present & is_present.any(axis=1, keepdims=True)
    _refuse_cells(table, columns, is_gap, "it is empty, and the rest of its vector not")
    return cells, is_present.all(axis=1)
