"""The number that a check measures at each sample, a block at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cosat.results.store import Floats, Stamps, StoredTopic, Texts
from cosat.results.streams import Held, Samples, merged
from cosat.scenario.plan import Check, Measure, Range

_SAFE_SQUARES = (1e-280, 1e280)  # a sum of squares in this range has lost no digits


class Measured(NamedTuple):
    """A block of a check's measure, and which of its samples the window and condition let count."""

    stamps: Stamps
    values: Floats
    counts: NDArray[np.bool_]


def measure(check: Check, folder: Path) -> Iterator[Measured]:
    """A check's measure at each sample of its topic. Other topics are held to those stamps."""
    condition = None
    if check.condition:
        condition = Held(_whether(*check.condition, folder), np.dtype(bool))
    for stamps, values, counts in _at_its_samples(check, folder):
        counts &= (check.after <= stamps) & (stamps <= check.before)
        if condition:
            holds, _ = condition.at(stamps)
            counts &= holds
        yield Measured(stamps, values, counts)


def counted(check: Check, folder: Path, after: int = 0) -> Iterator[Samples]:
    """The measure at the samples that count, from a stamp on. No block is empty."""
    for stamps, values, counts in measure(check, folder):
        counts &= stamps >= after
        if counts.any():
            yield stamps[counts], values[counts]
        if stamps[-1] >= check.before:
            return


def _at_its_samples(check: Check, folder: Path) -> Iterator[Measured]:
    wanted = check.measure
    stored = StoredTopic.for_checks(folder, wanted.topic)
    other = wanted.minus.topic if wanted.minus else wanted.angle_to
    if other:
        yield from _compared(stored, StoredTopic.for_checks(folder, other), wanted)
    elif stored.is_discrete:
        # A mode or a flag may be published only when it changes. So it is also sampled wherever
        # samples begin to count.
        held = Held(_alone(stored, wanted), np.dtype(float))
        own = (block["stamp"] for block in stored.blocks())
        for stamps in merged(own, *_onsets(check, folder)):
            yield Measured(stamps, *held.at(stamps))
    else:
        for stamps, values in _alone(stored, wanted):
            yield Measured(stamps, values, np.ones(len(stamps), bool))


def _alone(stored: StoredTopic, wanted: Measure) -> Iterator[Samples]:
    """A measure that needs no second topic."""
    if stored.is_text:
        choices = [choice.encode(errors="backslashreplace") for choice in wanted.equals or ()]
        return ((texts.stamps, _is_among(texts, choices)) for texts in stored.texts())
    return ((stamps, _reduced(values, wanted)) for stamps, values in _samples(stored))


def _compared(stored: StoredTopic, other: StoredTopic, wanted: Measure) -> Iterator[Measured]:
    """The difference from another topic, or the angle to it."""
    held = Held(_samples(other), other.dtype["value"])
    for stamps, values in _samples(stored):
        others, known = held.at(stamps)
        if term := wanted.minus:
            differences = values - (others * term.scale + term.offset)
            yield Measured(stamps, _reduced(differences, wanted), known)
        else:
            yield Measured(stamps, _angles(_components(values), _components(others)), known)


def _samples(stored: StoredTopic) -> Iterator[Samples]:
    return ((np.ascontiguousarray(block["stamp"]), block["value"]) for block in stored.blocks())


def _whether(wanted: Measure, limits: Range, folder: Path) -> Iterator[Samples]:
    """Whether a condition holds, at each sample of its topic."""
    for stamps, values in _alone(StoredTopic.for_checks(folder, wanted.topic), wanted):
        yield stamps, margins(values, limits) > 0


def _onsets(check: Check, folder: Path) -> Iterator[Iterator[Stamps]]:
    """When a check's window opens, when it is due to settle, and when its condition turns true."""
    for stamp in (check.after, check.settles_by):
        if stamp is not None:
            yield iter([np.array([stamp])])
    if check.condition:
        yield _rises(_whether(*check.condition, folder))


def _rises(flags: Iterator[Samples]) -> Iterator[Stamps]:
    previous = False
    for stamps, holds in flags:
        held_before = np.append(previous, holds[:-1])
        yield stamps[holds & ~held_before]
        previous = holds[-1]


def _is_among(texts: Texts, choices: list[bytes]) -> Floats:
    """1 for each text that is one of the choices, and otherwise 0."""
    found = np.zeros(len(texts.stamps))
    lengths = np.diff(texts.edges)
    for choice in choices:
        as_long = np.flatnonzero(lengths == len(choice))
        if len(as_long):
            windows = sliding_window_view(np.frombuffer(texts.data, np.uint8), len(choice))
            agrees = windows[texts.edges[as_long]] == np.frombuffer(choice, np.uint8)
            found[as_long[agrees.all(axis=1)]] = 1
    return found


def _reduced(values: NDArray[Any], wanted: Measure) -> Floats:
    """One number for each sample: its norm, a component, or 1 where that is among `equals`."""
    if wanted.component is None and wanted.equals is None:
        return norms(_components(values))
    chosen = values.reshape(len(values), -1)[:, wanted.component or 0]
    if not wanted.is_signed:
        chosen = abs(chosen)
    if wanted.equals is not None:
        chosen = np.isin(chosen, wanted.equals)
    return chosen.astype(float)


def _components(values: NDArray[Any]) -> Floats:
    """A row for each component and a column for each sample, as NumPy is slow on short rows."""
    return np.ascontiguousarray(values.reshape(len(values), -1).T, float)


def norms(columns: Floats) -> Floats:
    """The length of each column, without overflow or underflow."""
    with np.errstate(over="ignore"):
        squares = np.square(columns).sum(axis=0)
    lengths: Floats = np.sqrt(squares)
    is_safe = (_SAFE_SQUARES[0] < squares) & (squares < _SAFE_SQUARES[1])
    if not is_safe.all():
        lengths[~is_safe] = np.hypot.reduce(abs(columns[:, ~is_safe]), axis=0)
    return lengths


def _angles(first: Floats, second: Floats) -> Floats:
    """The angles between columns that are vectors or quaternions. NaN where one is zero."""
    with np.errstate(invalid="ignore", divide="ignore"):
        first = first / norms(first)
        second = second / norms(second)
    # Kahan's form keeps its digits near 0 and near pi, where acos of a dot product does not.
    angles: Floats = 2 * np.arctan2(norms(first - second), norms(first + second))
    return angles if len(first) == 3 else 2 * np.minimum(angles, np.pi - angles)


def margins(values: Floats, limits: Range) -> Floats:
    """How far inside the limits each value lies. NaN lies as far outside as can be."""
    inside = np.full(len(values), np.inf)
    if limits.above is not None:
        inside = np.minimum(inside, values - limits.above)
    if limits.below is not None:
        inside = np.minimum(inside, limits.below - values)
    return np.where(np.isnan(inside), -np.inf, inside)
