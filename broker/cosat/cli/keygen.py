"""`cosat keygen`."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def keygen(file: Annotated[Path, Argument(metavar="FILE")]) -> None:
    """Write a key for a broker and its federates to share."""
    from cosat.network.keys import write_key

    write_key(file)
    print(f"Wrote {file}. Copy it to each host, and give it to every command as --key.")
