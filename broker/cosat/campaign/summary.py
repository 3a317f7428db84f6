"""A campaign's rows as one table, and summed up."""

import json
from base64 import b64decode
from collections import Counter
from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

from cosat.campaign.cases import Cases
from cosat.campaign.store import TABLE, CaseStore, Row
from cosat.results.cells import write_csv
from cosat.results.folder import replacing
from cosat.results.measures import margins
from cosat.results.verdicts import Verdict
from cosat.scenario.plan import Check

WORST = 5  # cases for each check
SHOWN_ERRORS = 20
MAX_TRACES = 2000  # cases from which percentiles over time are taken. The extremes are of all
CONFIDENCE = 0.95


def outcome(row: Row) -> str:
    if row["error"] is not None:
        return "error"
    return "pass" if all(verdict["passed"] for verdict in row["checks"]) else "fail"


def interval(passed: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's, which is exact for independent cases."""
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(passed, count - passed + 1, tail) if passed else 0.0
    return low, betaincinv(passed + 1, count - passed, 1 - tail) if passed < count else 1.0


def rate_in_words(passed: int, count: int, with_interval: bool = True) -> str:
    text = f"{passed} of {count} passed ({passed / max(1, count):.1%}"
    if not (with_interval and count):
        return f"{text})"
    low, high = interval(passed, count)
    return f"{text}; {low:.1%} to {high:.1%} at {CONFIDENCE:.0%} confidence)"


class CheckSummary:
    def __init__(self, check: Check) -> None:
        self.check, self.passed, self.count = check, 0, 0
        self.unit = "s" if check.settles_by is not None else check.unit
        self.values: list[float] = []
        self.worst: list[tuple[Any, int, Verdict]] = []
        self.traces: list[Any] = []
        self.extremes: Any = None

    def add(self, index: int, verdict: Verdict, trace: str) -> None:
        self.passed, self.count = self.passed + verdict.passed, self.count + 1
        self.values += [] if verdict.value is None else [verdict.value]
        rank = (verdict.passed, self._margin(verdict.value))
        self.worst = sorted([*self.worst, (rank, index, verdict)], key=lambda w: w[:2])[:WORST]
        least, greatest = pair = np.frombuffer(b64decode(trace), "<f4").reshape(2, -1)
        if len(self.traces) < MAX_TRACES:
            self.traces.append(least if self.check.limits.below is None else greatest)
        low, high = pair if self.extremes is None else self.extremes
        self.extremes = np.fmin(low, least), np.fmax(high, greatest)

    def _margin(self, value: float | None) -> float:
        if value is None or self.check.settles_by is not None:
            return -inf if value is None else -value
        scale, offset = self.check.to_unit
        return float(margins(np.array([(value - offset) / scale]), self.check.limits)[0])


class Summary:
    def __init__(self, cases_done: CaseStore, cases: Cases, checks: tuple[Check, ...]) -> None:
        self.cases, self.checks = cases, [CheckSummary(check) for check in checks]
        self.outcomes, self.warnings = Counter[str](), Counter[str]()
        self.by_point = [Counter[str]() for _ in range(cases.points)]
        self.errors: list[tuple[int, str]] = []
        self.durations: set[float] = set()
        for row in cases_done.rows(cases.count):
            self.outcomes[outcome(row)] += 1
            self.by_point[row["case"] % cases.points][outcome(row)] += 1
            self.warnings.update(
                w for w in row["warnings"] if w in self.warnings or len(self.warnings) < 100
            )
            if row["error"] is None:
                self.durations.add(row["duration"])
            elif len(self.errors) < SHOWN_ERRORS:
                self.errors.append((row["case"], row["error"]))
            for summary, verdict, trace in zip(
                self.checks, row["checks"], row["traces"], strict=False
            ):
                summary.add(row["case"], Verdict(**verdict), trace)

    @property
    def headline(self) -> str:
        """The points of a grid are not random draws, so together they have no interval."""
        return rate_in_words(self.outcomes["pass"], self.outcomes.total(), self.cases.points == 1)


def write_table(cases_done: CaseStore, summary: Summary) -> None:
    cases = summary.cases

    def parameters(index: int) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        for target, value in cases.values(index).items():
            unit = f" ({cases.unit(target)})" if cases.unit(target) else ""
            if cases.is_numeric(target):
                for place, number in np.ndenumerate(value):
                    suffix = f"[{','.join(map(str, place))}]" if place else ""
                    cells[target + suffix + unit] = float(number)
            else:
                is_plain = isinstance(value, str | int | float)
                cells[target] = value if is_plain else json.dumps(value, ensure_ascii=False)
        return cells

    def lines() -> Iterator[list[Any]]:
        names = [f"{t.check.name} ({t.unit})" if t.unit else t.check.name for t in summary.checks]
        yield ["case", "seed", *parameters(0), *names, "verdict", "failed checks", "error"]
        for row in cases_done.rows(cases.count):
            index, verdicts = row["case"], row["checks"]
            values = [verdict["value"] for verdict in verdicts] or [None] * len(names)
            failed = "; ".join(verdict["name"] for verdict in verdicts if not verdict["passed"])
            given = [index, cases.seed(index), *parameters(index).values()]
            yield [*given, *values, outcome(row), failed, brief(row["error"] or "")]

    with replacing(cases_done.folder / TABLE) as draft:
        write_csv(draft, lines())


def brief(error: str) -> str:
    """Its first line and its last, which leaves out a traceback's frames."""
    lines = [line.strip() for line in error.splitlines()]
    return " ".join(lines if len(lines) < 3 else [lines[0], lines[-1]])
