"""What the launcher tells its supervisor. This goes through their private pipe, never a socket.

The supervisor reads it before it forks, so this module imports only the standard library.
"""

from pathlib import Path
from typing import NamedTuple


class Process(NamedTuple):
    """One process to start. It either serves models or becomes a command."""

    federates: list[str]
    specs: list[bytes]
    """A pickled FederateSpec for each model."""
    command: tuple[str, ...] | None
    folder: Path
    """Where the command starts."""


class Orders(NamedTuple):
    """The processes of a run, and what they need to join it."""

    processes: list[Process]
    broker: str
    """The address to which a command connects."""
    shortcut: str
    """The quicker address to which cosat's own workers connect."""
    key: str | None
    token: str
    run_folder: Path
    search_path: list[str]
    needs_units: bool
