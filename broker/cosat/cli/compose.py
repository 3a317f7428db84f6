"""`cosat compose`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from cosat.cli import options


def compose(
    scenario: options.Scenario,
    out: Annotated[Path, Option(metavar="DIR", help="Where to write compose.yaml.")] = Path(),
) -> None:
    """Write a Docker Compose file with a container for the broker and for each federate."""
    from cosat.generators.compose import START, write_compose

    file = write_compose(scenario, out, notice=print)
    print(f"Wrote {file}. In that folder, run: {START}")
