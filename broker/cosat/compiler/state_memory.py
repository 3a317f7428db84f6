"""A step's state as the words that its machine code reads, and back.

Numbers are copied each way. Arrays and random generators are shared, by their address.
"""

import ctypes
import struct
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np

from cosat.compiler import kinds
from cosat.compiler.kinds import WORD, Kind, storage_of
from cosat.compiler.text_table import TextTable

ARGUMENT_KINDS = (float, int, bool, str)

_FORMATS = {float: "d", int: "q", bool: "?7x", str: "q"}
_STATELESS = ("warn", "fail")  # the functions that never look at the state


class CallHeader(ctypes.Structure):
    """The first words of a call from machine code to a Python function. The arguments follow."""

    _fields_ = [
        ("succeeded", ctypes.c_int64),
        ("function", ctypes.c_int64),
        ("result", ctypes.c_double),
        ("count", ctypes.c_int64),
    ]


class StateMemory:
    """The memory of one state, and the way from its machine code to the Python functions in it."""

    def __init__(self, state: Callable[[], Any], kind: kinds.Group, texts: TextTable) -> None:
        """`state` gives the state as it is now: a model may replace the whole dictionary."""
        self._state = state
        self._kind = kind
        self._texts = texts
        self._layout = struct.Struct("=" + _format(kind))
        self.words = ctypes.create_string_buffer(max(WORD, self._layout.size))
        self.address = ctypes.addressof(self.words)
        self.failure: BaseException | None = None
        """What the last Python function that the step called has raised."""
        self._functions: list[tuple[str, Callable[..., Any]]] = []
        self._shared: list[Any] = []
        self._earlier: list[Any] = []  # a step that is under way may still look at these
        server = self._serve_calls()
        next(server)
        self._callback = ctypes.CFUNCTYPE(None, ctypes.c_int64)(server.send)
        self.store()

    def store(self) -> None:
        """Copy the state into the words. Raises ValueError if an entry is now of another kind."""
        self._earlier += self._shared
        self._shared = []
        self._functions = []
        words = self._group_words(self._kind, self._state(), "state")
        self._layout.pack_into(self.words, 0, *words)

    def fetch(self) -> None:
        """Copy the words into the state."""
        self._fetch_group(self._kind, self._state(), iter(self.numbers()))

    def release(self) -> None:
        """Between steps, let go of the arrays that the state no longer has.

        Raises a Ctrl-C that came just as a call of Python had succeeded.
        """
        self._earlier.clear()
        if self.failure:
            raise self.failure

    def numbers(self) -> tuple[Any, ...]:
        """Give every word. Among them are the numbers of the texts that the state holds."""
        return self._layout.unpack_from(self.words)

    def _group_words(self, kind: kinds.Group, group: Any, path: str) -> Iterator[Any]:
        entries = storage_of(group)
        for name, entry in kind.entries:
            if isinstance(entry, kinds.Group):
                yield from self._group_words(entry, dict.get(entries, name, {}), f"{path}.{name}")
            elif not _is_of_kind(dict.get(entries, name), entry):
                raise ValueError(f"{path}.{name} is no longer of the kind that it started with")
            elif isinstance(entry, kinds.Array):
                array = np.require(entries[name], requirements=["C", "A", "W"])
                entries[name] = array
                self._shared.append(array)
                yield from (array.ctypes.data, *array.shape)
            else:
                yield from self._value_words(entry, entries[name], name)

    def _value_words(self, kind: Kind, value: Any, name: str) -> Iterator[Any]:
        if isinstance(kind, kinds.Tuple):
            for item, part in zip(kind.items, value, strict=True):
                yield from self._value_words(item, part, name)
        elif kind is kinds.Generator:
            self._shared.append(value)
            yield value.bit_generator.ctypes.bit_generator.value
        elif kind is kinds.Callback:
            yield ctypes.cast(self._callback, ctypes.c_void_p).value
            yield len(self._functions)
            self._functions.append((name, value))
        elif kind is str:
            yield self._texts.number_of(value)
        else:
            yield value

    def _fetch_group(self, kind: kinds.Group, group: Any, words: Iterator[Any]) -> None:
        entries = storage_of(group)
        for name, entry in kind.entries:
            if isinstance(entry, kinds.Group):
                self._fetch_group(entry, entries[name], words)
            elif isinstance(entry, kinds.Tuple) or entry in _FORMATS:
                entries[name] = self._value(entry, words)
            else:
                for _ in range(kinds.words_in(entry)):
                    next(words)

    def _value(self, kind: Kind, words: Iterator[Any]) -> Any:
        if isinstance(kind, kinds.Tuple):
            return tuple.__new__(kind.cls, [self._value(item, words) for item in kind.items])
        word = next(words)
        return self._texts[word] if kind is str else word

    def _serve_calls(self) -> Generator[None, int, None]:
        """Answer each call that is sent in. This is a generator so as to resume inside its `try`.

        Python raises a pending Ctrl-C as it enters a function, where ctypes would swallow it.
        """
        while True:
            try:
                while True:  # inside the `try` too, since Python also looks for Ctrl-C here
                    self._answer((yield))
            except GeneratorExit:
                return
            except BaseException as failure:
                self.failure = failure

    def _answer(self, block: int) -> None:
        """Make the call that the block at an address describes, and leave the result there."""
        header = CallHeader.from_address(block)
        name, function = self._functions[header.function]
        first = block + ctypes.sizeof(header)
        arguments = [self._argument(first + 2 * WORD * index) for index in range(header.count)]
        if name in _STATELESS:
            result = function(*arguments)
        else:
            self.fetch()
            result = function(*arguments)
            self.store()
        if result is not None:
            header.result = result
        header.succeeded = True

    def _argument(self, address: int) -> Any:
        kind = ARGUMENT_KINDS[ctypes.c_int64.from_address(address).value]
        word = ctypes.string_at(address + WORD, WORD)
        return self._value(kind, iter(struct.unpack("=" + _FORMATS[kind], word)))


def _format(kind: Kind) -> str:
    if isinstance(kind, kinds.Group):
        return "".join(_format(entry) for _, entry in kind.entries)
    if isinstance(kind, kinds.Tuple):
        return "".join(map(_format, kind.items))
    return _FORMATS.get(kind, "q" * kinds.words_in(kind))  # type: ignore[arg-type]


def _is_of_kind(value: Any, kind: Kind) -> bool:
    """Whether a value is of a kind. An integer will do for a float, any tuple for a named one."""
    if isinstance(kind, kinds.Tuple):
        is_as_long = isinstance(value, tuple) and len(value) == len(kind.items)
        return is_as_long and all(map(_is_of_kind, value, kind.items))
    if value is None:
        return False
    actual = kinds.kind_of(value)
    return actual == kind or (actual is int and kind is float)
