"""Where two recordings differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from os import PathLike
from typing import Any

import numpy as np

from cosat import units
from cosat.errors import ScenarioError
from cosat.results.recording import Recording, Series, chosen_topics, load
from cosat.scenario.topics import matches

BLOCK = 100_000  # numbers compared at a time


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
        allowed = [0, *(given for pattern, given in allowances.items() if matches(topic, pattern))]
        try:
            absolute = units.convert(allowed[-1], one[topic].unit, difference=True)
            if not (0 <= absolute < inf and 0 <= rtol < inf):
                raise ValueError("it should be 0 or more")
        except (ValueError, TypeError) as error:
            raise ScenarioError(f"The tolerance for {topic}: {error}.") from None
        if difference := _compare(one[topic], other[topic], rtol, absolute):
            found.append(Difference(topic, *difference))
    return sorted(found, key=lambda difference: inf if difference.time is None else difference.time)


def _compare(a: Series, b: Series, rtol: float, atol: float) -> tuple[float | None, str] | None:
    forms = [(s.values.shape[1:], s.values.dtype.kind, s.unit, s.frame) for s in (a, b)]
    for label, one, other in zip(("shapes", "types", "units", "frames"), *forms, strict=True):
        if one != other:
            return None, f"the {label} are {one} and {other}"
    common = min(len(a.t), len(b.t))
    aligned = next(iter(np.flatnonzero(a.t[:common] != b.t[:common])), common)
    rows = max(1, BLOCK // max(1, a.values[:1].size))
    for start in range(0, aligned, rows):
        x, y = (s.values[start : min(start + rows, aligned)] for s in (a, b))
        apart = x != y
        if x.dtype.kind == "f" or (x.dtype.kind == "i" and (rtol or atol)):
            apart = ~np.isclose(x, y, rtol, atol, equal_nan=True)
        if apart.any():
            row, *index = where = tuple(np.argwhere(apart)[0].tolist())
            return float(a.t[start + row]), _account(index, x[where], y[where], a.unit)
    if len(a.t) == len(b.t) == aligned:
        return None
    times = [float(s.t[aligned]) if aligned < len(s.t) else inf for s in (a, b)]
    return min(times), f"only the {'first' if times[0] < times[1] else 'second'} has a sample"


def _account(index: list[int], x: Any, y: Any, unit: str | None) -> str:
    place = f"component {', '.join(map(str, index))} is " if index else ""
    if not isinstance(x, np.floating):
        x, y = (value.item() if isinstance(value, np.generic) else value for value in (x, y))
        return f"{place}{x!r:.80} and {y!r:.80}"
    return f"{place}{float(x)!r} and {float(y)!r}, {abs(x - y):.3g} {unit or ''}".strip() + " apart"
