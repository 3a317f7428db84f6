"""Problems in a scenario, gathered so that the user gets them all at once, each with its place."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cosat.errors import ScenarioError
from cosat.scenario.document import Keys, Node, Origin

_NOUNS = {"params": "parameter", "subscriptions": "subscription"}


@dataclass(frozen=True)
class Problems:
    source: str
    files: list[Path] = field(default_factory=list)
    """Those that were read."""
    found: list[tuple[int, str]] = field(default_factory=list)

    def add(self, origin: Origin, message: str, federate: str | None = None) -> None:
        where = [] if origin.source == self.source else [origin.source]
        if origin.line is not None:
            where.append(f"line {origin.line}")
        where += _in_words(origin.keys, federate)
        if "\n" not in message and not message.endswith((".", "?")):
            message += "."
        text = f"{', '.join(where)}: {message}" if where else message
        self.found.append((origin.line or 0, text.replace("\n", "\n    ")))

    def error(self) -> ScenarioError:
        lines = dict.fromkeys(text for _, text in sorted(self.found, key=lambda found: found[0]))
        count = "1 problem" if len(lines) == 1 else f"{len(lines)} problems"
        return ScenarioError("\n  ".join([f"{self.source} has {count}:", *lines]))

    def raise_if_any(self) -> None:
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
        value, origin = None, replace(self.origin, keys=(*self.origin.keys, key))
        if isinstance(self.value, Node) and isinstance(key, str) and key in self.value:
            value, origin = self.value[key], self.value.origins[key]
        elif isinstance(self.value, list) and isinstance(key, int) and key < len(self.value):
            value = self.value[key]
            if isinstance(value, Node) and value:
                # A list item starts where its first key does, which after a merge may be in
                # another file and at another index.
                first = value.origins["name" if "name" in value else next(iter(value))]
                origin = replace(first, keys=first.keys[:-1])
        return replace(self, value=value, origin=origin)

    def complain(self, message: object) -> None:
        self.problems.add(self.origin, str(message), self.federate)


def _in_words(keys: Keys, federate: str | None) -> list[str]:
    """federates[3] (controller), subscription "field.delay", from the keys that lead there."""
    match keys:
        case ("federates" | "events" as section, int(index), *rest):
            entry = f"{section}[{index}]" + (f" ({federate})" if federate else "")
            if len(rest) > 1 and rest[0] in _NOUNS:
                return [entry, f'{_NOUNS[str(rest[0])]} "{_dotted(rest[1:])}"']
            return [entry, _dotted(rest)] if rest else [entry]
    return [_dotted(list(keys))] if keys else []


def _dotted(keys: list[str | int]) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
