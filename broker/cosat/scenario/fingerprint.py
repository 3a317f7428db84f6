"""Telling whether two hosts have the same scenario, and if not, where they differ.

Comments, layout, the order of keys, the name and where the files lie do not count.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from cosat.scenario import schema

_ENTRY_KEYS = ("model", "step", "params", "subscriptions", "inputs", "outputs")
_MAX_NAMED = 5  # differences, in one message


def fingerprint(top: schema.Scenario, document: Mapping[str, Any]) -> dict[str, str]:
    """A digest of each part of a document, under the words that name that part."""
    listed: list[Any] = top.federates  # as written: each is validated later, by itself
    entries = [entry for entry in listed if isinstance(entry, dict)]
    parts = {f'"{key}"': getattr(top, key) for key in ("epoch", "duration", "step", "mode", "seed")}
    parts |= {f'"{key}"': document.get(key) or None for key in ("checks", "events", "iterate")}
    parts['"record"'] = document.get("record")  # an empty list differs from none
    parts["the list of federates"] = [entry.get("name") for entry in entries]
    for entry in entries:
        parts |= {f'"{key}" of {entry.get("name")}': entry.get(key) or None for key in _ENTRY_KEYS}
    return {name: _digest(part) for name, part in parts.items() if part is not None}


def differences(ours: Mapping[str, str], theirs: Mapping[Any, Any]) -> str:
    """The parts that differ, in words. Empty if there are none."""
    names = [f"{name!s:.100}" for name in {**ours, **theirs} if ours.get(name) != theirs.get(name)]
    listed = ", ".join(names[:_MAX_NAMED])
    if len(names) > _MAX_NAMED:
        return f"{listed} and {len(names) - _MAX_NAMED} more"
    return listed


def _digest(part: Any) -> str:
    plain = json.loads(json.dumps(part, default=str), parse_int=_number)
    text = json.dumps(plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _number(digits: str) -> float | int:
    """An integer as a float where that is exact, so that 1 and 1.0 have the same digest."""
    value = int(digits)
    return float(value) if abs(value) < 2**53 else value
