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
from cosat.results.snapshot import Snapshot
from cosat.results.store import StoredTopic
from cosat.results.verdicts import Verdict
from cosat.scenario.topics import matches
from cosat.units import SECOND

_MAX_COPIED_BYTES = 64_000_000  # the values of a larger topic stay a view of its file


@dataclass(frozen=True, eq=False)
class Series:
    """Every recorded value of one topic."""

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
    """A run's topics by name, and how the run went. A topic is decoded when first asked for."""

    def __init__(self, folder: Path) -> None:
        self.manifest: Manifest = read_manifest(folder)
        try:
            self._topics: dict[str, Snapshot | Series] = {
                topic: Snapshot(StoredTopic(folder, topic)) for topic in self.manifest["topics"]
            }
            self.checks = [Verdict(**verdict) for verdict in self.manifest["checks"]]
            epoch = self.manifest["epoch"]
            self.epoch = datetime.fromisoformat(epoch) if epoch else None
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

        columns = {}
        units = {}
        for topic in chosen_topics([self], topics):
            series = self[topic]
            for name, column in series.columns(topic).items():
                # pandas' own integers and booleans can be missing, and stay what they are.
                data = pd.array(column) if column.dtype.kind in "ib" else column
                columns[name] = pd.Series(data, index=series.t)
                units[name] = series.unit
        frame = pd.DataFrame(columns).sort_index().rename_axis("time")
        frame.attrs = {"units": units, "epoch": self.manifest["epoch"]}
        return frame

    def __getitem__(self, topic: str) -> Series:
        if topic not in self._topics:
            raise KeyError(f'no topic "{topic}".{_hint(str(topic), [self])}')
        found = self._topics[topic]
        if isinstance(found, Snapshot):
            found = _series(found, self.manifest["topics"][topic])
            self._topics[topic] = found
        return found

    def __contains__(self, topic: object) -> bool:
        return topic in self._topics

    def __iter__(self) -> Iterator[str]:
        return iter(self._topics)

    def __len__(self) -> int:
        return len(self._topics)

    def __repr__(self) -> str:
        return f"<Recording of {self.manifest['name']}, {self.manifest['status']}: {list(self)}>"


def load(folder: str | PathLike[str]) -> Recording:
    """Open a run folder, whether or not the run reached its end. Raises ScenarioError."""
    return Recording(Path(folder))


def chosen_topics(recordings: Sequence[Recording], patterns: str | Sequence[str]) -> list[str]:
    """The topics that match a pattern, or all if none is given. Each pattern must match one."""
    topics = _topics_of(recordings)
    patterns = [patterns] if isinstance(patterns, str) else patterns
    for pattern in patterns:
        if not any(matches(topic, pattern) for topic in topics):
            raise ScenarioError(f'No topic matches "{pattern}".{_hint(pattern, recordings)}')
    return [topic for topic in topics if not patterns or any(matches(topic, p) for p in patterns)]


def record_key(recording: Recording) -> Any:
    """What the run's scenario gave as "record". None if it recorded everything."""
    return recording.manifest.get("scenario", {}).get("record")


def _topics_of(recordings: Sequence[Recording]) -> list[str]:
    return list(dict.fromkeys(topic for recording in recordings for topic in recording))


def _hint(wrong: str, recordings: Sequence[Recording]) -> str:
    hint = suggest(wrong, _topics_of(recordings))
    if all(record_key(recording) is None for recording in recordings):
        return hint
    return f' Only the topics under "record" in the scenario were recorded.{hint}'


def _series(snapshot: Snapshot, port: Mapping[str, Any]) -> Series:
    records = snapshot.records
    if port["dtype"] == "bytes":
        values = np.array(list(snapshot.blobs()), object)
    elif port["dtype"] == "str":
        values = np.array([blob.decode(errors="replace") for blob in snapshot.blobs()], object)
    elif records.nbytes > _MAX_COPIED_BYTES:
        values = records["value"]
    else:
        values = records["value"].copy()
    return Series(records["stamp"] / SECOND, values, port["unit"], port["frame"])
