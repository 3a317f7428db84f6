"""A class that a scenario dictionary gives as a "model", in place of a reference in text."""

import sys
from types import ModuleType
from typing import Self

NOT_IMPORTABLE = "<class "
"""How the reference starts for a class that no later run can load."""


class GivenClass(str):
    """A model's reference that carries the class along. In JSON it is only its text."""

    model: object
    """What the dictionary gave, which may yet prove to be no model."""

    @classmethod
    def of(cls, model: object) -> Self:
        """The reference to an object: "file.py:Class" if that file would define it again."""
        kind = model if isinstance(model, type) else type(model)
        file = getattr(_home(kind), "__file__", None) or ""
        if file.endswith(".py"):
            reference = cls(f"{file}:{kind.__qualname__}")
        else:
            reference = cls(f"{NOT_IMPORTABLE}{kind.__module__}.{kind.__qualname__}>")
        reference.model = model
        return reference


def package_path(model: type) -> str | None:
    """A class as "package.module:Class", if any process with this sys.path could import that."""
    module = _home(model)
    if module is None or not module.__package__:
        return None
    package = module.__package__.partition(".")[0]
    if not any(finder.find_spec(package, None) for finder in sys.meta_path):
        return None
    return f"{model.__module__}:{model.__qualname__}"


def _home(model: type) -> ModuleType | None:
    """The module that has the class at its top level, unless that module is a script.

    Loading a script again would repeat the very call that runs the scenario.
    """
    module = sys.modules.get(model.__module__)
    if module is None or getattr(module, model.__qualname__, None) is not model:
        return None
    is_being_imported = getattr(module.__spec__, "_initializing", False)
    is_script = module.__name__ == "__main__" or module.__spec__ is None or is_being_imported
    return None if is_script else module
