"""A run, read back for use in Python."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cosat.errors import ScenarioError, plural, suggest
from cosat.results.figure import default_topics, figure_of
from cosat.results.folder import Manifest, read_manifest
from cosat.results.notebook import summary_html
from cosat.results.series import Series
from cosat.results.snapshot import Snapshot
from cosat.results.store import StoredTopic
from cosat.results.verdicts import Verdict, outcome
from cosat.scenario.topics import matches
from cosat.units import SECOND

_MAX_COPIED_BYTES = 64_000_000  # the values of a larger topic stay a view of its file


class Recording(Mapping[str, Series]):
    """A run's topics by name, and how the run went. A topic is decoded when first asked for."""

    def __init__(self, folder: Path) -> None:
        self.manifest: Manifest = read_manifest(folder)
        try:
            stored = {topic: StoredTopic(folder, topic) for topic in self.manifest["topics"]}
            self._samples = {topic: file.count for topic, file in stored.items()}
            self._topics: dict[str, Snapshot | Series] = {
                topic: Snapshot(file) for topic, file in stored.items()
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

    def plot(self, topics: str | Sequence[str] = ()) -> Any:
        """A plotly Figure with a row for each topic, over one time axis.

        `topics` are topics, federates, or patterns with *. By default it shows up to eight: the
        checked topics, then the first outputs of each federate. A long topic is thinned, and keeps
        its peaks and its gaps. Bytes cannot be plotted, nor can a topic with over 20 different
        texts: a pattern skips those, and naming one raises ScenarioError.
        """
        patterns = [topics] if isinstance(topics, str) else topics
        matching = [topic for pattern in patterns for topic in chosen_topics([self], pattern)]
        shown = list(dict.fromkeys(matching)) if patterns else default_topics(self, self.manifest)
        return figure_of(self, shown, patterns)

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
        _, result = outcome(self.manifest["status"], self.checks)
        return f"<Recording of {self.manifest['name']}: {result}, {plural(len(self), 'topic')}>"

    def _repr_html_(self) -> str:
        """What Jupyter shows."""
        return summary_html(self.manifest, self.checks, self._samples)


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
