"""One spacecraft's motion, from a recording or from a run in progress."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cosat
from cosat import elapsed
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.quantities import as_attitude, as_position, in_unit
from cosat_adcs.core.recorded import Curve, find_topic, models_of, objection, stretches
from cosat_adcs.ground.earth import turned
from cosat_adcs.ground.telemetry.frames import daily_to_gcrf

PATTERNS = ["*/attitude", "*/position", "*/rate", "*/*angles", "*/deployed", "*/target"]
"""The topics that a trajectory may be made of."""

_UNFOLDING_TIME = 8.0  # seconds over which a panel is shown to unfold


class Span(NamedTuple):
    """A stretch of time, in seconds."""

    start: float
    end: float


class Pose(NamedTuple):
    """A spacecraft at one time. The position and the velocity are in GCRF, if they are known."""

    attitude: Floats
    position: Floats | None
    velocity: Floats | None
    panel: Floats
    """The solar panel's turn and tilt."""
    deployed: float
    """From 0 for a folded panel to 1."""


class Source(NamedTuple):
    """The topics of one run, whose times count from that run's own epoch."""

    name: str
    epoch: datetime | None
    topics: Mapping[str, cosat.Series]
    models: Mapping[str, str]
    """The model of each federate, where it is known."""

    @classmethod
    def recorded(cls, folder: Path) -> "Source":
        """Read the recording in a folder."""
        recording = cosat.load(folder)
        return cls(folder.resolve().name, recording.epoch, recording, models_of(recording))


class Trajectory:
    """The motion that a source holds, with times that count from `epoch`.

    `attitude` names the attitude's topic. If the source has none of that name, one is looked for.
    """

    def __init__(self, source: Source, epoch: datetime | None, attitude: str | None) -> None:
        self.name = source.name
        self._topics = source.topics
        self._shift = elapsed(epoch, source.epoch) if epoch and source.epoch else 0.0

        candidates = [topic for topic in self._topics if topic == attitude] or self._topics
        self.attitude_topic = find_topic(self._topics, candidates, "attitude", source.models)
        attitudes = as_attitude(
            self.attitude_topic, self.series(self.attitude_topic), any_norm=True
        )
        self._attitude = Curve(attitudes.t, attitudes.values)
        times = self._attitude.t
        self.spans = [Span(*times[part][[0, -1]].tolist()) for part in self._attitude.parts]
        """The stretches in which the attitude is known."""

        positions = [
            topic
            for topic in self._ending_in("position", (3,))
            if not objection(self._topics, topic, "position")
        ]
        self.orbit: Curve | None = None
        if positions and epoch:
            topic = find_topic(self._topics, positions, "position", source.models)
            self.orbit = self._in_gcrf(topic, epoch)

        panels = self._in_unit(self._ending_in("angles", (2,)), "rad")
        self._panel = next((Curve(angles.t, angles.values) for angles in panels), None)
        self._deployed = next(map(self.series, self._ending_in("deployed")), None)
        targets = [
            target
            for target in self._in_unit(self._ending_in("target", (3,)), "m")
            if (target.frame or "").lower() in ("", "itrf")
        ]
        self.scans = [target.values[part] for target in targets for part in stretches(target.t)]
        """The Earth-fixed points of each imaging scan."""

    def at(self, t: float) -> Pose | None:
        """The pose at a time, or None if the attitude is not known then."""
        found = self._attitude.at(t)
        if found is None:
            return None
        attitude, _ = found
        position, velocity = _look_up(self.orbit, t)
        panel, _ = _look_up(self._panel, t)
        if panel is None:
            panel = np.zeros(2)
        return Pose(attitude, position, velocity, panel, self._deployment(t))

    def has(self, topic: str) -> bool:
        """Whether the source has a topic of numbers with this name."""
        return topic in self._topics and self._topics[topic].values.dtype.kind in "fib"

    def series(self, topic: str) -> cosat.Series:
        """A topic of the source, with its times shifted to this trajectory's epoch."""
        series = self._topics[topic]
        return replace(series, t=series.t + self._shift)

    def _in_gcrf(self, topic: str, epoch: datetime) -> Curve:
        position = as_position(topic, self.series(topic))
        if position.frame == "GCRF":
            return Curve(position.t, position.values)
        to_gcrf = daily_to_gcrf(str(position.frame), epoch, position.t)
        return Curve(position.t, turned(to_gcrf, position.values))

    def _in_unit(self, topics: list[str], unit: str) -> Iterator[cosat.Series]:
        """Those of the topics that convert to a unit, in that unit."""
        for topic in topics:
            with suppress(cosat.ScenarioError):
                yield in_unit(topic, self.series(topic), unit)

    def _deployment(self, t: float) -> float:
        """The recent mean of the flag "deployed", which turns its jump into a motion."""
        if not self._deployed or not len(self._deployed.t):
            return 1.0
        recent = t - np.linspace(0, _UNFOLDING_TIME, 17)
        newest = self._deployed.t.searchsorted(recent, "right") - 1
        return float(self._deployed.values.take(newest, axis=0, mode="clip").mean())

    def _ending_in(self, ending: str, shape: tuple[int, ...] | None = None) -> list[str]:
        named = [topic for topic in self._topics if topic.endswith(ending) and self.has(topic)]
        return [topic for topic in named if shape in (None, self._topics[topic].values.shape[1:])]


def _look_up(curve: Curve | None, t: float) -> tuple[Floats, Floats] | tuple[None, None]:
    """A curve's value and slope, if there is a curve and it covers the time."""
    found = curve.at(t) if curve else None
    return found or (None, None)
