"""A campaign's table: for each case, what it was given and what it measured."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from cosat.campaign.cases import Cases
from cosat.campaign.store import TABLE
from cosat.campaign.summary import Summary, outcome
from cosat.results.cells import write_csv
from cosat.results.folder import replacing


def write_table(summary: Summary) -> None:
    """Write table.csv into the campaign's folder."""
    with replacing(summary.store.folder / TABLE) as draft:
        write_csv(draft, chain([table_header(summary)], table_rows(summary)))


def table_header(summary: Summary) -> list[str]:
    """The titles of the columns, with their units."""
    checks = [_title(each.check.name, each.unit) for each in summary.checks]
    parameters = _parameters(summary.cases, 0)
    return ["case", "seed", *parameters, *checks, "verdict", "failed checks", "error"]


def table_rows(summary: Summary) -> Iterator[list[Any]]:
    """The cells of each finished case, in order."""
    cases = summary.cases
    for row in summary.store.rows(cases.count):
        index = row["case"]
        given = [index, cases.seed(index), *_parameters(cases, index).values()]
        measured = [verdict["value"] for verdict in row["checks"]] or [None] * len(summary.checks)
        failed = "; ".join(verdict["name"] for verdict in row["checks"] if not verdict["passed"])
        yield [*given, *measured, outcome(row), failed, brief(row["error"] or "")]


def brief(error: str) -> str:
    """An error's first line and its last, which leaves out a traceback's frames."""
    lines = [line.strip() for line in error.splitlines()]
    del lines[1:-1]
    return " ".join(lines)


def _parameters(cases: Cases, index: int) -> dict[str, Any]:
    """A case's varied values by the titles of their columns. Each component has its own."""
    cells: dict[str, Any] = {}
    for target, value in cases.values(index).items():
        if cases.is_numeric(target):
            for place, number in np.ndenumerate(value):
                suffix = f"[{','.join(map(str, place))}]" if place else ""
                cells[_title(target + suffix, cases.unit(target))] = float(number)
        elif isinstance(value, str | int | float):
            cells[target] = value
        else:
            cells[target] = json.dumps(value, ensure_ascii=False)
    return cells


def _title(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name
