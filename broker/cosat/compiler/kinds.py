"""The kinds of data that compiled code can hold. Machine code is made for kinds, not for values.

A number, a flag or a text is of the kind `float`, `int`, `bool` or `str`. In memory each takes one
word of 8 bytes, and a text is a number that stands for it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

WORD = 8  # bytes


@dataclass(frozen=True)
class Array:
    """A NumPy array. Its words are its address and shape, so a new length needs no new code."""

    dtype: np.dtype[Any]
    ndim: int


@dataclass(frozen=True)
class Tuple:
    """A plain or a named tuple of numbers, or of such tuples."""

    cls: type
    items: tuple["Kind", ...]


@dataclass(frozen=True)
class Group:
    """A dictionary, or an object with its public attributes."""

    name: str
    """The name of its class, as `class_name` gives it."""
    entries: tuple[tuple[str, "Kind"], ...]


class Generator:
    """The kind of NumPy's random generators: the address of the bit generator."""


class Callback:
    """The kind of Python functions: the address to call, and the function's number."""


Kind = type | Array | Tuple | Group


@dataclass(frozen=True)
class PortKind:
    """What a step's code needs to know of one port."""

    name: str
    kind: Kind
    is_optional: bool = False
    every_sample: bool = False


@dataclass(frozen=True)
class Ports:
    """The kind of a step's argument `inputs` or `outputs`."""

    side: str
    ports: tuple[PortKind, ...]


def kind_of(value: Any, path: str = "state") -> Kind:
    """Give a value's kind. Raises ValueError, naming `path`, if compiled code cannot hold it."""
    for kind, classes in _SIMPLE:
        if isinstance(value, classes):
            return kind
    if isinstance(value, np.ndarray):
        return _array_kind(value, path)
    if isinstance(value, tuple):
        return _tuple_kind(value, path)
    if is_group(value):
        entries = [(name, kind_of(item, f"{path}.{name}")) for name, item in entries_of(value)]
        return Group(class_name(type(value)), tuple(entries))
    what = "None" if value is None else f"a {type(value).__name__}"
    raise ValueError(
        f"{path} is {what}, which a compiled step cannot hold. Use numbers, text, arrays, tuples "
        "of numbers, and dictionaries or plain objects of those"
    )


def is_group(value: Any) -> bool:
    """Whether a value is a dictionary, or an object that is no more than its attributes."""
    is_other = callable(value) or isinstance(value, tuple | np.ndarray | np.random.Generator)
    return isinstance(value, dict) or (hasattr(value, "__dict__") and not is_other)


def entries_of(group: Any) -> Iterator[tuple[str, Any]]:
    """The names and values that compiled code sees of a group: all with no leading underscore."""
    entries = dict.items(storage_of(group))  # an entry of a State may hide the method
    return ((name, item) for name, item in entries if not name.startswith("_"))


def storage_of(group: Any) -> dict[str, Any]:
    """The dictionary that holds a group's entries."""
    return group if isinstance(group, dict) else vars(group)


def class_name(cls: type) -> str:
    """The name by which a Group knows its class."""
    return f"{cls.__module__}.{cls.__qualname__}"


def words_in(kind: Kind) -> int:
    """How many words of memory a value of this kind takes."""
    if isinstance(kind, Array):
        return 1 + kind.ndim
    if isinstance(kind, Tuple):
        return sum(map(words_in, kind.items))
    if isinstance(kind, Group):
        return sum(words_in(entry) for _, entry in kind.entries)
    return 2 if kind is Callback else 1


_SIMPLE: list[tuple[type, Any]] = [
    (bool, bool | np.bool_),
    (int, int | np.integer),
    (float, float | np.floating),
    (str, str),
    (Generator, np.random.Generator),
    (Callback, Callable),
]


def _array_kind(array: np.ndarray[Any, Any], path: str) -> Array:
    if array.dtype.kind not in "biufcV" or array.dtype.hasobject or not array.ndim:
        raise ValueError(f"{path} should be an array of numbers with one dimension or more")
    return Array(array.dtype, array.ndim)


def _tuple_kind(value: tuple[Any, ...], path: str) -> Tuple:
    items = tuple(kind_of(item, f"{path}[{index}]") for index, item in enumerate(value))
    if not all(item in (float, int, bool, str) or isinstance(item, Tuple) for item in items):
        raise ValueError(f"{path} is a tuple, and those can hold only numbers, text and tuples")
    return Tuple(type(value), items)
