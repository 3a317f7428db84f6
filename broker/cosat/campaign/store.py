"""A campaign's folder: what it was made from, and a line for each case that has finished."""

import fcntl
import json
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from cosat.errors import ScenarioError
from cosat.results.folder import Manifest, read_manifest, write_whole

FORMAT = 1
CAMPAIGN, CASES, TABLE = "campaign.json", "cases.jsonl", "table.csv"

Row = dict[str, Any]
"""A case's "case" (its index), "checks", "traces", "warnings" and "error"."""


def read_campaign(folder: Path) -> Manifest | None:
    return read_manifest(folder, CAMPAIGN, FORMAT) if (folder / CAMPAIGN).is_file() else None


class CaseStore(ExitStack):
    """Only where each case's line starts is kept in memory."""

    def __init__(self, folder: Path, campaign: Manifest, timeout: float | None) -> None:
        """A case that ran out of time counts as not done, if `timeout` now allows it more."""
        super().__init__()
        self.folder, self.campaign, self.starts = folder, campaign, dict[int, int]()
        if folder.exists() and not (folder / CAMPAIGN).is_file() and any(folder.iterdir()):
            raise ScenarioError(
                f"{folder} is not empty and holds no campaign. Choose a new folder."
            )
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            self._file = stack.enter_context((folder / CASES).open("a+b"))
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ScenarioError(f"Another sweep is at work in {folder}.") from None
            write_whole(
                folder / CAMPAIGN, json.dumps(campaign, indent=2, ensure_ascii=False) + "\n"
            )
            self._index(timeout or 0.0)
            self.push(stack.pop_all())

    def add(self, row: Row) -> None:
        start = self._file.seek(0, 2)
        self._file.write(json.dumps(row).encode() + b"\n")
        self._file.flush()
        self.starts[row["case"]] = start

    def rows(self, count: int) -> Iterator[Row]:
        """Of the first `count` cases, those that have finished, in order."""
        for index in sorted(index for index in self.starts if index < count):
            self._file.seek(self.starts[index])
            yield json.loads(self._file.readline())

    def _index(self, timeout: float) -> None:
        start = self._file.seek(0)
        for number, line in enumerate(self._file, 1):
            if not line.endswith(b"\n"):  # cut short by a kill or a full disk: it is run again
                self._file.truncate(start)
                return
            try:
                if (row := json.loads(line)).get("timeout", timeout) >= timeout:
                    self.starts[row["case"]] = start
            except (ValueError, LookupError, TypeError, AttributeError):
                damaged = f"{self.folder / CASES}, line {number}, is damaged"
                raise ScenarioError(f"{damaged}. Delete that line to run its case again.") from None
            start += len(line)
