"""A recording in other programs' formats."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from importlib import metadata
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cosat.errors import ScenarioError, suggest
from cosat.results.cells import write_csv
from cosat.results.folder import replacing
from cosat.results.recording import Recording, chosen_topics, load
from cosat.text import check_path

CELLS = 200_000  # of a CSV file, in memory at a time
MATLAB_STEM = 58  # characters, which leaves room for a number within MATLAB's 63

Exporter = Callable[[Recording, list[str], Path], None]
"""Writes the given topics. Other packages register theirs, by suffix, under cosat.exporters."""


def export(
    recording: Recording | str | PathLike[str],
    file: str | PathLike[str],
    topics: str | Sequence[str] = (),
    *,
    overwrite: bool = False,
) -> None:
    """Write a recording, or a run folder, in the format that the end of the file's name gives.

    `topics` are federates, or patterns with *. By default all are written. Raises ScenarioError.
    """
    check_path(file)
    file = Path(file)
    if file.exists() and not overwrite:
        raise ScenarioError(f"{file} exists. Choose another name, or give --overwrite.")
    if not isinstance(recording, Recording):
        recording = load(recording)
    write = _exporter(file)
    chosen = chosen_topics([recording], topics)
    try:
        with replacing(file) as draft:
            write(recording, chosen, draft)
    except OSError as error:
        raise ScenarioError(f"Cannot write {file}: {error.strerror or error}.") from None


def _exporter(file: Path) -> Exporter:
    exporters: dict[str, Exporter] = {"csv": _csv, "parquet": _parquet, "mat": _matlab}
    others = metadata.entry_points(group="cosat.exporters")
    suffix = file.suffix.lower().removeprefix(".")
    if suffix not in exporters and suffix in others.names:
        exporters[suffix] = others[suffix].load()
    if suffix not in exporters:
        hint = suggest(f".{suffix}", [f".{name}" for name in (*exporters, *sorted(others.names))])
        raise ScenarioError(f"The format comes from the end of the name {file}.{hint}")
    return exporters[suffix]


def _csv(recording: Recording, topics: list[str], file: Path) -> None:
    write_csv(file, _csv_rows(recording, topics))


def _csv_rows(recording: Recording, topics: list[str]) -> Iterator[list[Any]]:
    """The header, and then a row for each time at which any of the topics was published."""
    titles = ["time (s)"]
    columns = []
    for topic in topics:
        series = recording[topic]
        for name, values in series.columns(topic).items():
            titles.append(f"{name} ({series.unit})" if series.unit else name)
            columns.append((series.t, values))
    yield titles

    times = np.unique(np.concatenate([[], *(recording[topic].t for topic in topics)]))
    block_size = max(1, CELLS // len(titles))
    for start in range(0, len(times), block_size):
        block = times[start : start + block_size]
        cells = np.full((len(block), len(titles)), None)
        cells[:, 0] = block
        for place, (t, values) in enumerate(columns, 1):
            part = slice(t.searchsorted(block[0]), t.searchsorted(block[-1], "right"))
            cells[block.searchsorted(t[part]), place] = values[part]
        yield from cells.tolist()


def _parquet(recording: Recording, topics: list[str], file: Path) -> None:
    try:
        import pyarrow as pa
        import pyarrow.parquet as parquet
    except ImportError:
        raise ScenarioError('Parquet needs the extra "parquet", or: pip install pyarrow') from None
    frame = recording.to_pandas(topics)
    table = pa.Table.from_pandas(frame.reset_index(), preserve_index=False)
    about = table.schema.metadata | {b"cosat": json.dumps(frame.attrs)}
    parquet.write_table(table.replace_schema_metadata(about), file)


def _matlab(recording: Recording, topics: list[str], file: Path) -> None:
    """A struct for each federate, with a struct of t, values, unit and frame for each output."""
    from scipy.io import savemat

    federates: dict[str, dict[str, Any]] = {}
    for topic in topics:
        federate, _, output = topic.partition("/")
        series = recording[topic]
        values = series.values
        if recording.manifest["topics"][topic]["dtype"] == "bytes":
            values = np.fromiter((np.frombuffer(blob, np.uint8) for blob in values), object)
        fields = {"t": series.t, "values": values, "topic": topic}
        fields |= {"unit": series.unit or "", "frame": series.frame or ""}
        federates.setdefault(federate, {})[output] = fields
    variables = _for_matlab({name: _for_matlab(outputs) for name, outputs in federates.items()})
    with file.open("wb") as opened:
        savemat(opened, variables, long_field_names=True, oned_as="column", do_compression=True)


def _for_matlab(named: dict[str, Any]) -> dict[str, Any]:
    """The same values, under distinct names that MATLAB allows. A legal name stays as it is."""
    renamed: dict[str, Any] = {}
    for name, value in named.items():
        stem = re.sub(r"\W", "_", name, flags=re.ASCII)
        stem = re.sub(r"^(?![A-Za-z])", "x", stem)[:MATLAB_STEM]
        legal = stem
        numbers = count(2)
        while legal in renamed or (legal != name and legal in named):
            legal = f"{stem}_{next(numbers)}"
        renamed[legal] = value
    return renamed
