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
from cosat.results.recording import load
from cosat.table.table import Table
from cosat.text import UNREADABLE

_COMPONENT = re.compile(r"(.+?) ?\[(\d+(?:, ?\d+)*)\]|(.+)[_. ]([wxyz])")


class Track(NamedTuple):
    port: Port
    stamps: NDArray[np.int64]
    values: Any


class Output(Params):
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
    recording = load(folder)
    if any(output.model_fields_set - {"topic"} for output in outputs.values()):
        raise ValueError('the outputs of a recording take a "topic" and nothing else')
    topics = {name: output.topic or f"{federate}/{name}" for name, output in outputs.items()}
    topics = topics or {t.partition("/")[2]: t for t in recording if t.startswith(f"{federate}/")}
    if not topics:
        hint = suggest(federate, dict.fromkeys(topic.partition("/")[0] for topic in recording))
        raise ValueError(f'{folder} has no federate "{federate}": set "federate".{hint}')
    shift = (recording.epoch - epoch).total_seconds() if recording.epoch and epoch else 0.0
    tracks = {}
    for name, topic in topics.items():
        if topic not in recording:
            raise ValueError(f'{folder} has no topic "{topic}".{suggest(topic, recording)}')
        series, dtype = recording[topic], DTYPES[recording.manifest["topics"][topic]["dtype"]]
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
    table = Table(file)
    if any(output.topic for output in outputs.values()):
        raise ValueError('the outputs of a table take "columns", and not a "topic"')
    if (clock := table.clock() if time is None else table.find(time)) is None:
        raise ValueError(f'{file}: say which column holds the time, with "time"')
    stamps = _times(table, clock, epoch)
    found = _columns_by_name(table, clock, federate)
    if not (outputs or found):
        raise ValueError(f'{file} has no header that names its columns, so give "outputs"')
    tracks = {}
    for name, output in (outputs or dict.fromkeys(found, Output())).items():
        if output.columns is None and name.casefold() not in map(str.casefold, found):
            raise ValueError(f'output "{name}" needs "columns".{suggest(name, found)}')
        if output.columns is None:
            columns = found[max(found, key=lambda n: (n == name, n.casefold() == name.casefold()))]
        else:
            columns = np.vectorize(table.find)(np.array(output.columns, object))
        tracks[name] = _track(table, stamps, columns, output)
    return tracks


def _stamps(seconds: NDArray[np.float64]) -> NDArray[np.int64]:
    return np.round(seconds * units.SECOND).astype(np.int64)


def _times(table: Table, column: int, epoch: datetime | None) -> NDArray[np.int64]:
    if table.kind(column) is not datetime:
        try:
            seconds = (
                table.numbers(column) * units.conversion(table.time_unit(column) or "s", "s")[0]
            )
        except ValueError as error:
            raise ValueError(
                f'{error} The times are in {table.label(column)}: see "time"'
            ) from None
    elif epoch is None:
        raise ValueError(f'{table.path} has dates, so the scenario needs an "epoch"')
    else:
        dates = table.dates(column)
        seconds = np.array([(date - epoch).total_seconds() if date else np.nan for date in dates])
    for row in np.flatnonzero(~(np.abs(seconds) < 9e9))[:1]:
        raise table.error(table.lines[row], column, "the time is missing, or out of range")
    for row in np.flatnonzero(np.diff(seconds) < 0)[:1]:
        raise table.error(table.lines[row + 1], column, "the time goes backwards")
    return _stamps(seconds)


def _columns_by_name(table: Table, clock: int, federate: str) -> dict[str, NDArray[np.int_]]:
    """Columns such as rate[0], rate[1], rate[2], or q_w, q_x, q_y, q_z, make one array."""
    names = {k: name for k, name in enumerate(table.names) if name and k != clock}
    own = {k: n.partition("/")[2] for k, n in names.items() if n.startswith(f"{federate}/")}
    families: dict[str, dict[tuple[int, ...], int]] = defaultdict(dict)
    for column, name in (own or names).items():
        index: tuple[int, ...] = ()
        if match := _COMPONENT.fullmatch(name):
            index = tuple(map(int, match[2].split(","))) if match[2] else ("wxyz".index(match[4]),)
            name = match[1] or match[3]
        if families[name].setdefault(index, column) != column:
            raise ValueError(f"{table.path}: {table.label(column)} has the name of an earlier one")
    found = {}
    for name, family in families.items():
        indices = sorted(family)
        shape = tuple(b - a + 1 for a, b in zip(indices[0], indices[-1], strict=False))
        columns = np.array([family[index] for index in indices])
        if len(set(map(len, indices))) == 1 and len(indices) == np.prod(shape) and shape != (1,):
            found[_port_name(name)] = columns.reshape(shape)
        else:
            found |= {_port_name((own or names)[column]): np.array(column) for column in columns}
    return found


def _port_name(title: str) -> str:
    return re.sub(r"[^\w-]+", "_", title).strip("_-")


def _track(table: Table, stamps: Any, columns: NDArray[np.int_], output: Output) -> Track:
    first, flat = int(columns.flat[0]), columns.ravel().tolist()
    dtype = DTYPES[output.dtype] if output.dtype else table.kind(first)
    if odd := [k for k in flat if table.unit(k) != table.unit(first)]:
        raise ValueError(f"{table.path}: {table.label(odd[0])} is in another unit than the first")
    if dtype in (float, int):
        cells = np.array([table.numbers(column) for column in flat]).T
        present = ~np.isnan(cells)
        for row, k in np.argwhere(present & (cells != np.round(cells)) & (dtype is int))[:1]:
            raise table.error(table.lines[row], flat[k], "it is not a whole number")
    else:
        read = table.flags if dtype is bool else table.texts
        cells, dtype = np.array([*map(read, flat)], object).T, bool if dtype is bool else str
        present = np.not_equal(cells, np.array(None))
    for row, k in np.argwhere(~present & present.any(axis=1, keepdims=True))[:1]:
        raise table.error(table.lines[row], flat[k], "it is empty, and the rest of its vector not")
    kept = present.all(axis=1)
    samples = cells[kept].astype(object if dtype is str else dtype).reshape(-1, *columns.shape)
    unit = table.unit(first)
    if unit and output.unit and dtype is float and units.is_known(unit):
        scale, offset = units.conversion(unit, output.unit)
        samples = samples * scale + offset
    if UNREADABLE in (output.unit or unit or ""):
        raise ValueError(
            f"{table.path}: the unit of {table.label(first)} is not UTF-8. Save it as that"
        )
    port = Port(columns.shape, output.unit or unit, output.frame, dtype=dtype)
    return Track(port, stamps[kept], samples)
