"""Finding a model's class by a reference: a registered name, module:Class or file.py:Class."""

import sys
import traceback
from functools import cache
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TypeGuard

from pydantic import BaseModel

from cosat.errors import ScenarioError, suggest
from cosat.federate import Federate
from cosat.scenario.document import absolute
from cosat.scenario.given_class import NOT_IMPORTABLE, GivenClass, package_path
from cosat.scenario.model_files import files_of, load_file, loaded_neighbours, with_imports
from cosat.steps import is_compiled
from cosat.text import check_path


@cache
def registered() -> dict[str, str]:
    """The names that installed packages offer under the entry point group cosat.models."""
    return {point.name: point.value for point in metadata.entry_points(group="cosat.models")}


def is_shipped_and_compiled(reference: str) -> bool:
    """Whether a reference is the name of a compiled model that comes with cosat."""
    return reference in _shipped() and is_compiled(find_model(reference))


def reference_to(model: object) -> str:
    """The reference for a Python object that a scenario dictionary gives as a "model".

    A model of a package gets its registered name, or else "package.module:Class". Anything else
    gets a GivenClass, which `find_model` checks.
    """
    path = package_path(model) if _is_federate(model) else None
    if path is None:
        return GivenClass.of(model)
    names = {known: name for name, known in registered().items()}
    return names.get(path, path)


def anchored(reference: str, folder: Path) -> str:
    """A reference written in `folder`, changed to mean the same from any working directory."""
    home, _, name = reference.rpartition(":")
    if isinstance(reference, GivenClass) or not home.endswith(".py"):
        return reference
    return f"{absolute(home, folder)}:{name}"


def find_model(reference: str) -> type[Federate]:
    """The class that a reference stands for. Raises ScenarioError if that is no usable model."""
    if isinstance(reference, GivenClass):
        return _given(reference.model)
    if reference.startswith(NOT_IMPORTABLE):
        raise ScenarioError(
            f"{reference} was defined in a notebook, a script or a function, so it cannot be "
            "loaded again for a repeat or a sweep. Move the class to the top level of a file of "
            "its own, import it from there, and run the scenario anew"
        )
    home, _, name = _current(reference).rpartition(":")
    if not home and name.endswith(".py"):
        raise ScenarioError(f'name the class too, as in "{name}:MyModel"')
    if not home:
        hint = suggest(reference, registered())
        raise ScenarioError(f'no model "{reference}".{hint} Your own is written "file.py:Class".')
    module = _load(home)
    model = getattr(module, name, None)
    if not _is_federate(model):
        models = [key for key, value in vars(module).items() if _is_federate(value)]
        raise ScenarioError(f'{home} has no cosat.Federate called "{name}".{suggest(name, models)}')
    return _checked(model, name)


def source_files(reference: str) -> list[Path]:
    """The files of a model's code. Call this straight after `find_model` with the same reference.

    A registered model has none, since its package's version stands for them.
    """
    home = reference.rpartition(":")[0]
    if not home.endswith(".py"):
        return list(files_of([sys.modules.get(home)]))
    files = with_imports(Path(home))
    if isinstance(reference, GivenClass):  # Python loaded its file, and cosat did not
        return files
    return sorted(loaded_neighbours().union(files))


@cache
def _shipped() -> set[str]:
    return metadata.distribution("cosat").entry_points.select(group="cosat.models").names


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


def _load(home: str) -> ModuleType:
    """Load a model's file, or import its module."""
    path = Path(home)
    is_file = home.endswith(".py")
    check_path(home)
    if is_file and not path.is_file():
        nearby = [file.name for file in path.parent.glob("*.py")]
        hint = suggest(path.name, nearby) if nearby else ""
        raise ScenarioError(f"no file {home}.{hint}")
    try:
        return load_file(path) if is_file else import_module(home)
    except (Exception, SystemExit) as error:
        raise ScenarioError(f"cannot load {home}: {_one_line(error)}") from error


def _is_federate(value: object) -> TypeGuard[type[Federate]]:
    return isinstance(value, type) and issubclass(value, Federate) and value is not Federate


def _given(model: object) -> type[Federate]:
    if isinstance(model, Federate):
        name = type(model).__name__
        raise ScenarioError(f'give the class {name} itself, not an instance. Values go in "params"')
    if not _is_federate(model):
        raise ScenarioError(
            f"should be a class that derives from cosat.Federate, not {model!r:.60}"
        )
    return _checked(model, model.__name__)


def _checked(model: type[Federate], name: str) -> type[Federate]:
    if model.step is Federate.step:
        raise ScenarioError(f"{name} has no method step(self, t, dt, inputs)")
    if not (isinstance(model.Params, type) and issubclass(model.Params, BaseModel)):
        raise ScenarioError(f"{name}.Params should derive from cosat.Params")
    return model


def _one_line(error: BaseException) -> str:
    """An exception's type and text, with the last line of the user's code that it came through."""
    text = f"{type(error).__name__}: {error}"
    package = Path(__file__).parents[1]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        file = Path(frame.filename)
        if file.is_file() and package not in file.parents and "importlib" not in file.parts:
            return f"{text} ({file.name}, line {frame.lineno})"
    return text
