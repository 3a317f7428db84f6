"""Judging a scenario's checks against what was recorded."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosat.results.store import StoredTopic
from cosat.results.traces import Floats
from cosat.scenario.plan import Check, Range
from cosat.units import SECOND


@dataclass(frozen=True)
class Verdict:
    """The outcome of one check."""

    name: str
    statement: str
    passed: bool
    value: float | None
    """The worst sample judged, in `unit`. None if there was none, or it was not a number."""
    unit: str | None
    time: float | None
    """When that sample was taken, in seconds."""
    samples: int

    @property
    def measured(self) -> str:
        if self.time is None:
            return "no sample matched"
        value = "not a number" if self.value is None else f"{self.value:.5g} {self.unit or ''}"
        return f"{value.removesuffix(' 1').strip()} at t = {self.time:.15g} s"


class Measured(NamedTuple):
    """A block of a check's measure, and which of its samples the window and condition let count."""

    stamps: NDArray[np.int64]
    values: Floats
    counts: NDArray[np.bool_]


def judge(check: Check, folder: Path) -> Verdict:
    samples, worst = 0, None
    for stamps, values, counts in measure(check, folder):
        stamps, values = stamps[counts], values[counts]
        if not len(stamps):
            continue
        margins = _margins(values, check.limits)
        index = -1 if check.when == "finally" else margins.argmin()
        samples = 1 if check.when == "finally" else samples + len(stamps)
        if worst is None or check.when == "finally" or margins[index] < worst[0]:
            worst = (float(margins[index]), float(values[index]), int(stamps[index]))
    if worst is None:
        return Verdict(check.name, check.statement, False, None, check.unit, None, 0)
    margin, value, stamp = worst
    shown = value * check.to_unit[0] + check.to_unit[1] if np.isfinite(value) else None
    time = stamp / SECOND
    return Verdict(check.name, check.statement, margin > 0, shown, check.unit, time, samples)


def measure(check: Check, folder: Path) -> Iterator[Measured]:
    """The norm or angle at each sample of the check's topic. Others are held to its stamps."""
    for block in StoredTopic(folder, check.topic).blocks():
        stamps = block["stamp"]
        counts = (check.after <= stamps) & (stamps <= check.before)
        if check.angle_to is None:
            values = _norms(block["value"])
        else:
            others, known = StoredTopic(folder, check.angle_to).held_at(stamps)
            values = _angles(block["value"], others)
            counts &= known
        if check.condition is not None:
            topic, limits = check.condition
            states, known = StoredTopic(folder, topic).held_at(stamps)
            counts &= known & (_margins(_norms(states), limits) > 0)
        yield Measured(stamps, values, counts)


def _norms(values: NDArray[Any]) -> Floats:
    rows = np.abs(values.reshape(len(values), -1).astype(float))
    norms: Floats = np.hypot.reduce(rows, axis=1)  # which, unlike a sum of squares, cannot overflow
    return norms


def _angles(first: NDArray[Any], second: NDArray[Any]) -> Floats:
    """Between vectors, or of the rotation between quaternions. NaN where either is zero."""
    with np.errstate(invalid="ignore", divide="ignore"):
        first, second = first / _norms(first)[:, None], second / _norms(second)[:, None]
    # Kahan's form keeps its digits near 0 and near pi, where acos of a dot product does not.
    angles: Floats = 2 * np.arctan2(_norms(first - second), _norms(first + second))
    return angles if first.shape[1] == 3 else 2 * np.minimum(angles, np.pi - angles)


def _margins(values: Floats, limits: Range) -> Floats:
    """How far inside the limits each value lies. NaN lies as far outside as can be."""
    margins = np.full(len(values), np.inf)
    if limits.above is not None:
        margins = np.minimum(margins, values - limits.above)
    if limits.below is not None:
        margins = np.minimum(margins, limits.below - values)
    return np.where(np.isnan(margins), -np.inf, margins)
