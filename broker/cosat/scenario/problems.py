"""Problems in a scenario, gathered so that the user gets them all at once, each with its place."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import itemgetter, truediv
from pathlib import Path
from typing import Any

from cosat.errors import ScenarioError, plural
from cosat.scenario.document import Keys, Node, Origin

MAX_PROBLEMS = 200
_KEPT = 1000  # characters, at each end of a line

_NOUNS = {"params": "parameter", "subscriptions": "subscription"}


@dataclass(frozen=True)
class Problems:
    """The problems that have been found in one scenario."""

    source: str
    """What messages call the scenario."""
    files: list[Path] = field(default_factory=list)
    """The scenario files that were read."""
    found: list[tuple[int, str]] = field(default_factory=list)
    """The line and the text of each problem."""

    def add(self, origin: Origin, message: str, federate: str | None = None) -> None:
        """Note a problem, with words that say where it is. One too many raises ScenarioError."""
        if len(self.found) >= MAX_PROBLEMS:
            raise ScenarioError(
                f"{self.error()}\nThere are more. Checking stops at the limit of {MAX_PROBLEMS}."
            )
        where = [] if origin.source == self.source else [origin.source]
        if origin.line is not None:
            where.append(f"line {origin.line}")
        where += filter(None, _in_words(origin.keys, federate))
        if "\n" not in message and not message.endswith((".", "?")):
            message += "."
        if where:
            message = f"{', '.join(where)}: {message}"
        if "\n" not in message and len(message) > 2 * _KEPT:  # it quotes something huge
            message = f"{message[:_KEPT]} ... {message[-_KEPT:]}"
        self.found.append((origin.line or 0, message.replace("\n", "\n    ")))

    def error(self) -> ScenarioError:
        """One error that lists every problem once, in the order of their lines."""
        by_line = sorted(self.found, key=itemgetter(0))
        texts = dict.fromkeys(text for _, text in by_line)
        heading = f"{self.source} has {plural(len(texts), 'problem')}:"
        return ScenarioError("\n  ".join([heading, *texts]))

    def raise_if_any(self) -> None:
        """Raise ScenarioError if a problem has been found."""
        if self.found:
            raise self.error()


@dataclass(frozen=True)
class Place:
    """A value in the document and where it came from. `place / key` moves down to a part of it."""

    value: Any
    origin: Origin
    problems: Problems
    federate: str | None = None

    def __truediv__(self, key: str | int) -> "Place":
        value = None
        origin = self.origin / key
        if isinstance(self.value, Node) and isinstance(key, str) and key in self.value:
            value = self.value[key]
            origin = self.value.origins[key]
        elif isinstance(self.value, list) and isinstance(key, int) and key < len(self.value):
            value = self.value[key]
            if isinstance(value, Node) and value:
                # A list item starts where its first key does, which after a merge may be in
                # another file and at another index.
                first_key = "name" if "name" in value else next(iter(value))
                first = value.origins[first_key]
                origin = replace(first, keys=first.keys[:-1])
        return replace(self, value=value, origin=origin)

    def at(self, keys: Keys) -> "Place":
        """The place that is reached from here by several keys."""
        return reduce(truediv, keys, self)

    def items(self) -> list["Place"]:
        """The place of each item of the list here. A value that is no list has none."""
        if not isinstance(self.value, list):
            return []
        return [self / index for index in range(len(self.value))]

    def complain(self, message: object) -> None:
        """Note a problem at this place. Nothing is raised, unless there are too many."""
        self.problems.add(self.origin, str(message), self.federate)


def _in_words(keys: Keys, federate: str | None) -> list[str]:
    """federates[3] (controller), subscription "field.delay", from the keys that lead there."""
    match keys:
        case ("federates" | "events" as section, int(index), *rest):
            entry = f"{section}[{index}]"
            if federate:
                entry += f" ({federate})"
            if len(rest) > 1 and rest[0] in _NOUNS:
                return [entry, f'{_NOUNS[str(rest[0])]} "{_dotted(rest[1:])}"']
            return [entry, _dotted(rest)]
    return [_dotted(keys)]


def _dotted(keys: Iterable[str | int]) -> str:
    parts = (f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
    return "".join(parts).lstrip(".")
