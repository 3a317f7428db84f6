"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

Elements = Annotated[
    Path | None, Option("--orbit", metavar="ELEMENTS", help="A file of TLEs or OMMs, or an OEM.")
]
Satellite = Annotated[str | None, Option(metavar="NUMBER", help="Or name, if there are several.")]


def flag(metavar: str, text: str) -> Any:
    """A flag that takes a value, with the name of that value and the text for --help."""
    return Option(metavar=metavar, help=text)
