"""Finding all the code and the constants that a step reaches, to compile them and key the cache."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from cosat.compiler.kinds import class_name

OPERATORS = ("add", "sub", "mul", "truediv", "matmul", "neg")
"""Those that a named tuple can define for compiled code."""

_OPERATOR_METHODS = {f"__{side}{name}__" for name in OPERATORS for side in ("", "r")}
_KNOWN_TO_NUMBA = {"numba", "numpy", *sys.stdlib_module_names}


class Dependencies:
    """What can be reached from a function, and from the methods of some classes."""

    def __init__(self, function: Any, classes: Iterable[type]) -> None:
        self.functions: dict[FunctionType, int] = {}
        """Each with its number, in the order in which they were found."""
        self.methods: dict[str, dict[str, FunctionType]] = {}
        """By the name of the class, those whose name the code uses."""
        self.texts: set[str] = set()
        """Every constant text, since the step may publish it."""
        self.modules: set[str] = set()
        self._classes: list[type] = []
        self._names = set(_OPERATOR_METHODS)
        self._hash = sha256()
        for value in (function, *classes):
            self._visit(value)
        while self._visit_methods():
            pass

    @property
    def digest(self) -> str:
        """It changes with anything that could change the machine code."""
        return self._hash.hexdigest()

    def _note(self, *facts: object) -> None:
        self._hash.update(repr(facts).encode(errors="backslashreplace"))

    def _visit(self, value: Any) -> None:
        if isinstance(value, FunctionType) and value in self.functions:
            self._note(self.functions[value])
            return
        if hasattr(type(value), "inspect_llvm"):  # a function that is decorated with numba's jit
            self._note(sorted(value.targetoptions.items()), value.locals)
            self._visit(value.py_func)
        elif isinstance(value, FunctionType) and _is_own(value.__module__):
            self._visit_function(value)
        elif isinstance(value, type) and _is_own(value.__module__):
            self._visit_class(value)
        elif isinstance(value, tuple):
            self._note(len(value))
            for item in (type(value), *value):
                self._visit(item)
        elif isinstance(value, np.ndarray):
            self._note(value.dtype, value.shape, sha256(value.tobytes()).hexdigest())
        elif isinstance(value, str):
            self.texts.add(value)
            self._note(value)
        elif hasattr(value, "__name__"):
            self._note(getattr(value, "__module__", None), value.__name__)
        else:
            self._note(value)

    def _visit_function(self, function: FunctionType) -> None:
        self.functions[function] = len(self.functions)
        self.modules.add(function.__module__)
        digest, names, texts = _summary(function.__code__, function.__code__.co_filename)
        self._hash.update(digest)
        self._names.update(names)
        self.texts.update(texts)
        for value in _globals_named(function.__globals__, names):
            self._visit(value)
        if function.__defaults__:
            self._visit(function.__defaults__)
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is empty
                self._visit(cell.cell_contents)

    def _visit_class(self, cls: type) -> None:
        self._note(cls.__qualname__, getattr(cls, "_fields", None))
        if cls not in self._classes:
            self._classes.append(cls)
            self._visit(tuple(getattr(cls, "_field_defaults", {}).values()))
            if issubclass(cls, tuple):
                self.modules.add(cls.__module__)

    def _visit_methods(self) -> bool:
        """Whether there was a new one, which may name others."""
        count = len(self.functions)
        for cls in list(self._classes):
            methods = self.methods.setdefault(class_name(cls), {})
            defined = (name for base in cls.__mro__[:-1] for name in vars(base))
            for name in sorted(self._names.intersection(defined) - methods.keys()):
                method = getattr(cls, name)
                if isinstance(method, FunctionType) and _is_own(method.__module__):
                    methods[name] = method
                    self._visit((name, method))
        return len(self.functions) > count


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


@lru_cache(4096)
def _summary(outer: CodeType, file: str) -> tuple[bytes, list[str], list[str]]:
    """A digest of a function's own code, the names that it uses, and its constant texts."""
    facts: list[object] = [Path(file).name]
    names: list[str] = []
    constants: list[object] = []
    for code in codes_in(outer):
        own = list(_constants(code.co_consts))
        facts += [code.co_name, code.co_firstlineno, code.co_code, code.co_linetable]
        facts += [code.co_names, code.co_varnames, own]
        names += code.co_names
        constants += own
    digest = sha256(ascii(facts).encode()).digest()
    return digest, list(dict.fromkeys(names)), [c for c in constants if isinstance(c, str)]


def _constants(items: Iterable[object]) -> Iterator[object]:
    """Flat, with each collection's length before it, and in one order in every process."""
    for item in items:
        if isinstance(item, tuple | frozenset):
            yield len(item)
            yield from _constants(item if isinstance(item, tuple) else sorted(item, key=repr))
        elif not isinstance(item, CodeType):
            yield item


def _globals_named(namespace: dict[str, Any], names: list[str], depth: int = 0) -> Iterator[Any]:
    """Also those of modules in the namespace, as in `geometry.cross`."""
    for name in names:
        if name in namespace:
            value = namespace[name]
            yield value
            if isinstance(value, ModuleType) and _is_own(value.__name__) and depth < 4:
                yield from _globals_named(vars(value), names, depth + 1)


def _is_own(module: str | None) -> bool:
    """Whether a module's functions are compiled from their source. numba has its own NumPy."""
    return (module or "").partition(".")[0] not in _KNOWN_TO_NUMBA
