"""Values as the cells of a CSV file that a spreadsheet will open."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cosat.table.cells import GUARD, LOOKS_ACTIVE


def write_csv(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    """Write rows of values, guarding text that a spreadsheet would take for something else."""
    # Without the byte-order mark, Excel takes the file for a local code page.
    with path.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return GUARD + value if LOOKS_ACTIVE.match(value) else value
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"0x{value.hex()}" if isinstance(value, bytes) else value
