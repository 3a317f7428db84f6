"""`cosat codegen`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cosat.cli import options


def codegen(
    scenario: options.Scenario,
    federate: Annotated[str, Argument(metavar="FEDERATE", help="One of the model udp.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: beside the scenario.")] = None,
) -> None:
    """Write the C header and main with which your flight code takes a federate's place."""
    from cosat.adapters.c_source import build_command
    from cosat.adapters.codegen import write_code

    paths = write_code(scenario, federate, out)
    folder = paths[0].parent.resolve()
    print(f"Wrote {', '.join(path.name for path in paths)} in {folder}")
    print("To build it by hand there:")
    print(f"  {build_command(federate)}")
