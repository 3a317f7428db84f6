"""Judging a scenario's checks against what was recorded."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

import numpy as np

from cosat.results.measures import counted, margins
from cosat.results.statistics import mean, percentile, rms
from cosat.results.store import Floats, StoredTopic
from cosat.results.streams import Samples
from cosat.scenario.plan import Check
from cosat.units import SECOND


@dataclass(frozen=True)
class Verdict:
    """The outcome of one check."""

    name: str
    statement: str
    passed: bool
    value: float | None
    """What was judged, in `unit`. None if there was nothing, or it was not a number."""
    unit: str | None
    time: float | None
    """When the worst sample was taken, in seconds. None if no sample matched."""
    samples: int
    kind: str = "worst"
    """What `value` is: "worst", "equals" (1 or 0), "settled" (a time), or a statistic's name."""
    worst: float | None = None
    """The worst sample, in `worst_unit`."""
    worst_unit: str | None = None

    @property
    def measured(self) -> str:
        """What was found, in words, such as "0.3 deg at t = 12 s"."""
        if self.time is None:
            return "no sample matched"
        when = f"at t = {self.time:.15g} s"
        if self.kind == "equals":
            return "it is" if self.passed else f"it is not {when}"
        if self.kind == "worst":
            return f"{_in_words(self.value, self.unit)} {when}"
        judged = f"{self.kind} {_in_words(self.value, self.unit)}"
        if self.kind == "settled":
            judged = "never settled" if self.value is None else f"settled at {self.value:.15g} s"
        return f"{judged}; worst {_in_words(self.worst, self.worst_unit)} {when}"

    def __repr__(self) -> str:
        return f'<Verdict on "{self.name}": {"pass" if self.passed else "fail"}, {self.measured}>'


def outcome(status: str, verdicts: list[Verdict]) -> tuple[bool, str]:
    """Whether a run of this status went well, and a few words that say how it went."""
    if status != "completed":
        return False, f"run {status}"
    if failed := sum(not verdict.passed for verdict in verdicts):
        return False, f"{failed} of {len(verdicts)} checks failed"
    return True, "passed" if verdicts else "completed"


def _in_words(value: float | None, unit: str | None) -> str:
    if value is None:
        return "not a number"
    return f"{value:.5g}" if unit in (None, "1") else f"{value:.5g} {unit}"


def judge(check: Check, folder: Path) -> Verdict:
    """The verdict on a check, from the topics in a run's folder."""
    if check.settles_by is not None:
        return _by_settling(check, check.settles_by, folder)
    verdict = _by_worst(check, counted(check, folder))
    if check.statistic is None or verdict.time is None:
        return verdict

    def passes() -> Iterator[Floats]:
        return (values for _, values in counted(check, folder))

    if isinstance(check.statistic, float):
        kind = f"percentile {check.statistic:g}"
        value = percentile(passes, verdict.samples, check.statistic)
    else:
        kind = check.statistic
        value = {"mean": mean, "rms": rms}[kind](passes(), verdict.samples)
    passed = bool(margins(np.array([value]), check.limits)[0] > 0)
    return replace(verdict, passed=passed, value=_shown(check, value), kind=kind)


def cut_short(check: Check, folder: Path) -> str | None:
    """A warning if a check's topic stopped long before the end, or the run before its deadline."""
    stored = StoredTopic.for_checks(folder, check.measure.topic)
    judges_the_end = check.when == "finally" or check.settles_by
    if judges_the_end and stored.count and not stored.is_discrete:
        last = int(stored.read(stored.count - 1, stored.count)["stamp"][0])
        if last < 0.9 * check.before:
            silent = f"{check.measure.topic} is silent from t = {last / SECOND:.15g} s"
            return f'{silent}, so "{check.name}" is judged only up to then.'
    if check.settles_by is not None and check.settles_by > check.before:
        end = f"t = {check.before / SECOND:.15g} s"
        return f'"{check.name}" is judged only up to its end at {end}, short of its settles_by.'
    return None


def _by_worst(check: Check, blocks: Iterable[Samples]) -> Verdict:
    """Judge the sample with the least margin, or for a check "finally" the last one."""
    is_final = check.when == "finally"
    samples = 0
    margin = -inf
    value = None
    time = None
    for stamps, values in blocks:
        inside = margins(values, check.limits)
        index = -1 if is_final else inside.argmin()
        samples = 1 if is_final else samples + len(stamps)
        if time is None or is_final or inside[index] < margin:
            margin = float(inside[index])
            value = _shown(check, values[index])
            time = int(stamps[index]) / SECOND
    kind = "equals" if check.measure.equals else "worst"
    return Verdict(
        check.name,
        check.statement,
        margin > 0,
        value,
        check.unit,
        time,
        samples,
        kind,
        value,
        check.unit,
    )


def _by_settling(check: Check, deadline: int, folder: Path) -> Verdict:
    """A measure has settled at the first sample after the last that is outside the limits."""
    settled = None
    for stamps, values in counted(check, folder):
        outside = np.flatnonzero(margins(values, check.limits) <= 0)
        if len(outside) or settled is None:
            first = outside[-1] + 1 if len(outside) else 0
            settled = int(stamps[first]) if first < len(stamps) else None
    verdict = _by_worst(check, counted(check, folder, deadline))
    if verdict.time is None and deadline >= check.before:  # no sample could reach the deadline
        verdict = _by_worst(replace(check, when="finally"), counted(check, folder))
    passed = verdict.passed and settled is not None and settled <= deadline
    value = None if settled is None else settled / SECOND
    return replace(verdict, passed=passed, value=value, unit="s", kind="settled")


def _shown(check: Check, value: float) -> float | None:
    """A measure in the unit of the check's limit, or None if it is not finite."""
    scale, offset = check.to_unit
    return float(value * scale + offset) if np.isfinite(value) else None
