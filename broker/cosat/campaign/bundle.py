"""A campaign's input files, packed for a worker that has no copy of them."""

import os
from collections.abc import Iterable
from pathlib import Path

from cosat.errors import ScenarioError

MAX_BYTES = 200_000_000

Bundle = dict[str, tuple[int, bytes] | None]
"""By absolute path, a file's mode and contents, or None for a folder."""


def pack(inputs: Iterable[Path], folders: Iterable[str]) -> Bundle:
    """The files in and under `inputs`, and the bare `folders`, where relative paths start."""
    files = [file for path in inputs for file in (path, *path.rglob("*")) if file.is_file()]
    size = sum(file.stat().st_size for file in files)
    if size > MAX_BYTES:
        raise ScenarioError(
            f"The inputs have {size} bytes, and workers are sent {MAX_BYTES} at most."
        )
    contents = {os.path.normpath(file): (file.stat().st_mode, file.read_bytes()) for file in files}
    return dict.fromkeys(folders) | contents


def unpack(bundle: Bundle, root: Path) -> None:
    """Write a bundle's files and folders, with `root` in front of each path."""
    for name, file in bundle.items():
        path = root / os.path.normpath(name).lstrip("/")
        if file is None:
            path.mkdir(parents=True, exist_ok=True)
            continue
        mode, contents = file
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents)
        path.chmod(mode & 0o777)


def moved(text: str, root: Path) -> str:
    """A path or a model's reference as it is under `root`, if the bundle held that."""
    path = text.rpartition(":")[0] if ".py:" in text else text
    is_there = os.path.exists(f"{root}{os.path.normpath(path)}")  # noqa: PTH110 (takes any text)
    return f"{root}{os.path.normpath(text)}" if is_there and path.strip("/") else text
