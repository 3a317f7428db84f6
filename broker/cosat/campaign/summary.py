"""A campaign's rows, summed up in memory that hardly grows with their number."""

from base64 import b64decode
from bisect import insort
from collections import Counter
from math import inf
from typing import Any, NamedTuple

import numpy as np

from cosat.campaign.plan import CampaignPlan
from cosat.campaign.store import CaseStore, Row
from cosat.results.measures import margins
from cosat.results.verdicts import Verdict
from cosat.scenario.plan import Check

WORST = 5  # cases for each check
MAX_ERRORS = 20
MAX_WARNINGS = 100
MAX_TRACES = 2000  # cases from which percentiles over time are taken. The extremes are of all
CONFIDENCE = 0.95


def outcome(row: Row) -> str:
    """How a case ended: "pass", "fail" or "error"."""
    if row["error"] is not None:
        return "error"
    return "pass" if all(verdict["passed"] for verdict in row["checks"]) else "fail"


def interval(passed: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's interval on a pass rate, which is exact for independent cases."""
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    failed = count - passed
    low = betaincinv(passed, failed + 1, tail) if passed else 0.0
    high = betaincinv(passed + 1, failed, 1 - tail) if failed else 1.0
    return low, high


def rate_in_words(passed: int, count: int, with_interval: bool = True) -> str:
    """A pass rate as "9 of 10 passed (90.0%)", with its interval unless that is not wanted."""
    rate = f"{passed / max(1, count):.1%}"
    if with_interval and count:
        low, high = interval(passed, count)
        rate += f"; {low:.1%} to {high:.1%} at {CONFIDENCE:.0%} confidence"
    return f"{passed} of {count} passed ({rate})"


class RankedCase(NamedTuple):
    """One case's verdict on one check. The worst sorts first."""

    passed: bool
    margin: float
    case: int
    verdict: Verdict


class CheckSummary:
    """How one check came out over all the cases."""

    def __init__(self, check: Check) -> None:
        self.check = check
        self.unit = check.unit if check.settles_by is None else "s"
        self.passed = 0
        self.count = 0
        self.values: list[float] = []
        self.worst: list[RankedCase] = []
        self.traces: list[Any] = []
        """For each of the first cases, the value over time on the side of the limit."""
        self.least: Any = np.nan
        self.greatest: Any = np.nan
        """The extremes over time, of all cases."""

    def add(self, case: int, verdict: Verdict, trace: str) -> None:
        """Count a case's verdict, and its trace as its row holds that."""
        self.count += 1
        self.passed += verdict.passed
        if verdict.value is not None:
            self.values.append(verdict.value)
        insort(self.worst, RankedCase(verdict.passed, self._margin(verdict.value), case, verdict))
        del self.worst[WORST:]
        least, greatest = np.frombuffer(b64decode(trace), "<f4").reshape(2, -1)
        self.least = np.fmin(self.least, least)
        self.greatest = np.fmax(self.greatest, greatest)
        if len(self.traces) < MAX_TRACES:
            self.traces.append(least if self.check.limits.below is None else greatest)

    def _margin(self, value: float | None) -> float:
        if value is None:
            return -inf
        if self.check.settles_by is not None:
            return -value
        scale, offset = self.check.to_unit
        return float(margins(np.array([(value - offset) / scale]), self.check.limits)[0])


class Summary:
    """How the finished cases of a campaign came out."""

    def __init__(self, plan: CampaignPlan, store: CaseStore) -> None:
        self.store = store
        self.cases = plan.cases
        self.checks = [CheckSummary(check) for check in plan.ready.plan.checks]
        self.outcomes: Counter[str] = Counter()
        self.by_point: list[Counter[str]] = [Counter() for _ in range(self.cases.points)]
        """The outcomes at each point of the grids."""
        self.warnings: Counter[str] = Counter()
        self.errors: list[tuple[int, str]] = []
        self.durations: set[float] = set()
        for row in store.rows(self.cases.count):
            self._add(row)
        sweep, _ = plan.ready.scenario.sweep
        self.is_complete = self.outcomes.total() == self.cases.count
        share = self.outcomes["pass"] / self.cases.count
        self.passed = self.is_complete and share >= sweep.pass_rate

    @property
    def headline(self) -> str:
        """The pass rate. The points of a grid are not random draws, so they share no interval."""
        return rate_in_words(self.outcomes["pass"], self.outcomes.total(), self.cases.points == 1)

    def _add(self, row: Row) -> None:
        case = row["case"]
        self.outcomes[outcome(row)] += 1
        self.by_point[case % self.cases.points][outcome(row)] += 1
        for warning in row["warnings"]:
            if warning in self.warnings or len(self.warnings) < MAX_WARNINGS:
                self.warnings[warning] += 1
        if row["error"] is None:
            self.durations.add(row["duration"])
        elif len(self.errors) < MAX_ERRORS:
            self.errors.append((case, row["error"]))
        for each, verdict, trace in zip(self.checks, row["checks"], row["traces"], strict=False):
            each.add(case, Verdict(**verdict), trace)
