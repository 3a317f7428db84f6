"""A recording in other programs' formats."""

import json
import re
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from cosat.errors import ScenarioError, suggest
from cosat.results.cells import write_csv
from cosat.results.folder import replacing
from cosat.results.recording import Recording, chosen_topics

CELLS = 200_000  # of a CSV file, in memory at a time

Exporter = Callable[[Recording, list[str], Path], None]
"""Writes the given topics. Other packages register theirs, by suffix, under cosat.exporters."""


def export(recording: Recording, patterns: list[str], file: Path) -> None:
    own: dict[str, Exporter] = {"csv": _csv, "parquet": _parquet, "mat": _matlab}
    others = {point.name: point for point in metadata.entry_points(group="cosat.exporters")}
    suffix = file.suffix.lower().removeprefix(".")
    if suffix not in own | others:
        hint = suggest(f".{suffix}", [f".{name}" for name in own | others])
        raise ScenarioError(f"The format comes from the end of the name {file}.{hint}")
    topics = chosen_topics([recording], patterns)
    try:
        with replacing(file) as draft:
            (own.get(suffix) or others[suffix].load())(recording, topics, draft)
    except OSError as error:
        raise ScenarioError(f"Cannot write {file}: {error.strerror or error}.") from None


def _csv(recording: Recording, topics: list[str], file: Path) -> None:
    columns = [
        (f"{name} ({series.unit})" if series.unit else name, series.t, values)
        for topic, series in ((topic, recording[topic]) for topic in topics)
        for name, values in series.columns(topic).items()
    ]
    times = np.unique(np.concatenate([[], *(recording[topic].t for topic in topics)]))

    def rows() -> Iterator[Any]:
        yield ["time (s)", *(title for title, _, _ in columns)]
        for block in np.array_split(times, 1 + len(times) * len(columns) // CELLS):
            cells = np.full((len(block), 1 + len(columns)), None)
            cells[:, 0] = block
            for k, (_, t, values) in enumerate(columns if len(block) else (), 1):
                part = slice(t.searchsorted(block[0]), t.searchsorted(block[-1], "right"))
                cells[block.searchsorted(t[part]), k] = values[part]
            yield from cells.tolist()

    write_csv(file, rows())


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
        series, (federate, _, output) = recording[topic], topic.partition("/")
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
    renamed: dict[str, Any] = {}
    for name, value in named.items():
        legal = stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))[:58]
        number = 1
        while legal in renamed or (legal != name and legal in named):
            legal = f"{stem}_{(number := number + 1)}"
        renamed[legal] = value
    return renamed
