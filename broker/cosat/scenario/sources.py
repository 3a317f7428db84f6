"""Finding a scenario, following its `extends`, and laying overrides on top: one merged document."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cosat.errors import ScenarioError, suggest
from cosat.scenario.document import (
    MAX_BYTES,
    MAX_DEPTH,
    Node,
    Origin,
    from_python,
    parse,
    repeated_keys,
)
from cosat.scenario.extends import extend, name_of
from cosat.scenario.models import reference_to
from cosat.scenario.problems import Place, Problems
from cosat.text import check_path, read_text

MAX_ANCESTORS = 32


@dataclass(frozen=True)
class Stored:
    """A merged document, as a run or a campaign keeps it."""

    label: str
    """What messages call the scenario."""
    document: Mapping[str, Any]
    folders: Mapping[str, str]
    """By federate, where its relative paths start."""


Source = str | os.PathLike[str] | Mapping[str, Any] | Stored
"""A path or the name of a shipped scenario, a dictionary, or a stored document."""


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
    """The files of the scenarios that come with cosat, by the names that they run by."""
    folder = Path(__file__).with_name("shipped")
    if not folder.is_dir():  # a checkout keeps them at its top
        folder = Path(__file__).parents[3] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.json"))}


def assemble(source: Source, overrides: Overrides) -> Place:
    """The whole document of a source, with `extends` and the overrides applied.

    Raises ScenarioError only if the document cannot be read at all. Other problems are noted.
    """
    name = "scenario"
    if isinstance(source, Stored):
        root = _restore(source)
    elif isinstance(source, Mapping):
        origin = Origin("The scenario", Path.cwd())
        document = _from_dictionary(source, origin)
        root = _inherit(Place(document, origin, Problems(origin.source)), ())
    else:
        path = _find(os.fspath(source), Path())
        root = _read(path, Problems(_label(path)), ())
        name = path.stem
    root.value.setdefault("name", name)
    root.value.origins.setdefault("name", root.origin)
    _override(root, overrides)
    return root


def _from_dictionary(source: Mapping[str, Any], origin: Origin) -> Any:
    """A dictionary as a document, with a reference in place of each class that is a "model"."""
    entries = source.get("federates")
    if not isinstance(entries, list | tuple):
        return from_python(source, origin)
    entries = list(entries)
    references = {}
    for index, entry in enumerate(entries):
        model = entry.get("model") if isinstance(entry, Mapping) else None
        if not isinstance(model, str | os.PathLike | int | float | list | dict | None):
            references[index] = reference_to(model)
            entries[index] = {**entry, "model": None}
    document = from_python({**source, "federates": entries}, origin)
    for index, reference in references.items():
        document["federates"][index]["model"] = reference
    return document


def _restore(stored: Stored) -> Place:
    origin = Origin(stored.label, Path.cwd())
    root = from_python(stored.document, origin)
    for index, entry in enumerate(stored.document["federates"]):
        folder = Path(stored.folders[entry["name"]])
        entry_origin = Origin(stored.label, folder, keys=("federates", index))
        root["federates"][index] = from_python(entry, entry_origin)
    return Place(root, origin, Problems(stored.label))


def _find(name: str, folder: Path, extender: Path | None = None) -> Path:
    """The file that a name stands for in `folder`, other than the file that extends it."""
    check_path(name)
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
    """Merge a document into the one it extends. `lineage` has the files so far, its own last."""
    for origin in repeated_keys(root.value):
        root.problems.add(origin, "this key is given twice")
    extends = root / "extends"
    if not isinstance(extends.value, str):
        return root
    extender = lineage[-1] if lineage else None
    try:
        path = _find(extends.value, root.origin.folder, extender)
        if path.resolve() in lineage:
            raise ScenarioError(f'"{extends.value}" leads round in a circle')
        if len(lineage) > MAX_ANCESTORS:
            raise ScenarioError(f"the chain is over the limit of {MAX_ANCESTORS} extended files")
    except ScenarioError as error:
        extends.complain(error)
        raise root.problems.error() from None

    merged = _read(path, root.problems, lineage).value
    extend(merged, root)
    return replace(root, value=merged)


def _override(root: Place, overrides: Overrides) -> None:
    for key, value in overrides.keys.items():
        if value is not None:
            origin = Origin(f"--{key}", Path.cwd())
            root.value.put(key, from_python(value, origin), origin)
    for key, value in overrides.sweep.items():
        if value is not None:
            _set_sweep(root.value, key, value)
    for target, value in overrides.params.items():
        if overrides.folder:
            origin = Origin(f"varied {target}", overrides.folder)
        else:
            origin = Origin(f"--set {target}", Path.cwd())
        if target.count(".") > MAX_DEPTH:
            raise ScenarioError(f"{origin.source:.60}... is nested past the limit of {MAX_DEPTH}.")
        if fault := _set_param(root, target, value, origin):
            root.problems.add(origin, fault)


def _set_param(root: Place, target: str, value: Any, origin: Origin) -> str | None:
    """Set "federate.parameter" to a value, or else say why that cannot be done."""
    federate, *keys = target.split(".")
    entries = {name_of(item.value): item.value for item in (root / "federates").items()}
    if not keys:
        return "expected FEDERATE.PARAM=VALUE"
    if federate not in entries:
        return f'no federate "{federate}".{suggest(federate, filter(None, entries))}'
    node = entries[federate]
    if node.get("model") == "fmu" and len(keys) > 2:  # an FMU's own names have dots, and no parts
        keys = [keys[0], ".".join(keys[1:])]
    key = "params"
    while keys:
        if key not in node:
            node.put(key, Node(), origin)
        node = node[key]
        if not isinstance(node, Node):
            return f'"{key}" has no named parts. Set it whole'
        key, keys = _next_key(node, keys)
    node.put(key, from_python(value, origin), origin)
    return None


def _next_key(node: Node, keys: list[str]) -> tuple[str, list[str]]:
    """The first key and the rest. Several make one if the node has such a key, with dots in it."""
    for count in range(min(len(keys), MAX_DEPTH), 1, -1):
        if (dotted := ".".join(keys[:count])) in node:
            return dotted, keys[count:]
    return keys[0], keys[1:]


def _set_sweep(document: Node, key: str, value: Any) -> None:
    origin = Origin(f"--{key}", Path.cwd())
    if not isinstance(document.get("sweep"), Node):
        document.put("sweep", Node(), origin)
    sweep = document["sweep"]
    value = from_python(value, origin)
    if isinstance(sweep.get(key), Node):
        sweep[key].overlay(value)
    else:
        sweep.put(key, value, origin)
