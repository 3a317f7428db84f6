"""Finding a spacecraft's motion among a recording's topics."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import cosat
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.coefficients import elapsed, utc_text
from cosat_adcs.core.quaternions import Quaternion, conjugate, vector_part

GAP = 2.5  # times the usual spacing
_SHAPES = {"attitude": (4,), "position": (3,)}
_TRUTHS = ("dynamics", "environment", "telemetry")


def models_of(recording: cosat.Recording) -> dict[str, str]:
    return {
        entry["name"]: entry.get("model") for entry in recording.manifest["scenario"]["federates"]
    }


def find_topic(
    series: Mapping[str, cosat.Series],
    topics: Iterable[str],
    output: str,
    models: Mapping[str, str],
) -> str:
    """The truth's "attitude" or "position" among `topics`, or else the only one there is."""
    fitting = [topic for topic in topics if series[topic].values.shape[1:] == _SHAPES[output]]
    named = [topic for topic in fitting if topic.partition("/")[2] == output]
    for truth in _TRUTHS:
        if true := [t for t in named if models.get(own := t.partition("/")[0], own) == truth]:
            named = true
            break
    if len(found := named or fitting) != 1:
        choices = f": choose one of {', '.join(found)}" if found else ""
        raise cosat.ScenarioError(f"No single topic is the spacecraft's {output}{choices}.")
    return found[0]


def stretches(t: Floats, longest: float | None = None) -> list[slice]:
    """The runs of rising times that have no gap: no spacing above `longest`, or far above usual."""
    spacing = np.diff(t)
    longest = longest or GAP * float(np.median(spacing) if len(spacing) else 0)
    edges = [0, *(np.flatnonzero(spacing > longest) + 1).tolist(), len(t)]
    return [slice(*pair) for pair in pairwise(edges)] if len(t) else []


class Curve:
    """A topic between its samples: cubics through the nearest four, and nothing within a gap."""

    def __init__(self, t: Floats, values: Floats) -> None:
        self.t, self._values, self.parts = t, values, stretches(t)
        self._starts = np.array([t[part.start] for part in self.parts])

    def at(self, time: float) -> tuple[Floats, Floats] | None:
        """The value and its slope."""
        index = int(self._starts.searchsorted(time + 1e-9)) - 1
        if index < 0 or time > self.t[(part := self.parts[index]).stop - 1] + 1e-9:
            return None
        first = max(part.start, min(int(self.t.searchsorted(time)) - 2, part.stop - 4))
        near = slice(first, min(first + 4, part.stop))
        offsets, values = self.t[near] - time, np.array(self._values[near], float)
        if is_quaternion := values.shape[1:] == (4,):
            for k in range(1, len(values)):
                values[k] *= np.copysign(1, values[k] @ values[k - 1])
        terms = np.linalg.solve(np.vander(offsets, increasing=True), values)
        value, slope = terms[0], terms[1] if len(terms) > 1 else 0 * terms[0]
        return value / np.linalg.norm(value) if is_quaternion else value, slope


def state_at(folder: Path, output: str, epoch: datetime | None) -> tuple[Floats, Floats]:
    """A recording's attitude and body rate, or position and velocity. Raises ValueError."""
    recording = cosat.load(folder)
    if epoch is None or recording.epoch is None:
        raise ValueError(f'to start from {folder}, it and the scenario each need an "epoch"')
    topic = find_topic(recording, recording, output, models_of(recording))
    t = elapsed(recording.epoch, epoch)
    curve = Curve(recording[topic].t, recording[topic].values)
    if (found := curve.at(t)) is None:
        spans = sorted((curve.t[p][[0, -1]] for p in curve.parts), key=lambda s: abs(s - t).min())
        nearest = [
            " to ".join(utc_text(recording.epoch, s)[:23] for s in span) for span in spans[:1]
        ]
        hint = "".join(f". The nearest is from {span}" for span in nearest)
        raise ValueError(f"{folder} has no {output} at the epoch{hint}")
    own = topic.partition("/")[0] + ("/rate" if output == "attitude" else "/velocity")
    if own in recording and (given := Curve(recording[own].t, recording[own].values).at(t)):
        return found[0], given[0]
    return found[0], body_rate(*found) if output == "attitude" else found[1]


def body_rate(attitude: Any, slope: Any) -> Floats:
    """From a unit quaternion and its derivative, or from rows of them."""
    turning = conjugate(Quaternion(*attitude.T)) * Quaternion(*slope.T)
    return np.array(2 * vector_part(turning), float).T
