"""Finding a scenario, following its `extends`, and laying overrides on top: one merged document."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from cosat.errors import ScenarioError, suggest
from cosat.scenario.document import MAX_BYTES, Node, Origin, parse, repeated_keys
from cosat.scenario.problems import Place, Problems
from cosat.text import read_text

MAX_ANCESTORS = 32


@dataclass(frozen=True)
class Stored:
    """A merged document, as a run or a campaign keeps it."""

    label: str
    document: Mapping[str, Any]
    folders: Mapping[str, str]
    """By federate, where its relative paths start."""


Source = str | os.PathLike[str] | Mapping[str, Any] | Stored


@dataclass(frozen=True)
class Overrides:
    """Changes from the command line or from `cosat.run`."""

    keys: Mapping[str, Any] = field(default_factory=dict)
    """Top-level keys. None leaves a key as it is."""
    params: Mapping[str, Any] = field(default_factory=dict)
    """By "federate.parameter"; more dots reach inside a parameter."""
    folder: Path | None = None
    """For the values that a campaign varies: where their relative paths start."""
    sweep: Mapping[str, Any] = field(default_factory=dict)
    """Keys of "sweep". Its "vary" is added to, and None leaves a key as it is."""


def shipped() -> dict[str, Path]:
    """The scenarios that run by name."""
    folder = Path(__file__).with_name("shipped")
    if not folder.is_dir():  # a checkout keeps them at its top
        folder = Path(__file__).parents[3] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.json"))}


def assemble(source: Source, overrides: Overrides) -> Place:
    """The whole document. Raises ScenarioError only if it cannot be read at all."""
    if isinstance(source, Stored):
        root, name = _restore(source), "scenario"
    elif isinstance(source, Mapping):
        origin = Origin("The scenario", Path.cwd())
        root = Place(_from_python(source, origin), origin, Problems(origin.source))
        root, name = _inherit(root, ()), "scenario"
    else:
        path = _find(os.fspath(source), Path())
        root, name = _read(path, Problems(_label(path)), ()), path.stem
    root.value.setdefault("name", name)
    root.value.origins.setdefault("name", root.origin)
    for key, value in overrides.keys.items():
        if value is not None:
            origin = Origin(f"--{key}", Path.cwd())
            root.value.put(key, _from_python(value, origin), origin)
    for key, value in overrides.sweep.items():
        if value is not None:
            _set_sweep(root.value, key, value)
    for target, value in overrides.params.items():
        _set_param(root, target, value, overrides.folder)
    return root


def _restore(stored: Stored) -> Place:
    origin = Origin(stored.label, Path.cwd())
    root = _from_python(stored.document, origin)
    for index, entry in enumerate(stored.document["federates"]):
        own = Origin(stored.label, Path(stored.folders[entry["name"]]), None, ("federates", index))
        root["federates"][index] = _from_python(entry, own)
    return Place(root, origin, Problems(stored.label))


def _find(name: str, folder: Path, extender: Path | None = None) -> Path:
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser raises on ~nobody)
    # A local detumble.json must not hide the shipped "detumble" that it extends.
    for candidate in (path, shipped().get(name), Path(f"{path}.json")):
        if candidate and os.path.isfile(candidate) and candidate.resolve() != extender:  # noqa: PTH113
            return candidate
    if path.resolve() == extender:
        raise ScenarioError("a scenario cannot extend itself")
    if os.path.isfile(path / "campaign.json"):  # noqa: PTH113
        raise ScenarioError(f"{name} is a campaign. To run a case: cosat sweep DIR --case INDEX")
    nearby = [os.path.relpath(file, folder) for file in path.parent.glob("*.json")]
    raise ScenarioError(
        f'There is no scenario file or shipped scenario "{name}".'
        + suggest(name, [*shipped(), *nearby])
    )


def _label(path: Path) -> str:
    return path.stem if path in shipped().values() else str(path)


def _read(path: Path, problems: Problems, descendants: tuple[Path, ...]) -> Place:
    origin = Origin(_label(path), path.resolve().parent)
    problems.files.append(path.resolve())
    document = parse(read_text(path, limit=MAX_BYTES), origin)
    if not isinstance(document, Node):
        raise ScenarioError(f'{origin.source} should hold one object: {{"federates": [...], ...}}')
    return _inherit(Place(document, origin, problems), (*descendants, path.resolve()))


def _inherit(root: Place, lineage: tuple[Path, ...]) -> Place:
    """Merge a document into the one it extends."""
    for origin in repeated_keys(root.value):
        root.problems.add(origin, "this key is given twice")
    extends = root / "extends"
    if not isinstance(extends.value, str):
        return root
    try:
        path = _find(extends.value, root.origin.folder, lineage[-1] if lineage else None)
        if path.resolve() in lineage or len(lineage) > MAX_ANCESTORS:
            raise ScenarioError(f'"{extends.value}" leads round in a circle, or too far')
    except ScenarioError as error:
        extends.complain(error)
        raise root.problems.error() from None

    merged: Node = _read(path, root.problems, lineage).value
    inherited = merged.get("federates")
    for key in ("name", "description"):
        merged.pop(key, None)
    _update(merged, root.value)
    del merged["extends"]
    if isinstance(inherited, list) and isinstance(root.value.get("federates"), list):
        merged["federates"] = _merge_federates(inherited, root / "federates")
    return replace(root, value=merged)


def _merge_federates(entries: list[Any], changes: Place) -> list[Any]:
    changed: list[str] = []
    for index, change in enumerate(changes.value):
        name = _name_of(change)
        if name is None or name in changed:  # left for validation to report
            entries.append(change)
            continue
        changed.append(name)
        place = replace(changes / index, federate=name)
        names = [_name_of(entry) for entry in entries]
        position = names.index(name) if name in names else len(names)
        old = entries.pop(position) if name in names else None
        others = [other for other in names if other != name]

        if change.get("remove") is True:
            if old is None:
                place.complain(f"nothing to remove.{suggest(name, filter(None, others))}")
            continue
        if old is None and change.keys().isdisjoint({"model", "command", "inputs", "outputs"}):
            hint = suggest(name, filter(None, others))
            place.complain(f'no such federate is inherited, and a new one needs a "model".{hint}')
            continue
        if "before" in change and "after" in change:
            place.complain('give "before" or "after", not both')
        for offset, key in enumerate(("before", "after")):
            if key in change and change[key] in others:
                position = others.index(change[key]) + offset
            elif key in change:
                hint = suggest(str(change[key]), filter(None, others))
                (place / key).complain(f'no other federate is called "{change[key]}".{hint}')
            change.pop(key, None)
        entries.insert(position, change if old is None else _merge_entry(old, change))
    return entries


def _merge_entry(old: Node, change: Node) -> Node:
    for key in ("model", "command"):
        if change.get(key, old.get(key)) != old.get(key):  # it is another program now
            for stale in ("params", "model", "command", "inputs", "outputs", "process"):
                if stale != "process" or not change.get("model"):
                    old.pop(stale, None)
    for key in ("params", "subscriptions"):
        if isinstance(old.get(key), Node) and isinstance(change.get(key), Node):
            change[key] = _update(old[key], change[key])
    return _update(old, change)


def _update(node: Node, changes: Node) -> Node:
    node.update(changes)
    node.origins.update(changes.origins)
    return node


def _name_of(entry: Any) -> str | None:
    name = entry.get("name") if isinstance(entry, Node) else None
    return name if isinstance(name, str) else None


def _set_param(root: Place, target: str, value: Any, folder: Path | None) -> None:
    origin = Origin(f"varied {target}" if folder else f"--set {target}", folder or Path.cwd())
    federate, *keys = target.split(".")
    listed = root.value.get("federates")
    entries = {_name_of(entry): entry for entry in listed} if isinstance(listed, list) else {}
    if not keys:
        return root.problems.add(origin, "expected FEDERATE.PARAM=VALUE")
    if federate not in entries:
        hint = suggest(federate, filter(None, entries))
        return root.problems.add(origin, f'no federate "{federate}".{hint}')
    node = entries[federate]
    for key in ["params", *keys[:-1]]:
        if key not in node:
            node.put(key, Node(), origin)
        node = node[key]
        if not isinstance(node, Node):
            return root.problems.add(origin, f'"{key}" has no named parts. Set it whole')
    node.put(keys[-1], _from_python(value, origin), origin)
    return None


def _set_sweep(document: Node, key: str, value: Any) -> None:
    origin = Origin(f"--{key}", Path.cwd())
    if not isinstance(document.get("sweep"), Node):
        document.put("sweep", Node(), origin)
    sweep, value = document["sweep"], _from_python(value, origin)
    if isinstance(sweep.get(key), Node):
        _update(sweep[key], value)
    else:
        sweep.put(key, value, origin)


def _from_python(value: Any, origin: Origin) -> Any:
    def plain(item: Any) -> Any:
        if hasattr(item, "tolist"):
            return item.tolist()
        if isinstance(item, os.PathLike | datetime):
            return str(item)
        return dict(item)

    try:
        text = json.dumps(value, default=plain)
    except (TypeError, ValueError) as error:
        raise ScenarioError(f"{origin.source} holds a value that JSON cannot: {error}") from None
    return parse(text, origin, lines=False)
