"""One spacecraft's motion, from a recording or from a run in progress. Times count from `epoch`."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import elapsed
from cosat_adcs.core.recorded import Curve, find_topic, models_of, stretches

DEPLOYMENT = 8.0  # seconds over which a panel is shown to unfold
PATTERNS = ["*/attitude", "*/position", "*/rate", "*/*angles", "*/deployed", "*/target"]


class Pose(NamedTuple):
    attitude: Floats
    position: Floats | None
    velocity: Floats | None
    panel: Floats
    """Its turn and its tilt."""
    deployed: float
    """From 0 to 1."""


@dataclass
class Source:
    name: str
    epoch: datetime | None
    topics: Mapping[str, cosat.Series]
    models: Mapping[str, str]
    """By federate, where they are known."""

    @classmethod
    def recorded(cls, folder: Path) -> "Source":
        recording = cosat.load(folder)
        return cls(folder.resolve().name, recording.epoch, recording, models_of(recording))


class Trajectory:
    def __init__(self, source: Source, epoch: datetime | None, attitude: str | None) -> None:
        """`attitude` names its topic, if the source has that one."""
        self.name, self._topics = source.name, source.topics
        self._shift = elapsed(epoch, source.epoch) if epoch and source.epoch else 0.0
        chosen = [attitude] if attitude in source.topics and attitude else list(source.topics)
        self.attitude_topic = find_topic(source.topics, chosen, "attitude", source.models)
        self._attitude = self.curve(self.attitude_topic)
        self.spans = [tuple(self._attitude.t[part][[0, -1]]) for part in self._attitude.parts]
        placed = [t for t in self._like("position", (3,)) if source.topics[t].unit == "m"]
        self.orbit: Curve | None = None
        if placed and epoch:
            self.orbit = self.curve(find_topic(source.topics, placed, "position", source.models))
        self._panel = next(map(self.curve, self._like("angles", (2,))), None)
        self._deployed = next(map(self.series, self._like("deployed", None)), None)
        self.targets = [
            values[part]
            for t, values in map(self.series, self._like("target", (3,)))
            for part in stretches(t)
        ]
        """The Earth-fixed points of each scan."""

    def at(self, t: float) -> Pose | None:
        """None within a gap."""
        if (attitude := self._attitude.at(t)) is None:
            return None
        position, velocity = (self.orbit and self.orbit.at(t)) or (None, None)
        panel = self._panel and self._panel.at(t)
        deployed = 1.0
        if self._deployed and len(self._deployed[0]):
            times, flags = self._deployed
            moments = times.searchsorted(t - np.linspace(0, DEPLOYMENT, 17), "right")
            deployed = float(flags[np.maximum(0, moments - 1)].mean())
        return Pose(attitude[0], position, velocity, panel[0] if panel else np.zeros(2), deployed)

    def has(self, topic: str) -> bool:
        return topic in self._topics and self._topics[topic].values.dtype.kind in "fib"

    def series(self, topic: str) -> tuple[Floats, Floats]:
        return self._topics[topic].t + self._shift, self._topics[topic].values

    def unit(self, topic: str) -> str | None:
        return self._topics[topic].unit

    def curve(self, topic: str) -> Curve:
        return Curve(*self.series(topic))

    def _like(self, ending: str, shape: tuple[int, ...] | None) -> list[str]:
        named = [topic for topic in self._topics if topic.endswith(ending) and self.has(topic)]
        return [topic for topic in named if shape in (None, self._topics[topic].values.shape[1:])]
