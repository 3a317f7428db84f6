"""`cosat export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import cosat
from cosat.cli import options


def export(
    folder: Annotated[Path, Argument(metavar="DIR")],
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            callback=options.possible_path,
            help=".csv, .parquet, .mat, .oem or .aem",
        ),
    ],
    topics: options.Topics = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace FILE.")] = False,
) -> None:
    """Write a recording in another program's format."""
    cosat.export(folder, file, topics or (), overwrite=overwrite)
    print(f"Wrote {file}.")
