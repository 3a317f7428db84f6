"""A campaign's folder: what it was made from, and a line for each case that has finished."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cosat.errors import ScenarioError
from cosat.results.folder import Manifest, read_manifest, write_whole

FORMAT = 1
CAMPAIGN = "campaign.json"
CASES = "cases.jsonl"
TABLE = "table.csv"

Row = dict[str, Any]
"""A case's "case" (its index), "checks", "traces", "warnings" and "error"."""


def empty_row(index: int, error: str | None = None) -> Row:
    """The row of a case that has measured nothing."""
    return {"case": index, "checks": [], "traces": [], "warnings": [], "error": error}


def read_campaign(folder: Path) -> Manifest | None:
    """The manifest of the campaign in a folder, or None if it holds none."""
    if not (folder / CAMPAIGN).is_file():
        return None
    return read_manifest(folder, CAMPAIGN, FORMAT)


class CaseStore:
    """The finished cases of a campaign. Only where each one's line starts is kept in memory."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder = folder
        self.manifest = manifest
        self.offsets: dict[int, int] = {}
        """By the index of each finished case."""
        self._path = folder.absolute() / CASES

    @contextmanager
    def locked(self, timeout: float | None) -> Iterator[None]:
        """Take the folder for this sweep alone, and find the cases that it holds.

        A case that ran out of time counts as not finished, if `timeout` now allows it more.
        """
        folder = self.folder
        if folder.exists() and not (folder / CAMPAIGN).is_file() and any(folder.iterdir()):
            raise ScenarioError(
                f"{folder} is not empty and holds no campaign. Choose a new folder."
            )
        folder.mkdir(parents=True, exist_ok=True)
        with self._path.open("ab") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ScenarioError(f"Another sweep is at work in {folder}.") from None
            text = json.dumps(self.manifest, indent=2, ensure_ascii=False)
            write_whole(folder / CAMPAIGN, f"{text}\n")
            self._find_offsets(timeout or 0.0)
            yield

    def add(self, row: Row) -> None:
        """Write the row of a case that has finished."""
        with self._path.open("ab") as file:
            offset = file.tell()
            file.write(json.dumps(row).encode() + b"\n")
        self.offsets[row["case"]] = offset

    def rows(self, count: int) -> Iterator[Row]:
        """The rows of those of the first `count` cases that have finished, in order."""
        with self._path.open("rb") as file:
            for index in sorted(index for index in self.offsets if index < count):
                file.seek(self.offsets[index])
                yield json.loads(file.readline())

    def _find_offsets(self, timeout: float) -> None:
        offset = 0
        with self._path.open("rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):  # cut short by a kill or a full disk: it is run again
                    os.truncate(self._path, offset)
                    return
                try:
                    row = json.loads(line)
                    if row.get("timeout", timeout) >= timeout:
                        self.offsets[row["case"]] = offset
                except (ValueError, LookupError, TypeError, AttributeError):
                    damaged = f"{self.folder / CASES}, line {number}, is damaged"
                    advice = "Delete that line to run its case again."
                    raise ScenarioError(f"{damaged}. {advice}") from None
                offset += len(line)
