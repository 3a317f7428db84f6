"""Finding a spacecraft's motion among a recording's topics."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from itertools import pairwise
from math import acos, degrees
from pathlib import Path
from typing import Any

import numpy as np

import cosat
from cosat import elapsed
from cosat_adcs.core.arrays import Floats
from cosat_adcs.core.quantities import INERTIAL, as_attitude, as_position, earth_frame, in_unit
from cosat_adcs.core.quaternions import Quaternion, conjugate, quaternion, to_body, vector_part
from cosat_adcs.core.time_scales import utc_text
from cosat_adcs.core.vectors import vector

_GAP = 2.5  # times the usual spacing
_SHAPES = {"attitude": (4,), "position": (3,)}
_READERS = {"attitude": as_attitude, "position": as_position}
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

    That is the truth's, or else the only one of that name, or else the only one that can be read as
    such. Raises ScenarioError.
    """

    def model_of(topic: str) -> str:
        federate = topic.partition("/")[0]
        return models.get(federate, federate)

    fitting = [topic for topic in topics if series[topic].values.shape[1:] == _SHAPES[output]]
    named = [topic for topic in fitting if topic.partition("/")[2] == output]
    objections = {} if named else {topic: objection(series, topic, output) for topic in fitting}
    found = named or [topic for topic in fitting if not objections[topic]]
    for truth in _TRUTHS:
        if true := [topic for topic in named if model_of(topic) == truth]:
            found = true
            break
    if len(found) != 1:
        choices = f": choose one of {', '.join(found)}" if found else ""
        reasons = [] if found else list(objections.values())[:3]
        problem = f"No single topic is the spacecraft's {output}{choices}."
        raise cosat.ScenarioError(" ".join([problem, *reasons]))
    return found[0]


def objection(series: Mapping[str, cosat.Series], topic: str, output: str) -> str:
    """Why a topic of the right shape is no "attitude" or no "position". It is empty if it is."""
    try:
        _READERS[output](topic, series[topic])
    except cosat.ScenarioError as error:
        return str(error)
    return ""


def companion(series: Mapping[str, cosat.Series], topic: str, name: str) -> str | None:
    """The vector called `name` of the federate that publishes `topic`, if it has one."""
    other = f"{topic.partition('/')[0]}/{name}"
    return other if other in series and series[other].values.shape[1:] == (3,) else None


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

    def at(self, time: float, points: int = 4) -> tuple[Floats, Floats] | None:
        """The value and its slope at a time, or None if that is in a gap or beyond the ends.

        The polynomial goes through so many `points`.
        """
        index = int(self._starts.searchsorted(time + 1e-9)) - 1
        if index < 0:
            return None
        part = self.parts[index]
        if time > self.t[part.stop - 1] + 1e-9:
            return None
        centred = int(self.t.searchsorted(time)) - points // 2
        first = max(part.start, min(centred, part.stop - points))
        near = slice(first, min(first + points, part.stop))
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


def state_at(
    folder: Path, output: str, epoch: datetime | None, warn: Callable[[str], object] | None = None
) -> tuple[Floats, Floats]:
    """A recording's "attitude" and body rate, or its "position" and velocity, at a date.

    They are in SI units, and a position is in the `orbit_frame`. `warn` is told if the samples are
    too far apart to give them well. Raises ValueError.
    """
    recording = cosat.load(folder)
    if epoch is None or recording.epoch is None:
        raise ValueError(f'to start from {folder}, it and the scenario each need an "epoch"')
    t = elapsed(recording.epoch, epoch)
    is_attitude = output == "attitude"
    read = _attitude_at if is_attitude else _position_at
    try:
        topic = find_topic(recording, recording, output, models_of(recording))
        series = recording[topic]
        if is_attitude:
            series = as_attitude(topic, series, any_norm=True)
        else:
            series = as_position(topic, series)
        curve = Curve(series.t, series.values)
        if curve.at(t) is None:
            hint = _nearest_stretch(curve, t, recording.epoch)
            raise ValueError(f"{folder} has no {output} at the epoch{hint}")
        state = read(recording, topic, curve, t, 4)
        finer = read(recording, topic, curve, t, 6)
    except cosat.ScenarioError as error:
        raise ValueError(f"{folder}: {error}") from None
    if warn and (doubt := _doubt(state, finer)):
        warn(
            f"{folder} has too few samples near the epoch: its {output} there is uncertain by "
            f"{doubt}. Record it more often, or start on a sample that has its rate of change."
        )
    return state


