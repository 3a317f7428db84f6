"""Finding a model's class by name, and making a federate of it."""

import hashlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module, invalidate_caches, metadata
from importlib.util import find_spec
from modulefinder import ModuleFinder
from pathlib import Path
from types import ModuleType

from pydantic import BaseModel

from cosat.errors import ScenarioError, suggest
from cosat.federate import Federate, Params
from cosat.steps import is_compiled

_model_folders: list[str] = []
_neighbours: list[str] = []  # the modules that the latest model file imported from its folder


@cache
def registered() -> dict[str, str]:
    """The names that installed packages offer under the entry point group cosat.models."""
    return {point.name: point.value for point in metadata.entry_points(group="cosat.models")}


def is_shipped_and_compiled(reference: str) -> bool:
    """Whether a reference is the name of a compiled model that comes with cosat."""
    return reference in _shipped() and is_compiled(find_model(reference))


@cache
def _shipped() -> set[str]:
    return metadata.distribution("cosat").entry_points.select(group="cosat.models").names


def anchored(reference: str, folder: Path) -> str:
    """A model reference that means the same from any working directory."""
    home, _, name = reference.rpartition(":")
    return f"{absolute(home, folder)}:{name}" if home.endswith(".py") else reference


def absolute(path: str, folder: Path) -> str:
    """A path from a scenario in `folder`, which may have been written on Windows."""
    path = path.replace("\\", "/")
    return str(Path.home() / path[2:] if path.startswith("~/") else folder / path)


def find_model(reference: str) -> type[Federate]:
    """The class for a registered name, package.module:Class or file.py:Class."""
    home, _, name = _current(reference).rpartition(":")
    if not home and name.endswith(".py"):
        raise ScenarioError(f'name the class too, as in "{name}:MyModel"')
    if not home:
        hint = suggest(reference, registered())
        raise ScenarioError(f'no model "{reference}".{hint} Your own is written "file.py:Class".')
    if home.endswith(".py") and not Path(home).is_file():
        nearby = [file.name for file in Path(home).parent.glob("*.py")]
        raise ScenarioError(f"no file {home}.{suggest(Path(home).name, nearby) if nearby else ''}")
    try:
        module = _run_file(Path(home)) if home.endswith(".py") else import_module(home)
    except (Exception, SystemExit) as error:
        raise ScenarioError(f"cannot load {home}: {_one_line(error)}") from error

    model = getattr(module, name, None)
    if not _is_federate(model):
        models = [key for key, value in vars(module).items() if _is_federate(value)]
        raise ScenarioError(f'{home} has no cosat.Federate called "{name}".{suggest(name, models)}')
    assert isinstance(model, type)
    assert issubclass(model, Federate)
    if model.step is Federate.step:
        raise ScenarioError(f"{name} has no method step(self, t, dt, inputs)")
    if not (isinstance(model.Params, type) and issubclass(model.Params, BaseModel)):
        raise ScenarioError(f"{name}.Params should derive from cosat.{Params.__name__}")
    return model


def _current(reference: str) -> str:
    """Where a model is now. A registered class is still found after a move within its package."""
    if reference in registered():
        return registered()[reference]
    module, _, name = reference.rpartition(":")
    package = module.partition(".")[0]
    for known in registered().values():
        is_namesake = known.startswith(f"{package}.") and known.endswith(f":{name}")
        if is_namesake and not _is_importable(module):
            return known
    return reference


def _is_importable(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ImportError:  # its parent is gone too
        return False


def source_files(reference: str) -> list[Path]:
    """Of the model that was found last. A registered one has none: a version stands for it."""
    home = reference.rpartition(":")[0]
    if not home.endswith(".py"):
        return [Path(file) for file in [getattr(sys.modules.get(home), "__file__", None)] if file]
    loaded = (getattr(sys.modules.get(name), "__file__", None) for name in _neighbours)
    return sorted({*with_imports(Path(home)), *map(Path, filter(None, loaded))})


def with_imports(script: Path) -> list[Path]:
    """A Python file, and those beside it that it imports, anywhere in its text."""
    finder = ModuleFinder([str(script.parent)])
    with suppress(Exception):  # if it is broken, running it will say so
        finder.run_script(str(script))
    files = (getattr(module, "__file__", None) for module in finder.modules.values())
    return sorted({script, *map(Path, filter(None, files))})


def _is_federate(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Federate) and value is not Federate


def _run_file(path: Path) -> ModuleType:
    """Run a model file afresh, so that federates in one process share no more than those in two."""
    digest = hashlib.sha256(bytes(path)).hexdigest()[:8]
    module = ModuleType(f"{path.stem}_{digest}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    with _neighbours_of(path):
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


@contextmanager
def _neighbours_of(path: Path) -> Iterator[None]:
    """Let a model file import what lies beside it, and not another model's file of that name."""
    while _neighbours:
        sys.modules.pop(_neighbours.pop(), None)
    folder, own = str(path.parent), search_path()
    if folder not in own:  # after the rest, so that a neighbour cannot hide a library
        _model_folders[:] = [folder, *(other for other in _model_folders if other != folder)]
        sys.path[:] = own + _model_folders
    invalidate_caches()
    before = set(sys.modules)
    try:
        yield
    finally:
        for name in set(sys.modules) - before:
            file, top = getattr(sys.modules[name], "__file__", None) or "", name.partition(".")[0]
            if file == f"{folder}/{top}.py" or (
                file.startswith(f"{folder}/{top}/") and file.endswith(".py")
            ):
                _neighbours.append(name)


def search_path() -> list[str]:
    """sys.path without the folders of model files."""
    return [str(folder) for folder in sys.path if folder not in _model_folders]


def _one_line(error: BaseException) -> str:
    text = f"{type(error).__name__}: {error}"
    own = Path(__file__).parents[1]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        file = Path(frame.filename)
        if file.is_file() and own not in file.parents and "importlib" not in file.parts:
            return f"{text} ({file.name}, line {frame.lineno})"
    return text
