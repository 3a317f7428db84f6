"""What a run or a campaign was made from, so that it can be made again, here or elsewhere."""

import hashlib
import json
import os
import platform
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from cosat.errors import ScenarioError
from cosat.scenario.dry_run import DryRun
from cosat.scenario.sources import Stored, shipped


def provenance(ready: DryRun) -> dict[str, Any]:
    """The keys that both kinds of manifest have."""
    return {
        "scenario": ready.scenario.document,
        "folders": {entry.name: str(entry.folder) for entry in ready.scenario.entries},
        "roots": _roots(),
        "files": digests(ready.inputs),
        "versions": versions(),
        "machine": {"system": platform.system(), "processor": _processor()},
    }


def digests(paths: list[Path]) -> dict[str, str]:
    return {str(path): digest for path in paths if (digest := _digest(path))}


def brought_here(manifest: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The manifest, with its paths under this machine's roots if they are gone, or if the whole
    project has been copied, `folder` and all.
    """
    here = folder.resolve()

    def found(text: str) -> str:
        path, model = text.rpartition(":")[::2] if ".py:" in text else (text, "")
        for kind, root in _roots().items():
            old = manifest["roots"][kind]
            moved = root + path.removeprefix(old) if Path(path).is_relative_to(old) else path
            is_copy = here.is_relative_to(root) and not here.is_relative_to(old)
            if moved != path and _exists(moved) and (is_copy or not _exists(path)):
                return f"{moved}:{model}" if model else moved
        return text

    try:
        keys = ("scenario", "folders", *manifest.keys() & {"folder"})
        files = {found(path): digest for path, digest in manifest["files"].items()}
        return {
            **manifest,
            **{key: with_paths(manifest[key], found) for key in keys},
            "files": files,
        }
    except (LookupError, TypeError, AttributeError) as error:
        raise ScenarioError(f"The manifest in {folder} is damaged: {error!r}.") from None


def with_paths(value: Any, change: Callable[[str], str]) -> Any:
    """A copy of a document, with `change` applied to each text that may be an absolute path."""
    if isinstance(value, dict):
        return {key: with_paths(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [with_paths(item, change) for item in value]
    return change(value) if isinstance(value, str) and value.startswith("/") else value


def stored(manifest: Mapping[str, Any], label: object) -> Stored:
    return Stored(str(label), manifest["scenario"], manifest["folders"])


def warned(ready: DryRun, manifest: Mapping[str, Any], folder: object) -> DryRun:
    """The cast, with a warning of each thing that has changed since the manifest was written."""
    changes = [*changed_files(manifest), *changed_tools(manifest)]
    news = [(None, f"since {folder}, {change}.") for change in changes]
    return replace(ready, warnings=[*news, *ready.warnings])


def changed_files(manifest: Mapping[str, Any]) -> Iterator[str]:
    for path, digest in manifest["files"].items():
        if (now := _digest(Path(path))) != digest:
            yield f"{path} {'has changed' if now else 'is gone'}"


def changed_tools(manifest: Mapping[str, Any]) -> Iterator[str]:
    then = manifest["versions"] | {"the processor": manifest["machine"]["processor"]}
    for name, now in (versions() | {"the processor": _processor()}).items():
        if then.get(name, now) != now:
            yield f"{name} was {then[name]} and is {now}"


@cache
def versions() -> dict[str, str]:
    """Of Python, and of cosat and each package that it requires."""
    found = {"python": platform.python_version(), "cosat": metadata.version("cosat")}
    for requirement in metadata.requires("cosat") or ():
        if "extra ==" not in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            found[name] = next((d.version for d in metadata.distributions(name=name)), "absent")
    return found


def _exists(text: str) -> bool:
    return os.path.exists(text)  # noqa: PTH110 (which raises for some texts)


def _roots() -> dict[str, str]:
    return {"shipped": str(next(iter(shipped().values())).parent), "working": str(Path.cwd())}


def _digest(path: Path) -> str | None:
    """Of a file, or of a recording's topics. Other folders may hold anything, and get none."""
    try:
        if not path.is_dir():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
    parts = {str(file.relative_to(path)): _digest(file) for file in path.glob("topics/*/*")}
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest() if parts else None


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    model = details.exists() and re.search(r"model name\s*: (.*)", details.read_text())
    return model[1] if model else platform.machine()
