"""The key "extends": merging a document into the one that it starts from."""

from dataclasses import replace
from typing import Any

from cosat.errors import suggest
from cosat.scenario.document import Node
from cosat.scenario.problems import Place
from cosat.scenario.schema import MAX_FEDERATES


def extend(base: Node, changes: Place) -> None:
    """Lay a document over the one that it extends, in place. Federates merge by name."""
    inherited = base.get("federates")
    for key in ("name", "description"):
        base.pop(key, None)
    base.overlay(changes.value)
    del base["extends"]
    listed = changes / "federates"
    if isinstance(inherited, list) and isinstance(listed.value, list):
        _merge_federates(inherited, listed)
        base["federates"] = inherited


def name_of(entry: Any) -> str | None:
    """The name in an item of "federates", or None if the item is too malformed to have one."""
    name = entry.get("name") if isinstance(entry, Node) else None
    return name if isinstance(name, str) else None


def _merge_federates(entries: list[Any], changes: Place) -> None:
    # Twice the limit is enough to remove every federate, and to add as many.
    if max(len(entries), len(changes.value)) > 2 * MAX_FEDERATES:
        changes.complain(f"there are more than the limit of {MAX_FEDERATES}")
        raise changes.problems.error()
    changed = set()
    for place in changes.items():
        name = name_of(place.value)
        if name is None or name in changed:  # left for validation to report
            entries.append(place.value)
        else:
            changed.add(name)
            _apply_change(entries, name, replace(place, federate=name))


def _apply_change(entries: list[Any], name: str, place: Place) -> None:
    """Remove, add, change or move the federate of this name, as the entry at `place` says."""
    change = place.value
    names = [name_of(entry) for entry in entries]
    others = [other for other in names if other != name]
    position = len(names)
    old = None
    if name in names:
        position = names.index(name)
        old = entries.pop(position)

    if change.get("remove") is True:
        if old is None:
            place.complain(f"nothing to remove.{suggest(name, filter(None, others))}")
    elif old is None and change.keys().isdisjoint({"model", "command", "inputs", "outputs"}):
        hint = suggest(name, filter(None, others))
        place.complain(f'no such federate is inherited, and a new one needs a "model".{hint}')
    else:
        position = _position(place, others, position)
        entries.insert(position, change if old is None else _merge_entry(old, change))


def _position(place: Place, others: list[str | None], position: int) -> int:
    """Where an entry's "before" or "after" puts it, or else `position`. Removes those keys."""
    change = place.value
    if "before" in change and "after" in change:
        place.complain('give "before" or "after", not both')
    for key, offset in (("before", 0), ("after", 1)):
        if key not in change:
            continue
        if change[key] in others:
            position = others.index(change[key]) + offset
        else:
            hint = suggest(str(change[key]), filter(None, others))
            (place / key).complain(f'no other federate is called "{change[key]}".{hint}')
        del change[key]
    return position


def _merge_entry(old: Node, change: Node) -> Node:
    is_new_program = any(
        change.get(key, old.get(key)) != old.get(key) for key in ("model", "command")
    )
    if is_new_program:
        for key in ("params", "model", "command", "inputs", "outputs"):
            old.pop(key, None)
        if not change.get("model"):  # only a model can share a process
            old.pop("process", None)
    for key in ("params", "subscriptions"):
        if isinstance(old.get(key), Node) and isinstance(change.get(key), Node):
            old[key].overlay(change[key])
            change[key] = old[key]
    old.overlay(change)
    return old
