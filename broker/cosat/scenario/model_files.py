"""Loading a user's Python file, with the modules that lie beside it."""

import hashlib
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import invalidate_caches
from modulefinder import ModuleFinder
from pathlib import Path
from types import ModuleType

_model_folders: list[str] = []  # those that were added to sys.path, the latest first
_neighbours: list[str] = []  # the modules that the latest model file imported from its folder


def load_file(path: Path) -> ModuleType:
    """Run a model file afresh, so that federates in one process share no more than those in two.

    The file can import what lies beside it, and never gets another model's module of that name.
    """
    digest = hashlib.sha256(bytes(path)).hexdigest()[:8]
    module = ModuleType(f"{path.stem}_{digest}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module

    while _neighbours:
        sys.modules.pop(_neighbours.pop(), None)
    folder = str(path.parent)
    _add_to_search_path(folder)
    known = set(sys.modules)
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    finally:
        _neighbours.extend(name for name in set(sys.modules) - known if _is_from(folder, name))
    return module


def loaded_neighbours() -> set[Path]:
    """The files that the latest call of `load_file` imported from the model file's folder."""
    return files_of(map(sys.modules.get, _neighbours))


def with_imports(script: Path) -> list[Path]:
    """A Python file, and those beside it that it imports, anywhere in its text."""
    finder = ModuleFinder([str(script.parent)])
    with suppress(Exception):  # if it is broken, running it will say so
        finder.run_script(str(script))
    return sorted({script, *files_of(finder.modules.values())})


def files_of(modules: Iterable[object]) -> set[Path]:
    """The files of those modules that have one."""
    files = (getattr(module, "__file__", None) for module in modules)
    return {Path(file) for file in files if file}


def search_path() -> list[str]:
    """sys.path without the folders of model files."""
    return [str(folder) for folder in sys.path if folder not in _model_folders]


def _add_to_search_path(folder: str) -> None:
    own = search_path()
    if folder not in own:  # after the rest, so that a neighbour cannot hide a library
        _model_folders[:] = dict.fromkeys([folder, *_model_folders])
        sys.path[:] = own + _model_folders
    invalidate_caches()


def _is_from(folder: str, module: str) -> bool:
    """Whether a loaded module is a Python file in the folder, or in a package there."""
    file = getattr(sys.modules[module], "__file__", None) or ""
    package = module.partition(".")[0]
    return file.endswith(".py") and file.startswith(
        (f"{folder}/{package}.py", f"{folder}/{package}/")
    )
