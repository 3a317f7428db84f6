"""Where two recordings differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from os import PathLike
from typing import Any

import numpy as np

from cosat import units
from cosat.errors import ScenarioError
from cosat.results.recording import Recording, chosen_topics, load
from cosat.results.series import Series
from cosat.scenario.topics import matches

_BLOCK = 100_000  # numbers compared at a time


@dataclass(frozen=True)
class Difference:
    """The first place at which one topic differs."""

    topic: str
    time: float | None
    """In seconds. None if the topics cannot be compared at all."""
    account: str

    def __str__(self) -> str:
        when = "" if self.time is None else f" at t = {self.time:.15g} s"
        return f"{self.topic}{when}: {self.account}"


def diff(
    first: Recording | str | PathLike[str],
    second: Recording | str | PathLike[str],
    topics: Sequence[str] = (),
    *,
    rtol: float = 0.0,
    atol: float | Mapping[str, float | str] = 0.0,
) -> list[Difference]:
    """Each topic that differs, the earliest divergence first. Times count from each one's start.

    `topics` are federates, or patterns with *. Numbers agree within atol + rtol |second|. `atol` is
    in each topic's unit, or maps patterns to quantities, of which the last that matches counts.
    """
    one, other = (r if isinstance(r, Recording) else load(r) for r in (first, second))
    names = chosen_topics([one, other], topics)
    allowances = dict(atol) if isinstance(atol, Mapping) else {"*": atol}
    chosen_topics([one, other], [pattern for pattern in allowances if pattern != "*"])
    found = []
    for topic in names:
        if topic not in one or topic not in other:
            which = "first" if topic in one else "second"
            found.append(Difference(topic, None, f"only the {which} has it"))
            continue
        absolute = _absolute_tolerance(topic, one[topic].unit, allowances, rtol)
        if difference := _compare(topic, one[topic], other[topic], rtol, absolute):
            found.append(difference)
    return sorted(found, key=lambda difference: inf if difference.time is None else difference.time)


def _absolute_tolerance(
    topic: str, unit: str | None, allowances: dict[str, Any], rtol: float
) -> float:
    """The last allowance whose pattern matches, in the topic's unit. It checks `rtol` too."""
    matching = (allowances[pattern] for pattern in reversed(allowances) if matches(topic, pattern))
    try:
        absolute: float = units.convert(next(matching, 0), unit, difference=True)
        if not (0 <= absolute < inf and 0 <= rtol < inf):
            raise ValueError("it should be 0 or more")
    except (ValueError, TypeError) as error:
        raise ScenarioError(f"The tolerance for {topic}: {error}.") from None
    return absolute


def _compare(topic: str, a: Series, b: Series, rtol: float, atol: float) -> Difference | None:
    forms = [(s.values.shape[1:], s.values.dtype.kind, s.unit, s.frame) for s in (a, b)]
    for label, one, other in zip(("shapes", "types", "units", "frames"), *forms, strict=True):
        if one != other:
            return Difference(topic, None, f"the {label} are {one} and {other}")

    common = min(len(a.t), len(b.t))
    mismatches = np.flatnonzero(a.t[:common] != b.t[:common])
    aligned = mismatches[0] if len(mismatches) else common  # how many samples share their times
    kind = a.values.dtype.kind
    is_approximate = kind == "f" or (kind == "i" and (rtol or atol))
    rows = max(1, _BLOCK // max(1, a.values[:1].size))
    for start in range(0, aligned, rows):
        x, y = (s.values[start : min(start + rows, aligned)] for s in (a, b))
        apart = ~np.isclose(x, y, rtol, atol, equal_nan=True) if is_approximate else x != y
        if apart.any():
            row, *index = np.argwhere(apart)[0].tolist()
            account = _account(index, x[row, *index], y[row, *index], a.unit)
            return Difference(topic, float(a.t[start + row]), account)

    if len(a.t) == len(b.t) == aligned:
        return None
    next_a, next_b = (float(s.t[aligned]) if aligned < len(s.t) else inf for s in (a, b))
    which = "first" if next_a < next_b else "second"
    return Difference(topic, min(next_a, next_b), f"only the {which} has a sample")


def _account(index: list[int], x: Any, y: Any, unit: str | None) -> str:
    """Two values that differ, in words. `index` is their component, if the topic has several."""
    place = f"component {', '.join(map(str, index))} is " if index else ""
    x, y = (value.item() if isinstance(value, np.generic) else value for value in (x, y))
    account = f"{place}{x!r:.80} and {y!r:.80}"
    if isinstance(x, float):
        distance = f"{abs(x - y):.3g} {unit or ''}".strip()
        account += f", {distance} apart"
    return account
