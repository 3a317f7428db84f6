"""The programs that a scenario starts by a command."""

import os
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

from cosat.scenario.models import with_imports


def find_program(program: str, folder: Path) -> None:
    where = str(folder / program) if "/" in program else program
    if "\0" in where or not shutil.which(where, path=command_path()):
        raise ValueError(f'there is no program "{program}" that can be run')


def files_among(words: Iterable[str], folder: Path) -> list[Path]:
    """Those words of a command that name a file by a relative path, and what a script imports."""
    paths = (folder / word for word in words if not word.startswith("/"))
    files = [path for path in paths if os.path.isfile(path)]  # noqa: PTH113 (takes any text)
    return [own for f in files for own in (with_imports(f) if f.suffix == ".py" else [f])]


def command_path() -> str:
    """PATH for a scenario's commands, in which "python" is the one that has cosat."""
    return f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
