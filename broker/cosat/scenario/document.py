"""JSON with comments and trailing commas, read so that every key remembers where it was written."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from cosat.errors import ScenarioError
from cosat.text import UNREADABLE

MAX_BYTES = 16_000_000
MAX_DEPTH = 64
_TOO_DEEP = f"Nested deeper than the limit of {MAX_DEPTH}"

Keys = tuple[str | int, ...]

# A string or a comment that is never closed matches too. Otherwise each later quote or opener
# would start the same search again.
_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_NOT_JSON = re.compile(rf"{_STRING}|(//[^\n]*|/\*[\s\S]*?\*/|[^\S \t\n]|\u200b)|/\*[\s\S]*")
_TRAILING_COMMA = re.compile(rf"{_STRING}|[\[{{]\s*,|(,)(?=\s*[\]}}])")
_TOKEN = re.compile(rf"({_STRING})(\s*:)?|[\[\]{{}}]")


@dataclass(frozen=True)
class Origin:
    """Where a key was written. Relative paths under it start from `folder`.

    `origin / key` is the origin of a part of its value.
    """

    source: str
    folder: Path
    line: int | None = None
    keys: Keys = ()

    def __truediv__(self, key: str | int) -> "Origin":
        return replace(self, keys=(*self.keys, key))


class Node(dict[str, Any]):
    """A JSON object that knows the origin of each of its keys."""

    def __init__(self) -> None:
        self.origins: dict[str, Origin] = {}
        self.repeats: list[Origin] = []
        """Where a key was written for a second time."""

    def put(self, key: str, value: Any, origin: Origin) -> None:
        """Set a key, and note where it was written."""
        self[key] = value
        self.origins[key] = origin

    def overlay(self, changes: "Node") -> None:
        """Take over every key of another node, with its origin."""
        self.update(changes)
        self.origins.update(changes.origins)


def parse(text: str, origin: Origin, *, lines: bool = True) -> Any:
    """Parse a document into Nodes, lists and scalars. Raises ScenarioError on bad syntax."""
    # Blanking keeps every other character on its line and column, for the messages.
    plain = _NOT_JSON.sub(_blank, text)
    plain = _TRAILING_COMMA.sub(_blank, plain)
    try:
        key_lines = list(_key_lines(plain))
        value = json.loads(plain, object_pairs_hook=tuple)
    except json.JSONDecodeError as error:
        raise ScenarioError(_syntax_message(error, text, origin.source)) from None
    except ValueError as error:  # an integer of thousands of digits
        raise ScenarioError(f"{origin.source}: {error}") from None
    return _locate(value, origin, iter(key_lines if lines else ()))


def from_python(value: Any, origin: Origin) -> Any:
    """A Python value as a document. Arrays and tuples become lists, and paths and dates text."""
    try:
        text = json.dumps(value, default=_as_json)
    except (TypeError, ValueError) as error:
        raise ScenarioError(f"{origin.source} holds a value that JSON cannot: {error}") from None
    except RecursionError:
        raise ScenarioError(f"{origin.source}: {_TOO_DEEP}.") from None
    return parse(text, origin, lines=False)


def absolute(path: str, folder: Path) -> str:
    """Make absolute a path from a document in `folder`, which may have been written on Windows."""
    path = path.replace("\\", "/")
    if path.startswith("~/"):
        return str(Path.home() / path[2:])
    return str(folder / path)


def repeated_keys(value: Any) -> Iterator[Origin]:
    """Each place in a document at which an object gives a key for a second time."""
    if isinstance(value, Node):
        yield from value.repeats
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from repeated_keys(item)


def _as_json(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike | datetime):
        return str(value)
    return dict(value)


def _blank(match: re.Match[str]) -> str:
    """Spaces in place of a match whose group took part. Any other, such as a string, stays."""
    return match[0] if match[1] is None else re.sub(r"[^\n]", " ", match[0])


def _key_lines(text: str) -> Iterator[int]:
    """The line of each key, in order. Also refuses what the JSON parser would let by."""
    line = 1
    counted_to = 0
    depth = 0
    for token in _TOKEN.finditer(text):
        string, colon = token.groups()
        if string is None:
            depth += 1 if token[0] in "[{" else -1
            if depth > MAX_DEPTH:
                raise json.JSONDecodeError(_TOO_DEEP, text, token.start())
        elif UNREADABLE in string and string.endswith('"'):
            message = "This text is not Unicode. Save the file as UTF-8"
            raise json.JSONDecodeError(message, text, token.start() + string.index(UNREADABLE))
        elif colon:
            line += text.count("\n", counted_to, token.start())
            counted_to = token.start()
            yield line


def _locate(value: Any, origin: Origin, key_lines: Iterator[int]) -> Any:
    """Turn each object, which the parser left as a tuple of pairs, into a Node."""
    if isinstance(value, list):
        for index, item in enumerate(value):
            if isinstance(item, list | tuple):
                value[index] = _locate(item, origin / index, key_lines)
    if not isinstance(value, tuple):
        return value
    node = Node()
    for key, item in value:
        here = replace(origin / key, line=next(key_lines, None))
        if key in node:
            node.repeats.append(here)
        node.put(key, _locate(item, here, key_lines), here)
    return node


def _syntax_message(error: json.JSONDecodeError, text: str, source: str) -> str:
    if not text.strip():
        return f"{source} is empty."
    line = text.split("\n")[error.lineno - 1].replace("\t", " ")
    start = max(0, error.colno - 60)
    cause = error.msg.removesuffix(" at").removesuffix(" starting")
    if re.match("['\u2018\u2019\u201c\u201d]", text[error.pos :]):
        cause = 'JSON needs straight double quotes, "like these"'
    elif text.startswith("/*", error.pos):
        cause = "This comment is never closed with */"
    elif cause == "Invalid \\escape":
        cause = "A backslash must be doubled. In a path, use / instead"
    excerpt = line[start : start + 100]
    pointer = "^".rjust(error.colno - start)
    return (
        f"{source}, line {error.lineno}, column {error.colno}: {cause}.\n  {excerpt}\n  {pointer}"
    )
