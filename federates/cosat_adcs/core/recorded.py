"""Finding a spacecraft's motion among a recording's topics."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import cosat
from cosat import elapsed
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.quaternions import Quaternion, conjugate, vector_part
from cosat_adcs.core.time_scales import utc_text

_GAP = 2.5  # times the usual spacing
_SHAPES = {"attitude": (4,), "position": (3,)}
_TRUTHS = ("dynamics", "environment", "telemetry")


def models_of(recording: cosat.Recording) -> dict[str, str]:
    """The model of each federate of the recording, by the federate's name."""
    entries = recording.manifest["scenario"]["federates"]
    return {entry["name"]: entry.get("model") for entry in entries}


def find_topic(
    series: Mapping[str, cosat.Series],
    topics: Iterable[str],
    output: str,
    models: Mapping[str, str],
) -> str:
    """Which of the `topics` is the spacecraft's `output`: its "attitude" or its "position".

    That is the truth's, or else the only one of that name or shape. Raises ScenarioError.
    """

    def model_of(topic: str) -> str:
        federate = topic.partition("/")[0]
        return models.get(federate, federate)

    fitting = [topic for topic in topics if series[topic].values.shape[1:] == _SHAPES[output]]
    named = [topic for topic in fitting if topic.partition("/")[2] == output]
    found = named or fitting
    for truth in _TRUTHS:
        if true := [topic for topic in named if model_of(topic) == truth]:
            found = true
            break
    if len(found) != 1:
        choices = f": choose one of {', '.join(found)}" if found else ""
        raise cosat.ScenarioError(f"No single topic is the spacecraft's {output}{choices}.")
    return found[0]


def stretches(t: Floats, longest: float | None = None) -> list[slice]:
    """The slices of the rising times `t` that have no gap.

    A gap is a spacing above `longest`, or by default one that is far above the usual spacing.
    """
    if not len(t):
        return []
    spacing = np.diff(t)
    if not longest:
        longest = _GAP * float(np.median(spacing)) if len(spacing) else 0
    after_gaps = np.flatnonzero(spacing > longest) + 1
    return [slice(*ends) for ends in pairwise([0, *after_gaps.tolist(), len(t)])]


class Curve:
    """A topic between its samples: cubics through the nearest four, and nothing within a gap."""

    def __init__(self, t: Floats, values: Floats) -> None:
        self.t = t
        self.parts = stretches(t)
        self._values = values
        self._starts = np.array([t[part.start] for part in self.parts])

    def at(self, time: float) -> tuple[Floats, Floats] | None:
        """The value and its slope at a time, or None if that is in a gap or beyond the ends."""
        index = int(self._starts.searchsorted(time + 1e-9)) - 1
        if index < 0:
            return None
        part = self.parts[index]
        if time > self.t[part.stop - 1] + 1e-9:
            return None
        centred = int(self.t.searchsorted(time)) - 2
        first = max(part.start, min(centred, part.stop - 4))
        near = slice(first, min(first + 4, part.stop))
        values = np.array(self._values[near], float)
        is_quaternion = values.shape[1:] == (4,)
        if is_quaternion:
            for before, after in pairwise(values):
                after *= np.copysign(1, after @ before)
        terms = np.linalg.solve(np.vander(self.t[near] - time, increasing=True), values)
        value = terms[0]
        slope = terms[1] if len(terms) > 1 else 0 * value
        if is_quaternion:
            value = value / np.linalg.norm(value)
        return value, slope


def state_at(folder: Path, output: str, epoch: datetime | None) -> tuple[Floats, Floats]:
    """A recording's "attitude" and body rate, or its "position" and velocity, at a date.

    Raises ValueError.
    """
    recording = cosat.load(folder)
    if epoch is None or recording.epoch is None:
        raise ValueError(f'to start from {folder}, it and the scenario each need an "epoch"')
    topic = find_topic(recording, recording, output, models_of(recording))
    t = elapsed(recording.epoch, epoch)
    curve = Curve(recording[topic].t, recording[topic].values)
    found = curve.at(t)
    if found is None:
        hint = _nearest_stretch(curve, t, recording.epoch)
        raise ValueError(f"{folder} has no {output} at the epoch{hint}")
    value, slope = found

    federate = topic.partition("/")[0]
    name = "rate" if output == "attitude" else "velocity"
    rates = recording.get(f"{federate}/{name}")
    recorded = Curve(rates.t, rates.values).at(t) if rates is not None else None
    if recorded:
        rate, _ = recorded
        return value, rate
    if output == "attitude":
        return value, body_rate(value, slope)
    return value, slope


def _nearest_stretch(curve: Curve, t: float, epoch: datetime) -> str:
    """A sentence to add to a message, with the dates of the samples that are nearest to `t`."""
    spans = [curve.t[part][[0, -1]] for part in curve.parts]
    if not spans:
        return ""
    nearest = min(spans, key=lambda span: abs(span - t).min())
    start, end = (utc_text(epoch, seconds) for seconds in nearest)
    return f". The nearest is from {start:.23} to {end:.23}"


def body_rate(attitude: Any, slope: Any) -> Floats:
    """The rate in body axes, from a unit quaternion and its derivative, or from rows of them."""
    turning = conjugate(Quaternion(*attitude.T)) * Quaternion(*slope.T)
    return np.array(2 * vector_part(turning), float).T
