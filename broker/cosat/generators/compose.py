"""A folder from which Docker Compose runs a scenario in containers."""

import json
import os
import re
import shutil
import site
from collections.abc import Callable, Iterator
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

from cosat.errors import ScenarioError
from cosat.scenario.dry_run import DryRun, dry_run
from cosat.scenario.models import registered
from cosat.scenario.sources import Overrides, Source, shipped
from cosat.text import check_path

START = "docker compose up --exit-code-from broker"
MARK = "# Written by `cosat compose`."
BROKER = "tcp://broker:5555"
KEY = "/key/federation.key"

_PACKAGE = Path(__file__).parents[1]


def write_compose(source: Source, folder: Path, notice: Callable[[str], None]) -> Path:
    """Write compose.yaml for a scenario into a folder, and give its path. Raises ScenarioError."""
    check_path(folder)
    file = folder / "compose.yaml"
    ready = dry_run(source, Overrides())
    for entry in ready.scenario.entries:
        if entry.model and entry.model not in registered() and ".py:" not in entry.model:
            notice(f'Note: "{entry.model}" must be in the image. Name its package in PACKAGES.')
    document = {
        "services": _services(ready, folder),
        "networks": {"default": {"internal": True}},
        "volumes": {"key": {}},
    }
    try:
        if file.exists() and not file.read_bytes().startswith(MARK.encode()):
            raise ScenarioError(f"{file} exists and is not cosat's. Choose another --out.")
        (folder / "runs").mkdir(parents=True, exist_ok=True)  # now, or Docker would give it to root
        if not _checkout():
            _rebuild_source(folder / "cosat-source")
        file.write_text(f"{MARK} Run it with: {START}\n{''.join(_yaml(document))}", "utf-8")
    except OSError as error:
        raise ScenarioError(f"Cannot write to {folder}: {error.strerror}.") from None
    return file


def _services(ready: DryRun, folder: Path) -> dict[str, Any]:
    path = ready.files[0]
    scenario = path.stem if path in shipped().values() else str(path)
    mounts = [_mount(mounted, folder) for mounted in _folders(ready)]
    services = {"broker": _broker(scenario, mounts, _build_context(folder))}
    for federate, service in _federates(ready, scenario, mounts):
        stem = re.sub(r"[^a-zA-Z0-9_-]", "x", federate).strip("_-").lower() or "federate"
        name = stem
        numbers = count(len(services))
        while name in services:
            name = f"{stem}-{next(numbers)}"
        services[name] = service
    return services


def _common() -> dict[str, Any]:
    # Never pulled: an image of this name in a public registry would be somebody else's.
    return {"image": f"cosat:{version('cosat')}", "pull_policy": "never"}


def _broker(scenario: str, mounts: list[Any], context: str) -> dict[str, Any]:
    build = {"context": context, "dockerfile": "docker/Dockerfile", "args": ["BASE", "PACKAGES"]}
    return _common() | {
        "build": build,
        "user": "root",  # until cosat-start-broker has become the owner of ./runs
        "command": ["cosat-start-broker", scenario],
        "volumes": ["key:/key", "./runs:/work/runs", *mounts],
        "stop_grace_period": "2m",  # to write the report
    }


def _federates(ready: DryRun, scenario: str, mounts: list[Any]) -> Iterator[tuple[str, Any]]:
    service = _common() | {
        "depends_on": {"broker": {"condition": "service_healthy"}},
        "volumes": ["key:/key:ro", *mounts],
    }
    if mounts:  # whoever can read those files
        service["user"] = f"{os.getuid()}:{os.getgid()}"
    for group in ready.scenario.processes():
        first = group[0]
        if first.model:
            names = [entry.name for entry in group]
            command = ["cosat", "federate", scenario, *names]
            yield first.name, service | {"command": [*command, "--broker", BROKER, "--key", KEY]}
        elif first.command:
            environment = {"COSAT_FEDERATE": first.name, "COSAT_BROKER": BROKER, "COSAT_KEY": KEY}
            place = {"working_dir": str(first.folder), "environment": environment}
            yield first.name, service | place | {"command": list(first.command)}
        else:
            raise ScenarioError(f'{first.name} has no "model" or "command" for a container to run.')


def _folders(ready: DryRun) -> list[Path]:
    """The fewest folders that hold all of the user's files."""
    own = next(iter(shipped().values())).parent
    installed = [Path(folder) for folder in site.getsitepackages()]  # the image has its own
    paths = [Path(os.path.normpath(file)) for file in ready.files]
    paths = [path for path in paths if not any(map(path.is_relative_to, installed))]
    folders = {path if path.is_dir() else path.parent for path in paths} - {own}
    folders |= {entry.folder for entry in ready.scenario.entries if entry.command}
    return sorted(path for path in folders if not folders.intersection(path.parents))


def _mount(path: Path, folder: Path) -> dict[str, Any]:
    """At the same path as here, so that every reference between the files still holds."""
    source = f"./{os.path.relpath(path, folder.resolve())}"
    return {"type": "bind", "source": source, "target": str(path), "read_only": True}


def _checkout() -> Path | None:
    root = _PACKAGE.parents[1]
    return root if (root / "docker" / "Dockerfile").is_file() else None


def _build_context(folder: Path) -> str:
    root = _checkout()
    return os.path.relpath(root, folder.resolve()) if root else "./cosat-source"


def _rebuild_source(root: Path) -> None:
    """Lay the installed cosat out as its checkout, which is what the Dockerfile builds from."""
    shutil.rmtree(root, ignore_errors=True)
    skip = shutil.ignore_patterns("__pycache__", "shipped", "source")
    for origin, place in (
        (_PACKAGE / "generators" / "source", "."),
        (_PACKAGE, "broker/cosat"),
        (_PACKAGE.with_name("cosat_adcs"), "federates/cosat_adcs"),
        (_PACKAGE / "scenario" / "shipped", "scenarios"),
    ):
        shutil.copytree(origin, root / place, ignore=skip, dirs_exist_ok=True)


def _yaml(mapping: dict[str, Any], indent: str = "") -> Iterator[str]:
    """Values are written as JSON, which YAML reads. Compose would expand a single $."""
    for key, value in mapping.items():
        if re.fullmatch(r"\d.*|y|n|yes|no|on|off|true|false|null", key):  # not text, to YAML
            key = f'"{key}"'
        if isinstance(value, dict) and value:
            yield f"{indent}{key}:\n"
            yield from _yaml(value, indent + "  ")
        else:
            yield f"{indent}{key}: {json.dumps(value, ensure_ascii=False).replace('$', '$$')}\n"
