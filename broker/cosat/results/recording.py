"""A run, read back for use in Python."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosat.errors import ScenarioError, suggest
from cosat.results.folder import Manifest, read_manifest
from cosat.results.store import StoredTopic
from cosat.results.verdicts import Verdict
from cosat.scenario.topics import matches
from cosat.units import SECOND


@dataclass(frozen=True, eq=False)
class Series:
    """Every published value of one topic."""

    t: NDArray[np.float64]
    """Seconds from the epoch."""
    values: NDArray[Any]
    """One row for each time. Text and bytes come as an array of objects."""
    unit: str | None
    frame: str | None

    def columns(self, name: str) -> dict[str, NDArray[Any]]:
        """Each component, called name[0], name[1] and so on."""
        return {
            f"{name}[{','.join(map(str, index))}]" if index else name: self.values[:, *index]
            for index in np.ndindex(self.values.shape[1:])
        }


class Recording(Mapping[str, Series]):
    """A run's topics by name, and how the run went."""

    def __init__(self, folder: Path) -> None:
        self.manifest: Manifest = read_manifest(folder)
        try:
            topics = self.manifest["topics"]
            self._series = {name: _series(folder, name, port) for name, port in topics.items()}
            self.checks = [Verdict(**verdict) for verdict in self.manifest["checks"]]
            self.epoch = (epoch := self.manifest["epoch"]) and datetime.fromisoformat(epoch)
            """The UTC date of t = 0, or None."""
            self.warnings: list[str] = self.manifest["warnings"]
            self.complete: bool = self.manifest["status"] == "completed"
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise ScenarioError(f"The run in {folder} is damaged: {error}") from None

    @property
    def passed(self) -> bool:
        """Whether the run reached its end and every check held."""
        return self.complete and all(check.passed for check in self.checks)

    def to_pandas(self, topics: str | Sequence[str] = ()) -> Any:
        """A DataFrame by time, with a column for each component, empty where none was published.

        `topics` are federates, or patterns with *. Units are in `attrs["units"]`.
        """
        import pandas as pd

        columns, units = {}, {}
        for topic in chosen_topics(list(self), topics):
            for name, column in (series := self[topic]).columns(topic).items():
                # pandas' own integers and booleans can be missing, and stay what they are.
                data = pd.array(column) if column.dtype.kind in "ib" else column
                columns[name], units[name] = pd.Series(data, index=series.t), series.unit
        frame = pd.DataFrame(columns).sort_index().rename_axis("time")
        frame.attrs = {"units": units, "epoch": self.manifest["epoch"]}
        return frame

    def __getitem__(self, topic: str) -> Series:
        if topic not in self._series:
            raise KeyError(f'no topic "{topic}".{suggest(str(topic), self._series)}')
        return self._series[topic]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    def __repr__(self) -> str:
        return f"<Recording of {self.manifest['name']}, {self.manifest['status']}: {list(self)}>"


def load(folder: str | PathLike[str]) -> Recording:
    """Open a run folder, whether or not the run reached its end. Raises ScenarioError."""
    return Recording(Path(folder))


def chosen_topics(topics: Sequence[str], patterns: str | Sequence[str]) -> list[str]:
    """Those that match, or with no pattern, all. A pattern that matches none is refused."""
    patterns = [patterns] if isinstance(patterns, str) else patterns
    for pattern in patterns:
        if not any(matches(topic, pattern) for topic in topics):
            raise ScenarioError(f'No topic matches "{pattern}".{suggest(pattern, topics)}')
    return [topic for topic in topics if not patterns or any(matches(topic, p) for p in patterns)]


def _series(folder: Path, topic: str, port: Mapping[str, Any]) -> Series:
    stored = StoredTopic(folder, topic)
    records = stored.whole()
    if port["dtype"] == "bytes":
        values = np.array([blob for _, blob in stored.blobs()], object)
    elif port["dtype"] == "str":
        values = np.array([blob.decode(errors="replace") for _, blob in stored.blobs()], object)
    elif isinstance(records, np.memmap):
        values = records["value"]
    else:
        values = np.ascontiguousarray(records["value"])
    return Series(np.asarray(records["stamp"]) / SECOND, values, port["unit"], port["frame"])
