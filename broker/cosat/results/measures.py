"""The number that a check measures at each recorded sample."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosat.results.store import StoredTopic
from cosat.results.traces import Floats
from cosat.scenario.plan import Check, Measure, Range

Stamps = NDArray[np.int64]


class Measured(NamedTuple):
    """A block of a check's measure, and which of its samples the window and condition let count."""

    stamps: Stamps
    values: Floats
    counts: NDArray[np.bool_]


def measure(check: Check, folder: Path) -> Iterator[Measured]:
    """At each sample of the check's topic. Other topics are held to its stamps."""
    for stamps, values, counts in _at_its_samples(check, folder):
        counts &= (check.after <= stamps) & (stamps <= check.before)
        if check.condition is not None:
            states, known = _held_at(stamps, check.condition[0], folder)
            counts &= known & (margins(states, check.condition[1]) > 0)
        yield Measured(stamps, values, counts)


def _at_its_samples(check: Check, folder: Path) -> Iterator[Measured]:
    wanted = check.measure
    stored = StoredTopic(folder, wanted.topic)
    if stored.is_discrete and not (wanted.minus or wanted.angle_to):
        # A mode or a flag may be published only when it changes. So it is also sampled wherever
        # samples begin to count.
        stamps = np.union1d(stored.whole()["stamp"], [check.after, *_onsets(check, folder)])
        yield Measured(stamps, *_held_at(stamps, wanted, folder))
        return
    for block in stored.blocks():
        stamps, values, known = block["stamp"], block["value"], np.ones(len(block), bool)
        if wanted.angle_to is not None:
            others, known = StoredTopic(folder, wanted.angle_to).held_at(stamps)
            yield Measured(stamps, _angles(values, others), known)
            continue
        if term := wanted.minus:
            others, known = StoredTopic(folder, term.topic).held_at(stamps)
            values = values - (others * term.scale + term.offset)
        yield Measured(stamps, _reduced(values, wanted), known)


def _onsets(check: Check, folder: Path) -> list[int]:
    """When its condition comes to hold, and when it should have settled."""
    onsets = [] if check.settles_by is None else [check.settles_by]
    if check.condition and len(
        stamps := StoredTopic(folder, check.condition[0].topic).whole()["stamp"]
    ):
        holds = margins(_held_at(stamps, check.condition[0], folder)[0], check.condition[1]) > 0
        onsets += stamps[holds & ~np.r_[False, holds[:-1]]].tolist()
    return onsets


def _held_at(stamps: Stamps, wanted: Measure, folder: Path) -> tuple[Floats, NDArray[np.bool_]]:
    stored = StoredTopic(folder, wanted.topic)
    if not stored.is_text:
        values, known = stored.held_at(stamps)
        return _reduced(values, wanted), known
    choices = {choice.encode(errors="backslashreplace") for choice in wanted.equals or ()}
    matches = np.array([False, *(text in choices for _, text in stored.blobs())], float)
    counts = np.searchsorted(stored.whole()["stamp"], stamps, "right")
    return matches[counts], counts > 0


def _reduced(values: NDArray[Any], wanted: Measure) -> Floats:
    if wanted.component is None and wanted.equals is None:
        return _norms(values)
    chosen = values.reshape(len(values), -1)[:, wanted.component or 0]
    chosen = chosen if wanted.is_signed else abs(chosen)
    return (chosen if wanted.equals is None else np.isin(chosen, wanted.equals)).astype(float)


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


def margins(values: Floats, limits: Range) -> Floats:
    """How far inside the limits each value lies. NaN lies as far outside as can be."""
    inside = np.full(len(values), np.inf)
    if limits.above is not None:
        inside = np.minimum(inside, values - limits.above)
    if limits.below is not None:
        inside = np.minimum(inside, limits.below - values)
    return np.where(np.isnan(inside), -np.inf, inside)
