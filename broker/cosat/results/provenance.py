"""What a run or a campaign was made from, so that it can be made again, here or elsewhere."""

import hashlib
import json
import platform
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata
from os.path import exists  # which takes any text, unlike Path.exists
from pathlib import Path
from typing import Any

from cosat.errors import ScenarioError
from cosat.scenario.dry_run import DryRun
from cosat.scenario.sources import Stored, shipped


def provenance(ready: DryRun) -> dict[str, Any]:
    """What a scenario was made from, as the keys that a run's and a campaign's manifest share."""
    return {
        "scenario": ready.scenario.document,
        "folders": {entry.name: str(entry.folder) for entry in ready.scenario.entries},
        "roots": _roots(),
        "files": digests(ready.inputs),
        "versions": versions(),
        "machine": {"system": platform.system(), "processor": _processor()},
    }


def digests(paths: list[Path]) -> dict[str, str]:
    """The SHA-256 of each file or recording that can be read, by its path."""
    found = {str(path): _digest(path) for path in paths}
    return {path: digest for path, digest in found.items() if digest}


def relocated(manifest: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The manifest that was read from `folder`, with its paths changed to those of this machine.

    A path moves under this machine's roots if it is gone, or if the whole project has been copied,
    `folder` and all. Raises ScenarioError if the manifest is damaged.
    """
    here = folder.resolve()

    def relocated(text: str) -> str:
        path = text.rpartition(":")[0] if ".py:" in text else text  # a model is file.py:Class
        for kind, root in _roots().items():
            old_root = manifest["roots"][kind]
            if not Path(path).is_relative_to(old_root):
                continue
            moved = root + path.removeprefix(old_root)
            is_copy = here.is_relative_to(root) and not here.is_relative_to(old_root)
            if moved != path and exists(moved) and (is_copy or not exists(path)):  # noqa: PTH110
                return moved + text.removeprefix(path)
        return text

    changed = dict(manifest)
    try:
        changed["files"] = {relocated(path): digest for path, digest in manifest["files"].items()}
        for key in ("scenario", "folders"):
            changed[key] = with_paths(manifest[key], relocated)
        if "folder" in manifest:  # only a campaign has one
            changed["folder"] = with_paths(manifest["folder"], relocated)
    except (LookupError, TypeError, AttributeError) as error:
        raise ScenarioError(f"The manifest in {folder} is damaged: {error!r}.") from None
    return changed


def with_paths(value: Any, change: Callable[[str], str]) -> Any:
    """A copy of a document, with `change` applied to each text that may be an absolute path."""
    if isinstance(value, dict):
        return {key: with_paths(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [with_paths(item, change) for item in value]
    if isinstance(value, str) and value.startswith("/"):
        return change(value)
    return value


def stored(manifest: Mapping[str, Any], label: object) -> Stored:
    """A manifest's scenario, as a source to run. Messages call it by the label."""
    return Stored(str(label), manifest["scenario"], manifest["folders"])


def with_change_warnings(ready: DryRun, manifest: Mapping[str, Any], folder: object) -> DryRun:
    """The dry run, with a warning of each thing that has changed since the manifest was written."""
    changes = [*changed_files(manifest), *changed_tools(manifest)]
    news = [(None, f"since {folder}, {change}.") for change in changes]
    return replace(ready, warnings=[*news, *ready.warnings])


def changed_files(manifest: Mapping[str, Any]) -> Iterator[str]:
    """A phrase for each of a manifest's files that has changed or is gone."""
    for path, digest in manifest["files"].items():
        now = _digest(Path(path))
        if now != digest:
            yield f"{path} has changed" if now else f"{path} is gone"


def changed_tools(manifest: Mapping[str, Any]) -> Iterator[str]:
    """A phrase for each version, and for the processor, if it differs from the manifest's."""
    then = manifest["versions"] | {"the processor": manifest["machine"]["processor"]}
    for name, now in (versions() | {"the processor": _processor()}).items():
        if then.get(name, now) != now:
            yield f"{name} was {then[name]} and is {now}"


@cache
def versions() -> dict[str, str]:
    """The versions of Python, of cosat and of each package that cosat requires, by name."""
    found = {"python": platform.python_version(), "cosat": metadata.version("cosat")}
    for requirement in metadata.requires("cosat") or ():
        if "extra ==" not in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            found[name] = next((d.version for d in metadata.distributions(name=name)), "absent")
    return found


def _roots() -> dict[str, str]:
    """The folders with which a scenario's files may move."""
    any_shipped = next(iter(shipped().values()))
    return {"shipped": str(any_shipped.parent), "working": str(Path.cwd())}


def _digest(path: Path) -> str | None:
    """The SHA-256 of a file or of a recording's topics. Any other folder gets None."""
    try:
        if not path.is_dir():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
    parts = {str(file.relative_to(path)): _digest(file) for file in path.glob("topics/*/*")}
    if not parts:
        return None
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _processor() -> str:
    with suppress(FileNotFoundError):
        if model := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return model[1]
    return platform.machine()