def orbit_frame(folder: Path) -> str:
    """Which of GCRF, EME2000, TEME and ITRF a recording's position is in."""
    recording = cosat.load(folder)
    topic = find_topic(recording, recording, "position", models_of(recording))
    return frame_of_orbit(recording, topic)


def frame_of_orbit(recording: cosat.Recording, topic: str) -> str:
    """The one frame of a position and its velocity. It is enough for either to name it."""
    topics = filter(None, [topic, companion(recording, topic, "velocity")])
    frames = {name: earth_frame(name, recording[name]) for name in topics if recording[name].frame}
    if len(set(frames.values())) > 1:
        both = " but ".join(f'"{name}" is in {frame}' for name, frame in frames.items())
        raise cosat.ScenarioError(f"{both}. They need one frame.")
    return next(iter(frames.values()), "GCRF")


def _position_at(
    recording: cosat.Recording, topic: str, curve: Curve, t: float, points: int
) -> tuple[Floats, Floats]:
    found = curve.at(t, points)
    assert found
    position, slope = found
    frame_of_orbit(recording, topic)
    velocity = _value_at(recording, companion(recording, topic, "velocity"), "m/s", t, points)
    return position, slope if velocity is None else velocity


def _attitude_at(
    recording: cosat.Recording, topic: str, curve: Curve, t: float, points: int
) -> tuple[Floats, Floats]:
    found = curve.at(t, points)
    assert found
    attitude, slope = found
    implied = body_rate(attitude, slope)
    rate_topic = companion(recording, topic, "rate")
    rate = _value_at(recording, rate_topic, "rad/s", t, points)
    if rate_topic is None or rate is None:
        return attitude, implied
    series = recording[rate_topic]
    if (
        not series.unit
        and np.linalg.norm(np.radians(rate) - implied) < np.linalg.norm(implied) / 10
    ):
        raise cosat.ScenarioError(
            f'"{rate_topic}" has no unit, and the attitude turns as if it were in deg/s. '
            "Record it with its unit."
        )
    if "body" in (series.frame or "body").lower():
        return attitude, rate
    if re.fullmatch(INERTIAL, (series.frame or "").upper()):
        return attitude, np.array(to_body(quaternion(attitude), vector(rate)))
    raise cosat.ScenarioError(
        f'"{rate_topic}" is in the frame {series.frame}, and not in body axes or GCRF.'
    )


def _value_at(
    recording: cosat.Recording, topic: str | None, unit: str, t: float, points: int
) -> Floats | None:
    if topic is None:
        return None
    series = in_unit(topic, recording[topic], unit)
    found = Curve(series.t, series.values).at(t, points)
    return found[0] if found else None


def _doubt(state: tuple[Floats, Floats], finer: tuple[Floats, Floats]) -> str:
    """How far two estimates of a state are apart, if that matters."""
    value, rate = state
    finer_value, finer_rate = finer
    rate_miss = float(np.linalg.norm(rate - finer_rate))
    if len(value) == 3:
        miss = float(np.linalg.norm(value - finer_value))
        return f"{miss:.0f} m and {rate_miss:.2g} m/s" if miss > 100 or rate_miss > 0.1 else ""
    angle = 2 * degrees(acos(min(1.0, abs(float(value @ finer_value)))))
    is_poor = angle > 0.1 or degrees(rate_miss) > 0.01
    return f"{angle:.2g} deg and {degrees(rate_miss):.2g} deg/s" if is_poor else ""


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
