"""The programs that a scenario starts by a command."""

import os
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

from cosat.scenario.model_files import with_imports


def find_program(program: str, folder: Path) -> None:
    """Raise ValueError unless a program can be run: from PATH, or by a path from `folder`."""
    where = str(folder / program) if "/" in program else program
    if "\0" in where or not shutil.which(where, path=command_path()):
        raise ValueError(f'there is no program "{program}" that can be run')


def files_among(words: Iterable[str], folder: Path) -> list[Path]:
    """Those words of a command that name a file by a relative path, and what a script imports."""
    files = []
    for word in words:
        path = folder / word
        if not word.startswith("/") and os.path.isfile(path):  # noqa: PTH113 (takes any text)
            files += with_imports(path) if path.suffix == ".py" else [path]
    return files


def command_path() -> str:
    """PATH for a scenario's commands, in which "python" is the one that has cosat."""
    return f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
