"""A campaign that has run, for use in Python."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cosat.campaign.report import rerun
from cosat.campaign.summary import Summary
from cosat.campaign.table import brief, table_header, table_rows


class Campaign:
    """The outcome of `cosat.sweep`. It prints as the command sums it up."""

    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        self.name: str = summary.store.manifest["name"]
        self.folder: Path = summary.store.folder
        """It holds the report and the table."""
        self.passed: bool = summary.passed
        """Whether the share of the cases that passed is at least the sweep's `pass_rate`."""
        self.outcomes: dict[str, int] = {
            outcome: summary.outcomes[outcome] for outcome in ("pass", "fail", "error")
        }
        """How many cases ended in each way."""
        self.warnings: dict[str, int] = dict(summary.warnings.most_common())
        """In how many cases each warning was given, the most frequent first."""

    def to_pandas(self) -> Any:
        """A DataFrame by case, with the columns of table.csv."""
        import pandas as pd

        table = pd.DataFrame(table_rows(self._summary), columns=table_header(self._summary))
        return table.set_index("case")

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        yield f"{self.name}: {self._summary.headline}"
        for each in self._summary.checks:
            if each.worst:
                yield f"  {each.passed} of {each.count}  {each.check.name}"
                yield f"      worst: {each.worst[0].verdict.measured}"
                yield f"      {rerun(self.folder, each.worst[0].case)}"
        if self._summary.errors:
            case, error = self._summary.errors[0]
            yield f"  {self.outcomes['error']} broke off, first: {brief(error)}"
            yield f"      {rerun(self.folder, case)}"
