"""`cosat new`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument


def new(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Start a project: a scenario, a model, tests and a CI workflow."""
    from cosat.generators.starter import write_starter

    names = write_starter(folder)
    print(f"Wrote {', '.join(names)} to {folder}. Try:")
    print(f"  cosat run {shlex.quote(str(folder / 'scenario.json'))}")
    print(f"  pytest {shlex.quote(str(folder))}")
