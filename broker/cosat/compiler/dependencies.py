"""Finding all the code and the constants that a step reaches, to compile them and key the cache."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dis import opmap
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from cosat.compiler.kinds import class_name

OPERATORS = ("add", "sub", "mul", "truediv", "matmul", "neg")
"""Those that a named tuple can define for compiled code."""

_OPERATOR_METHODS = {f"__{side}{name}__" for name in OPERATORS for side in ("", "r")}
_KNOWN_TO_NUMBA = {"numba", "numpy", *sys.stdlib_module_names}


Methods = dict[str, dict[str, FunctionType]]
"""By the name of the class, and then by their own."""


class Dependencies(NamedTuple):
    """All that a step reaches."""

    functions: dict[FunctionType, int]
    """Each with its number, in the order in which they were found."""
    methods: Methods
    """Those whose name the code uses."""
    texts: set[str]
    """Every constant text, since the step may publish it."""
    modules: set[str]
    digest: str
    """It changes with anything that could change the machine code."""


NO_DEPENDENCIES = Dependencies({}, {}, set(), set(), "")


def dependencies_of(*roots: Any) -> Dependencies:
    """Find what can be reached from some functions, and from the methods of some classes."""
    search = _Search()
    for root in roots:
        search.visit(root)
    while search.visit_methods():
        pass
    digest = search.hash.hexdigest()
    return Dependencies(search.functions, search.methods, search.texts, search.modules, digest)


class _Search:
    """Gathers the fields of `Dependencies`."""

    def __init__(self) -> None:
        self.functions: dict[FunctionType, int] = {}
        self.methods: Methods = {}
        self.texts: set[str] = set()
        self.modules: set[str] = set()
        self.hash = sha256()
        self._classes: list[type] = []
        self._names = set(_OPERATOR_METHODS)

    def _note(self, *facts: object) -> None:
        self.hash.update(repr(facts).encode(errors="backslashreplace"))

    def visit(self, value: Any) -> None:
        if isinstance(value, FunctionType) and value in self.functions:
            self._note(self.functions[value])
        elif hasattr(type(value), "inspect_llvm"):  # a function that is decorated with numba's jit
            self._note(sorted(value.targetoptions.items()), value.locals)
            self.visit(value.py_func)
        elif isinstance(value, FunctionType) and _is_own(value.__module__):
            self._visit_function(value)
        elif isinstance(value, type) and _is_own(value.__module__):
            self._visit_class(value)
        elif isinstance(value, tuple):
            self._note(len(value))
            for item in (type(value), *value):
                self.visit(item)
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
        digest, names, global_names, texts = _summary(
            function.__code__, function.__code__.co_filename
        )
        self.hash.update(digest)
        self._names.update(names)
        self.texts.update(texts)
        for value in _values_named(function.__globals__, global_names, names):
            self.visit(value)
        if function.__defaults__:
            self.visit(function.__defaults__)
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is empty
                self.visit(cell.cell_contents)

    def _visit_class(self, cls: type) -> None:
        self._note(cls.__qualname__, getattr(cls, "_fields", None))
        if cls not in self._classes:
            self._classes.append(cls)
            self.visit(tuple(getattr(cls, "_field_defaults", {}).values()))
            if issubclass(cls, tuple):
                self.modules.add(cls.__module__)

    def visit_methods(self) -> bool:
        """Visit the methods that the code names. Says whether one was new, and so may name more."""
        count = len(self.functions)
        for cls in list(self._classes):
            methods = self.methods.setdefault(class_name(cls), {})
            defined = (name for base in cls.__mro__[:-1] for name in vars(base))
            for name in sorted(self._names.intersection(defined) - methods.keys()):
                method = getattr(cls, name, None)
                if isinstance(method, FunctionType) and _is_own(method.__module__):
                    methods[name] = method
                    self.visit((name, method))
        return len(self.functions) > count


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


@lru_cache(4096)
def _summary(outer: CodeType, file: str) -> tuple[bytes, list[str], list[str], list[str]]:
    """A digest of a function's code, all names that it uses, the global ones, and its texts."""
    facts: list[object] = [Path(file).name]
    names: list[str] = []
    global_names: list[str] = []
    constants: list[object] = []
    for code in codes_in(outer):
        own = list(_constants(code.co_consts))
        facts += [code.co_name, code.co_firstlineno, code.co_code, code.co_linetable]
        facts += [code.co_names, code.co_varnames, own]
        names += code.co_names
        global_names += _global_names(code)
        constants += own
    digest = sha256(ascii(facts).encode()).digest()
    texts = [constant for constant in constants if isinstance(constant, str)]
    return digest, list(dict.fromkeys(names)), list(dict.fromkeys(global_names)), texts


def _global_names(code: CodeType) -> list[str]:
    """Not the attributes: `outputs.rate` has nothing to do with a global called rate."""
    if len(code.co_names) > 127:  # an index no longer fits in its instruction
        return list(code.co_names)
    # This is many times quicker than dis.get_instructions, and every run has to do it.
    instructions = zip(code.co_code[::2], code.co_code[1::2], strict=True)
    return [code.co_names[index >> 1] for op, index in instructions if op == opmap["LOAD_GLOBAL"]]


def _constants(items: Iterable[object]) -> Iterator[object]:
    """Flatten constants, with each collection's length first, in one order in every process."""
    for item in items:
        if isinstance(item, frozenset):
            item = tuple(sorted(item, key=repr))
        if isinstance(item, tuple):
            yield len(item)
            yield from _constants(item)
        elif not isinstance(item, CodeType):
            yield item


def _values_named(
    namespace: dict[str, Any], names: list[str], attributes: list[str], depth: int = 0
) -> Iterator[Any]:
    """The values that have these names, and the attributes of modules, as `geometry.cross`."""
    for name in names:
        if name in namespace:
            value = namespace[name]
            yield value
            if isinstance(value, ModuleType) and _is_own(value.__name__) and depth < 4:
                yield from _values_named(vars(value), attributes, attributes, depth + 1)


def _is_own(module: str | None) -> bool:
    """Whether a module's functions are compiled from their source. numba has its own NumPy."""
    return (module or "").partition(".")[0] not in _KNOWN_TO_NUMBA
